package json_test

import (
	"math"
	"strings"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// mongoexport writes its lines with the driver's MarshalExtJSON.
func TestExtendedJSONGivesWhatTheServerGives(t *testing.T) {
	id := bson.ObjectID{0xab, 1}
	document := bson.M{
		"_id": id, "at": bson.DateTime(1714557600123), "early": bson.DateTime(-1), "small": int32(1), "large": int64(math.MaxInt64),
		"whole": 2.0, "endless": math.Inf(-1), "exact": bson.NewDecimal128(0x303c<<48, 150), "none": nil, "undefined": bson.Undefined{},
		"inner": bson.M{"ids": bson.A{id, bson.M{"at": bson.DateTime(0)}}, "ref": bson.M{"$ref": "users", "$id": id}},
		"bytes": bson.Binary{Data: []byte{1}}, "uuid": bson.Binary{Subtype: 4, Data: []byte("0123456789abcdef")},
		"floats": bson.NewVector([]float32{1.1}).Binary(), "int8s": bson.NewVector([]int8{-1}).Binary(),
		"pattern": bson.Regex{Pattern: "a", Options: "i"}, "stamp": bson.Timestamp{T: 1, I: 2}, "symbol": bson.Symbol("s"),
		"code": bson.JavaScript("f"), "scoped": bson.CodeWithScope{Code: "f", Scope: bson.M{"x": 1}},
		"pointer": bson.DBPointer{DB: "d", Pointer: id}, "min": bson.MinKey{}, "max": bson.MaxKey{},
	}
	raw, err := bson.Marshal(document)
	if err != nil {
		t.Fatal(err)
	}
	want, err := new(mongodoc.Decoder).Row(raw)
	if err != nil {
		t.Fatal(err)
	}
	for _, canonical := range []bool{false, true} {
		line, err := bson.MarshalExtJSON(document, canonical, false)
		if err != nil {
			t.Fatal(err)
		}
		var messages []string
		hear := func(message string) { messages = append(messages, message) }
		reader, err := file("dump.json", `{"_id":1}`+"\n"+string(line))(t.Context(), t, sources.Options{Note: hear, Warn: hear})
		if err != nil {
			t.Fatal(err)
		}
		sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"_id": int64(1)}, want.Values})
		if len(messages) != 2 || !strings.Contains(messages[0], "--plain-json") || !strings.Contains(messages[1], "exact text") {
			t.Errorf("the messages are %q", messages)
		}
	}
}

func TestExtendedJSONOfOlderToolsAndItsLookalikes(t *testing.T) {
	const lookalikes = `{"a":{"$date":"soon"},"b":{"$oid":"x"},"c":{"$numberInt":"1","more":2},"d":{"$ref":"#/a"},"e":{"$regex":"a"}}`
	const older = `{"a":{"$date":1000},"b":{"$date":"1970-01-01T01:00:01.000+0100"},"c":{"$binary":"AQ==","$type":"00"},"d":{"$options":"","$regex":"a"}}`
	for _, c := range []struct {
		text    string
		options sources.Options
		want    string
	}{
		{lookalikes, sources.Options{}, lookalikes},
		{older, sources.Options{}, `{"a":"1970-01-01T00:00:01Z","b":"1970-01-01T00:00:01Z","c":"AQ==","d":"/a/"}`},
		{older, sources.Options{Text: sources.Text{PlainJSON: true}}, older},
		{older, sources.Options{Path: "$.a"}, `{"value":"1970-01-01T00:00:01Z"}`},
		{older, sources.Options{Path: "$.a['$date']"}, `{"value":1000}`},
	} {
		if got := describe(t, strings.NewReader(c.text), "f", c.options); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}
