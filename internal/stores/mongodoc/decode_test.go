package mongodoc_test

import (
	"encoding/json"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/internal/stores/mongodoc"
)

// A server checks little of the BSON that it stores, so any bytes may arrive.
func FuzzRow(f *testing.F) {
	seed, err := bson.Marshal(bson.M{
		"text": "é", "list": bson.A{1, 2.5, nil, bson.M{"id": bson.ObjectID{1}}}, "at": bson.DateTime(1), "exact": bson.NewDecimal128(1, 2),
		"vector": bson.NewVector([]float32{1}).Binary(), "old": bson.Binary{Subtype: 2, Data: []byte{1}}, "pattern": bson.Regex{Pattern: "a"},
		"code": bson.CodeWithScope{Code: "f", Scope: bson.M{"x": true}}, "pointer": bson.DBPointer{DB: "d"},
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, document []byte) {
		row, _ := new(mongodoc.Decoder).Row(document)
		if text := row.AppendJSON(nil); !json.Valid(text) {
			t.Errorf("the row prints as %q", text)
		}
	})
}
