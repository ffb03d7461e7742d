package mongodb

import (
	"math"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/sources"
)

// notBefore returns the filter for a cursor. The server compares only like with like, so "not less than" also finds
// the documents whose field is null, missing or of another type, where "at least" would miss them.
func notBefore(since sources.Since, typed bool) (bson.D, error) {
	if since.Field == "" || strings.HasPrefix(since.Field, "$") {
		return nil, graph.Usagef("%q can't be the cursor of a MongoDB source: name a field", since.Field)
	}
	bounds := storedForms(since.From, typed)
	if bounds == nil {
		return nil, graph.Usagef("the cursor %s holds a %s: use a number, a date, a text or an ObjectId", since.Field, graph.KindOf(since.From))
	}
	var all bson.A
	for _, bound := range bounds {
		all = append(all, bson.M{since.Field: bson.M{"$not": bson.M{"$lt": bound}}})
	}
	return bson.D{{Key: "$and", Value: all}}, nil
}

// storedForms returns each BSON value that may have been read as the value.
func storedForms(value any, typed bool) []any {
	switch v := value.(type) {
	case nil, bool, int64:
		return []any{v}
	case float64:
		if typed { // It may be a decimal that was rounded up.
			return []any{math.Nextafter(v, math.Inf(-1))}
		}
		return []any{v}
	case string:
		id, ok := mongodoc.ObjectID(v)
		if ok {
			return []any{v, id}
		}
		number, err := bson.ParseDecimal128(v)
		if err == nil {
			return []any{v, number}
		}
		return []any{v}
	case []byte:
		return []any{v}
	case map[string]any:
		seconds, hasSeconds := v["t"].(int64)
		increment, hasIncrement := v["i"].(int64)
		if hasSeconds && hasIncrement {
			return []any{bson.Timestamp{T: uint32(seconds), I: uint32(increment)}}
		}
	case graph.DateTime:
		return []any{v.UTC()}
	case graph.LocalDateTime:
		return []any{v.UTC()}
	case graph.Date:
		return []any{v.UTC()}
	}
	return nil
}
