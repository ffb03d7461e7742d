package mongodb_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/mongodb"
)

type values = map[string]any

func write(t *testing.T, db *mongotest.DB, o mongodb.Options, rows ...values) (failed []int, err error) {
	t.Helper()
	o.Table = "c"
	sink, err := mongodb.Open(t.Context(), db.URL, o)
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	var batch pipeline.Batch[graph.Row]
	for _, row := range rows {
		batch.Values = append(batch.Values, graph.Row{Values: row})
	}
	result, err := sink.Write(t.Context(), batch)
	return slices.Sorted(maps.Keys(result.Failed)), err
}

func wantStored(t *testing.T, db *mongotest.DB, projection, want string) {
	t.Helper()
	found := db.Run(`{"find": "c", "sort": {"_id": 1}, "projection": `+projection+`}`).Lookup("cursor", "firstBatch")
	got, err := bson.MarshalExtJSON(bson.M{"all": found}, false, false)
	if want = `{"all":[` + want + `]}`; err != nil || string(got) != want {
		t.Errorf("stored: %s, %v\n  want: %s", got, err, want)
	}
}

func TestValues(t *testing.T) {
	db := mongotest.New(t)
	var warnings []string
	row := values{
		"_id": "5f1d7a3b9c8e4a0012345678", "a": int64(1) << 60, "b": 1.0, "c": []any{nil, true, values{"x": []byte{1}}},
		"d": graph.DateTimeOf(time.Date(2024, 2, 29, 1, 0, 0, 5e6, time.UTC)), "e": graph.Date{Year: 2024, Month: 2, Day: 29},
		"f": graph.Duration{Days: 1}, "g": graph.Point{SRID: graph.WGS84, X: 16.4, Y: 48.2},
		"h": graph.DateTimeOf(time.Date(2024, 2, 29, 1, 0, 0, 1, time.FixedZone("", 3600))),
	}
	o := mongodb.Options{Key: []string{"_id"}, Warn: func(message string) { warnings = append(warnings, message[:11]) }}
	if failed, err := write(t, db, o, row, row); err != nil || failed != nil {
		t.Fatal(failed, err)
	}
	wantStored(t, db, "{}", `{"_id":{"$oid":"5f1d7a3b9c8e4a0012345678"},"a":1152921504606846976,"b":1.0,`+
		`"c":[null,true,{"x":{"$binary":{"base64":"AQ==","subType":"00"}}}],"d":{"$date":"2024-02-29T01:00:00.005Z"},`+
		`"e":{"$date":"2024-02-29T00:00:00Z"},"f":"P1D","g":{"coordinates":[16.4,48.2],"type":"Point"},"h":{"$date":"2024-02-29T00:00:00Z"}}`)
	if got := strings.ReplaceAll(strings.Join(warnings, ""), "the field ", ""); got != "efghh" {
		t.Errorf("warnings for the fields %q", got)
	}
}

func TestBadRowsFailAlone(t *testing.T) {
	db := mongotest.New(t)
	var deep any
	for range 300 {
		deep = []any{deep}
	}
	failed, err := write(t, db, mongodb.Options{},
		values{"_id": "a"}, values{"a\x00": true}, values{"_id": "a"}, values{"big": make([]byte, 17<<20)},
		values{"_id": []any{}}, values{"deep": deep}, values{"$set": true}, values{"_id": "b"})
	if err != nil || !slices.Equal(failed, []int{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v and %v", failed, err)
	}
	wantStored(t, db, "{}", `{"_id":"a"},{"_id":"b"}`)
}

func TestUpsertLetsTheLastRowWin(t *testing.T) {
	db := mongotest.New(t)
	o := mongodb.Options{Key: []string{"k"}, Warn: func(message string) { t.Error(message) }}
	if failed, err := write(t, db, o, values{"k": "a", "old": true}); err != nil || failed != nil {
		t.Fatal(failed, err)
	}
	failed, err := write(t, db, o,
		values{"k": "a", "v": "1"}, values{"k": nil}, values{"k": "a", "_id": "other"}, values{"k": "a", "v": "2"},
		values{"k": values{"$ne": nil}, "v": "not an operator"})
	if err != nil || !slices.Equal(failed, []int{1, 2}) {
		t.Errorf("got %v and %v", failed, err)
	}
	wantStored(t, db, `{"_id": 0}`, `{"k":"a","v":"2"},{"k":{"$ne":null},"v":"not an operator"}`)

	var warning string
	o = mongodb.Options{Key: []string{"v"}, Warn: func(message string) { warning = message }}
	if _, err := write(t, db, o); err != nil || !strings.Contains(warning, "has no index") {
		t.Errorf("a key with no index gave %q and %v", warning, err)
	}
}

func TestOnlyAnUpsertIsRepeatedAfterAnUnknownOutcome(t *testing.T) {
	db := mongotest.New(t)
	db.Server.Reserve(t)
	db.Fail(2, `"failCommands": ["insert"], "closeConnection": true`)
	_, err := write(t, db, mongodb.Options{}, values{"a": true})
	if err == nil || errors.As(err, new(*pipeline.Fault)) || !strings.Contains(err.Error(), "--key") {
		t.Errorf("an insert gave %v", err)
	}
	db.Fail(2, `"failCommands": ["update"], "closeConnection": true`)
	_, err = write(t, db, mongodb.Options{Key: []string{"_id"}}, values{"_id": "a"})
	if fault, ok := errors.AsType[*pipeline.Fault](err); !ok || fault.Cause != pipeline.Transient {
		t.Errorf("an upsert gave %v", err)
	}
}
