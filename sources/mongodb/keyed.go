package mongodb

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/x/bsonx/bsoncore"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
)

// keyedQuery is a user's query, changed so that each result has the _id of the document that it came from.
type keyedQuery struct {
	mongodoc.Query
	// usersPart returns what the user's own query would have given in the place of a result.
	usersPart func(result bson.Raw) bson.Raw
}

func keyQuery(q mongodoc.Query, collection string) keyedQuery {
	if q.Pipeline != nil {
		if slices.ContainsFunc(q.Pipeline, mayChangeID) {
			return runApart(q, collection)
		}
		return keyedQuery{q, whole}
	}
	if !slices.ContainsFunc(q.Projection, projectsIDAway) {
		return keyedQuery{q, whole}
	}
	rest := slices.DeleteFunc(slices.Clone(q.Projection), func(field bson.E) bool { return field.Key == "_id" && isFlag(field.Value, false) })
	if !slices.ContainsFunc(rest, projectsIDAway) {
		q.Projection = rest
		return keyedQuery{q, withoutID}
	}
	stages := []bson.D{stage("$match", q.Filter), stage("$sort", q.Sort), stage("$project", q.Projection)}
	return runApart(mongodoc.Query{Pipeline: stages, PageSize: q.PageSize}, collection)
}

// runApart runs the stages that may lose the _id on each document alone, and gives their result beside it.
func runApart(q mongodoc.Query, collection string) keyedQuery {
	first := slices.IndexFunc(q.Pipeline, mayChangeID)
	same := stage("$match", bson.M{"$expr": bson.M{"$eq": bson.A{"$_id", "$$graphferry_id"}}})
	q.Pipeline = append(slices.Clip(q.Pipeline[:first]),
		stage("$project", bson.M{"_id": 1}),
		stage("$lookup", bson.M{
			"from": collection, "let": bson.M{"graphferry_id": "$_id"}, "as": "row",
			"pipeline": slices.Concat([]bson.D{same}, withoutSelection(q.Pipeline[:first]), q.Pipeline[first:]),
		}),
		stage("$unwind", "$row"))
	return keyedQuery{q, func(result bson.Raw) bson.Raw { return result.Lookup("row").Document() }}
}

// withoutSelection leaves out a first $match, which has been passed already, and may be one that can only come first.
func withoutSelection(stages []bson.D) []bson.D {
	if len(stages) > 0 && stages[0][0].Key == "$match" {
		return stages[1:]
	}
	return stages
}

func stage(name string, value any) bson.D { return bson.D{{Key: name, Value: value}} }

func mayChangeID(stage bson.D) bool {
	fields, _ := stage[0].Value.(bson.D)
	switch stage[0].Key {
	case "$match", "$sort":
		return false
	case "$project":
		return slices.ContainsFunc(fields, projectsIDAway)
	case "$addFields", "$set":
		return slices.ContainsFunc(fields, func(field bson.E) bool { return isInID(field.Key) })
	case "$unset":
		paths, isList := stage[0].Value.(bson.A)
		if !isList {
			paths = bson.A{stage[0].Value}
		}
		return slices.ContainsFunc(paths, isInID)
	}
	return true
}

func isInID(path any) bool {
	text, _ := path.(string)
	return text == "_id" || strings.HasPrefix(text, "_id.")
}

func projectsIDAway(field bson.E) bool {
	return isInID(field.Key) && (field.Key != "_id" || !isFlag(field.Value, true))
}

// isFlag reports whether a projection's value says just to keep a field, or just to leave it out.
func isFlag(value any, keep bool) bool {
	if keep {
		return value == true || value == int32(1)
	}
	return value == false || value == int32(0)
}

func whole(result bson.Raw) bson.Raw { return result }

func withoutID(result bson.Raw) bson.Raw {
	fields, _ := bsoncore.Document(result).Elements() // The server has made the document.
	start, rest := bsoncore.AppendDocumentStart(make([]byte, 0, len(result)))
	for _, field := range fields {
		if string(field.KeyBytes()) != "_id" {
			rest = append(rest, field...)
		}
	}
	rest, _ = bsoncore.AppendDocumentEnd(rest, start)
	return rest
}

// only narrows the query to some documents.
func (q keyedQuery) only(ids []bson.RawValue) mongodoc.Query {
	these := bson.D{{Key: "_id", Value: bson.M{"$in": ids}}}
	if q.Pipeline == nil {
		return q.Where(these)
	}
	narrowed := q.Query
	narrowed.Pipeline = slices.Concat([]bson.D{stage("$match", these)}, q.Pipeline)
	return narrowed
}

// row decodes a result. Its origin has the document's key, also if there is an error.
func (q keyedQuery) row(decoder *mongodoc.Decoder, source string, result bson.Raw) (graph.Row, error) {
	row, err := decoder.Row(q.usersPart(result))
	row.Origin = graph.Origin{Source: source, Key: keyText(result.Lookup("_id"))}
	return row, err
}

// keyText tells any two documents of a collection apart, as 1 from "1", and an ObjectId from its text.
func keyText(id bson.RawValue) string {
	switch id.Type {
	case bson.TypeObjectID:
		return "_id=" + id.ObjectID().Hex()
	case bson.TypeString:
		return "_id=" + strconv.Quote(id.StringValue())
	case bson.TypeInt32, bson.TypeInt64:
		return "_id=" + strconv.FormatInt(id.AsInt64(), 10)
	case bson.TypeDouble:
		number := id.Double()
		if number == math.Trunc(number) && math.Abs(number) < math.MaxInt64 {
			return "_id=" + strconv.FormatInt(int64(number), 10) // To the server, 1.0 is the same _id as 1.
		}
	}
	return "_id=" + id.String()
}
