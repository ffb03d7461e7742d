package elasticsearch

import (
	"fmt"
	"math"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

const (
	// longestID is checked here because the server fails a whole request for one id that is longer, or empty.
	longestID = 512
	// movedID holds a row's own _id when the key gives the document another.
	movedID = "_row_id"
)

// document returns a row's id, which is empty if the server is to choose, and the rest of the row in JSON's terms.
func (s *Sink) document(row graph.Row) (id string, document graph.Row, err error) {
	own := row.Values["_id"]
	chosen := own
	if len(s.key) > 0 {
		key, err := store.KeyOf(row, s.key)
		if err != nil {
			return "", document, err
		}
		chosen = key
		if len(key) == 1 {
			chosen = key[0]
		}
	}
	id = graph.Text(chosen)
	if chosen != nil && (id == "" || len(id) > longestID) {
		return "", document, fmt.Errorf("the document's id has %d bytes, and must have from 1 to %d", len(id), longestID)
	}
	document = graph.Row{Values: make(map[string]any, len(row.Values)), Columns: row.Columns}
	for name, value := range row.Values {
		if name != "_id" {
			document.Values[name] = s.plain(name, value)
		}
	}
	if len(document.Values) < len(row.Values) {
		document.Columns = slices.DeleteFunc(slices.Clone(row.Columns), func(name string) bool { return name == "_id" })
	}
	_, taken := row.Values[movedID]
	switch {
	case own == nil:
	case graph.Text(own) != id && taken:
		return "", document, fmt.Errorf("the key takes the place of _id, which can't move to %s because the row has such a field", movedID)
	case graph.Text(own) != id:
		s.warnings.Field("_id", "is stored as "+movedID+", since the key makes the document's id")
		document.Values[movedID] = s.plain("_id", own)
	case graph.KindOf(own) != graph.KindString:
		s.warnings.Field("_id", "becomes text, as every document's id is")
	}
	return id, document, nil
}

// plain returns a value of a top-level field in the form that the server understands, and warns if that is another.
func (s *Sink) plain(field string, value any) any {
	switch v := value.(type) {
	case nil, bool, int64, string:
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			s.warnings.Field(field, "holds NaN or an infinity, which become text")
		}
	case []byte:
		s.warnings.Field(field, "holds bytes, which become base64 text")
	case []any:
		list := make([]any, len(v))
		for i, item := range v {
			list[i] = s.plain(field, item)
		}
		return list
	case map[string]any:
		fields := make(map[string]any, len(v))
		for name, item := range v {
			fields[name] = s.plain(field, item)
		}
		return fields
	case graph.Point:
		s.warnings.Field(field, store.PointChange)
		return store.PointDocument(v)
	case graph.Vector:
		s.warnings.Field(field, "holds vectors, which become arrays of numbers")
	case graph.UUID:
		s.warnings.Field(field, "holds UUIDs, which become text")
	default:
		s.warnings.Field(field, "holds temporal values, which become ISO 8601 text")
		moment, ok := v.(graph.DateTime)
		if ok && moment.Zone != "" {
			s.warnings.Field(field, "holds datetimes in named zones, of which only the offset is kept")
			moment.Zone = ""
			return moment
		}
	}
	return value
}
