package mongodb_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mongodb"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type (
	values = map[string]any
	list   = []any
)

const oid = "5f1d7a3b9c8e4a0012345678"

func utc(year int, nanos int) graph.DateTime {
	return graph.DateTimeOf(time.Date(year, 2, 28, 23, 30, 0, nanos, time.UTC))
}

func open(t *testing.T, db *mongotest.DB, o sources.Options) graph.RowReader {
	t.Helper()
	o.Table = "c"
	reader, err := mongodb.Open(t.Context(), db.URL, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

func ids(rows []graph.Row) string {
	var texts []string
	for _, row := range rows {
		texts = append(texts, graph.Text(row.Values["_id"]))
	}
	return strings.Join(texts, " ")
}

// held counts the connections and the idle cursors of the clients that use db.URL.
func held(db *mongotest.DB) int {
	found := db.Admin(fmt.Sprintf(`{"aggregate": 1, "cursor": {}, "pipeline": [
		{"$currentOp": {"idleConnections": true, "idleCursors": true, "allUsers": true}},
		{"$match": {"$or": [{"appName": %q}, {"type": "idleCursor", "ns": "%[1]s.c"}]}},
		{"$match": {"command.hello": {"$exists": false}, "command.isMaster": {"$exists": false}}}, {"$project": {"type": 1}}]}`, db.Name()))
	all, _ := found.Lookup("cursor", "firstBatch").Array().Values()
	return len(all)
}

func TestConformance(t *testing.T) {
	db := mongotest.New(t)
	db.Run(`{"createUser": "ann", "pwd": "s3cret", "roles": ["read"]}`)
	db.Insert("c",
		`{"_id": {"$oid": "`+oid+`"}, "ref": {"$oid": "`+oid+`"}, "a": null, "gone": {"$undefined": true}}`,
		`{"_id": 1, "small": -7, "big": 9223372036854775807, "whole": 1.0, "nan": {"$numberDouble": "NaN"}, "yes": true, "text": "Zoë\u0000😀",
		  "exact": {"$numberDecimal": "0.1000000000000000000000000000000001"}, "nested": {"list": [1, [], {}, null]}}`,
		`{"_id": "two", "at": {"$date": "2024-02-28T23:30:00.123Z"}, "old": {"$date": {"$numberLong": "-2203893000000"}}, "ts": {"$timestamp": {"t": 4000000000, "i": 2}}}`,
		`{"_id": {"k": 3}, "bytes": {"$binary": {"base64": "AAH/", "subType": "00"}}, "none": {"$binary": {"base64": "", "subType": "00"}},
		  "uuid": {"$uuid": "00112233-4455-6677-8899-aabbccddeeff"}, "vector": {"$binary": {"base64": "JwDNzMw9AADgQA==", "subType": "09"}},
		  "pattern": {"$regularExpression": {"pattern": "^a", "options": "im"}}, "code": {"$code": "f()"}, "scoped": {"$code": "g()", "$scope": {"x": 1}},
		  "symbol": {"$symbol": "s"}, "min": {"$minKey": 1}, "max": {"$maxKey": 1}, "pointer": {"$dbPointer": {"$ref": "d.c", "$id": {"$oid": "`+oid+`"}}}}`,
	)
	db.Insert("twice", `{"_id": 1, "a": 1, "a": 2}`, `{"_id": 2}`)
	opener := func(table, query string) sourcetest.Opener {
		return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Table, o.Query, o.PageSize = table, query, 1
			return mongodb.Open(ctx, strings.Replace(db.URL, "://", "://ann:s3cret@", 1), o)
		}
	}
	sourcetest.Run(t, sourcetest.Source{
		Open: opener("c", ""),
		Want: []values{
			{
				"_id": int64(1), "small": int64(-7), "big": int64(math.MaxInt64), "whole": 1.0, "nan": math.NaN(), "yes": true, "text": "Zoë\x00😀",
				"exact": "0.1000000000000000000000000000000001", "nested": values{"list": list{int64(1), list{}, values{}, nil}},
			},
			{"_id": "two", "at": utc(2024, 123e6), "old": utc(1900, 0), "ts": values{"t": int64(4e9), "i": int64(2)}},
			{
				"_id": values{"k": int64(3)}, "bytes": []byte{0, 1, 255}, "none": []byte{}, "uuid": "00112233-4455-6677-8899-aabbccddeeff",
				"vector": list{0.1, 7.0}, "pattern": "/^a/im", "code": "f()", "scoped": values{"code": "g()", "scope": values{"x": int64(1)}},
				"symbol": "s", "min": "MinKey", "max": "MaxKey", "pointer": values{"$ref": "d.c", "$id": oid},
			},
			{"_id": oid, "ref": oid, "a": nil, "gone": nil},
		},
		Origins: []string{".c _id=1", ".c _id=two", `.c _id={"k":3}`, ".c _id=" + oid},
		Secret:  "s3cret",
		Broken:  opener("c", `[{"$sort": {"_id": 1}}, {"$project": {"n": {"$toInt": "$_id"}}}]`),
		Stalled: opener("c", `{"$where": "sleep(3000) || true"}`),
		BadRow:  opener("twice", ""),
		InUse:   func(*testing.T) int { return held(db) },
	})
}

func TestQueries(t *testing.T) {
	db := mongotest.New(t)
	db.Insert("c", `{"_id": 3, "n": 1, "x": "c"}`, `{"_id": 1, "n": 2, "x": "a"}`, `{"_id": 2, "n": 1, "x": "b"}`)
	for _, test := range []struct{ query, projection, sort, want string }{
		{want: `{"_id":1,"n":2,"x":"a"}{"_id":2,"n":1,"x":"b"}{"_id":3,"n":1,"x":"c"}`},
		{query: `{"n": {"$lt": {"$numberLong": "2"}}}`, projection: `{"x": 1, "_id": 0}`, want: `{"x":"b"}{"x":"c"}`},
		{sort: `{"n": 1}`, projection: `{"_id": 1}`, want: `{"_id":2}{"_id":3}{"_id":1}`},
		{query: `[{"$group": {"_id": "$n", "count": {"$sum": 1}}}, {"$sort": {"_id": 1}}]`, want: `{"_id":1,"count":2}{"_id":2,"count":1}`},
		{query: `{"n": 9}`},
	} {
		var got []byte
		o := sources.Options{Query: test.query, Documents: sources.Documents{Projection: test.projection, Sort: test.sort}}
		for _, row := range sourcetest.ReadAll(t, open(t, db, o)) {
			got = row.AppendJSON(got)
		}
		if string(got) != test.want {
			t.Errorf("%+v gave %s", test, got)
		}
	}
}

func TestMistakesAreUsageErrors(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("c", 1)
	for _, test := range []struct {
		url  string
		o    sources.Options
		want string
	}{
		{db.URL, sources.Options{}, "--table"},
		{db.URL, sources.Options{Table: "d"}, "the database has c"},
		{db.URL + "&colour=red", sources.Options{Table: "c"}, "unknown option colour"},
		{mongotest.URL(db.Server, ""), sources.Options{Table: "c"}, "names no database"},
		{strings.Replace(db.URL, "://", "://ann:s3cret%zz@", 1), sources.Options{Table: "c"}, "percent-encode"},
		{db.URL, sources.Options{Table: "c", Path: "$.a"}, "--path does not apply"},
		{db.URL, sources.Options{Table: "c", Query: `{a: 1}`}, "not Extended JSON"},
		{db.URL, sources.Options{Table: "c", Query: `{} {"a": 1}`}, "not Extended JSON"},
		{db.URL, sources.Options{Table: "c", Query: `{"a": {"$near_enough": 1}}`}, "unknown operator"},
		{db.URL, sources.Options{Table: "c", Query: `[{"$out": "d"}]`}, "only read"},
		{db.URL, sources.Options{Table: "c", Documents: sources.Documents{Sort: `{"n": "up"}`}}, "$sort"},
		{db.URL, sources.Options{Table: "c", Query: `[{}]`}, "one field"},
		{db.URL, sources.Options{Table: "c", Since: &sources.Since{Field: "$where", From: "1"}}, "cursor"},
	} {
		reader, err := mongodb.Open(t.Context(), test.url, test.o)
		if err == nil {
			_, _, err = sourcetest.Drain(t.Context(), reader)
		}
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want a usage error with %q", err, test.want)
		}
	}
	_, err := mongodb.Open(t.Context(), strings.Replace(db.URL, "://", "://ann:s3cret@", 1), sources.Options{Table: "c"})
	if err == nil || !strings.Contains(err.Error(), "authSource") || strings.Contains(err.Error(), "s3cret") {
		t.Errorf("a wrong login gave %v", err)
	}
}

func TestCollectionInThePath(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("a.b", 2)
	reader, err := mongodb.Open(t.Context(), mongotest.URL(db.Server, db.Name()+".a.b"), sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := ids(sourcetest.ReadAll(t, reader)); got != "1 2" {
		t.Errorf("got %s", got)
	}
}

func TestDecimalsWarnOnceUnlessTyped(t *testing.T) {
	db := mongotest.New(t)
	const document = `{"a": {"$numberDecimal": "1.50"}, "b": {"$numberDecimal": "2.5"}}`
	db.Insert("c", document, document)
	var warnings []string
	o := sources.Options{Types: map[string]string{"b": "float"}, Warn: func(message string) { warnings = append(warnings, message) }}
	if got := sourcetest.ReadAll(t, open(t, db, o))[0].Values; got["a"] != "1.50" || got["b"] != 2.5 {
		t.Errorf("got %v", got)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "field a") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestSinceKeepsTiesAndNulls(t *testing.T) {
	for name, test := range map[string]struct {
		older, tie, newer string
		from              any
		typed             string
	}{
		"integer":  {`1`, `2`, `2.5`, int64(2), ""},
		"text":     {`"a"`, `"b"`, `"c"`, "b", ""},
		"decimal":  {`{"$numberDecimal": "9"}`, `{"$numberDecimal": "9.5"}`, `{"$numberDecimal": "10"}`, "9.5", ""},
		"as float": {`{"$numberDecimal": "0"}`, `{"$numberDecimal": "0.1"}`, `{"$numberDecimal": "1"}`, 0.1, "float"},
		"ObjectId": {`{"$oid": "000000000000000000000000"}`, `{"$oid": "` + oid + `"}`, `{"$oid": "ffffffffffffffffffffffff"}`, oid, ""},
		"date":     {`{"$date": "2024-02-28T23:30:00.122Z"}`, `{"$date": "2024-02-28T23:30:00.123Z"}`, `{"$date": "2025-01-01T00:00:00Z"}`, utc(2024, 123e6), ""},
	} {
		db := mongotest.New(t)
		db.Insert("c", `{"_id": 1, "v": `+test.older+`}`, `{"_id": 2, "v": `+test.tie+`}`, `{"_id": 3, "v": `+test.newer+`}`,
			`{"_id": 4, "v": null}`, `{"_id": 5}`, `{"_id": 6}`)
		for _, query := range []string{`{"_id": {"$lt": 6}}`, `[{"$limit": 5}]`} {
			o := sources.Options{Query: query, Since: &sources.Since{Field: "v", From: test.from}}
			if test.typed != "" {
				o.Types = map[string]string{"v": test.typed}
			}
			if got := ids(sourcetest.ReadAll(t, open(t, db, o))); got != "2 3 4 5" {
				t.Errorf("%s with %s: got %s", name, query, got)
			}
		}
	}
}

func TestSlowConsumerKeepsItsCursor(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("c", 3)
	mongodb.RefreshEvery(t, 100*time.Millisecond)
	db.Admin(`{"setParameter": 1, "cursorTimeoutMillis": 100}`)
	defer db.Admin(`{"setParameter": 1, "cursorTimeoutMillis": 600000}`)
	refreshes := func() int64 {
		count, _ := db.Admin(`{"serverStatus": 1}`).Lookup("metrics", "commands", "refreshSessions").Document().Lookup("total").Int64OK()
		return count
	}
	before := refreshes()
	reader := open(t, db, sources.Options{Documents: sources.Documents{PageSize: 1}})
	if _, err := reader.Next(t.Context()); err != nil {
		t.Fatal(err)
	}
	time.Sleep(1500 * time.Millisecond)
	if got := ids(sourcetest.ReadAll(t, reader)); got != "2 3" || refreshes() == before {
		t.Errorf("got %s after %d refreshes", got, refreshes()-before)
	}
}

func TestADroppedCollectionIsNotAnEmptyOne(t *testing.T) {
	db := mongotest.New(t)
	for _, replaced := range []bool{false, true} {
		db.Fill("c", 3)
		reader := open(t, db, sources.Options{})
		if db.Run(`{"drop": "c"}`); replaced {
			db.Run(`{"create": "c"}`)
		}
		if _, _, err := sourcetest.Drain(t.Context(), reader); !errors.Is(err, graph.ErrPositionLost) || !strings.Contains(err.Error(), "was dropped") {
			t.Errorf("replaced %t: got %v", replaced, err)
		}
	}
}

func TestCutConnectionIsNotTheEnd(t *testing.T) {
	db := mongotest.New(t)
	db.Server.Reserve(t)
	db.Fill("c", 3)
	db.Fail(1, `"failCommands": ["getMore"], "closeConnection": true`)
	rows, _, err := sourcetest.Drain(t.Context(), open(t, db, sources.Options{Documents: sources.Documents{PageSize: 1}}))
	if len(rows) != 1 || err == nil {
		t.Errorf("got %d rows and %v", len(rows), err)
	}
}

func follower(t *testing.T, reader graph.RowReader) (graph.Follower, string) {
	t.Helper()
	f, ok := graph.As[graph.Follower](reader)
	if !ok {
		t.Fatal("the reader is no Follower")
	}
	position, err := f.Position(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return f, position
}

// catchUp gathers changes until one has the document "end".
func catchUp(t *testing.T, f graph.Follower, position string, limit int) (all graph.Changes) {
	t.Helper()
	all.Position = position
	for deadline := time.Now().Add(time.Minute); !strings.Contains(ids(all.Rows), "end"); {
		changes, err := f.Changes(t.Context(), all.Position, limit)
		if err != nil || len(changes.Rows)+len(changes.Bad)+changes.Deleted > limit || time.Now().After(deadline) {
			t.Fatalf("got %+v and %v", changes, err)
		}
		all = graph.Changes{
			Rows: append(all.Rows, changes.Rows...), Bad: append(all.Bad, changes.Bad...),
			Deleted: all.Deleted + changes.Deleted, Position: changes.Position,
		}
	}
	slices.SortFunc(all.Rows, func(a, b graph.Row) int { return strings.Compare(a.Origin.Key, b.Origin.Key) })
	return all
}

func TestFollow(t *testing.T) {
	for name, o := range map[string]sources.Options{
		"filter":   {Query: `{"open": true}`, Documents: sources.Documents{Projection: `{"n": 1}`}},
		"pipeline": {Query: `[{"$match": {"open": true}}, {"$project": {"n": 1}}]`},
	} {
		t.Run(name, func(t *testing.T) {
			db := mongotest.New(t)
			db.Insert("c", `{"_id": 1, "open": true}`, `{"_id": 2, "open": true}`, `{"_id": 3, "open": true}`, `{"_id": 4, "open": true}`)
			o.Types, o.Warn = map[string]string{"n": "integer"}, func(message string) { t.Error(message) }
			reader := open(t, db, o)
			f, start := follower(t, reader)
			db.Run(`{"update": "c", "updates": [{"q": {"_id": 1}, "u": {"$set": {"n": "7"}}}, {"q": {"_id": 2}, "u": {"$set": {"open": false}}}]}`)
			db.Run(`{"delete": "c", "deletes": [{"q": {"_id": 3}, "limit": 1}]}`)
			db.Insert("c", `{"_id": 5, "open": false}`, `{"_id": 6, "open": true, "n": "many"}`, `{"_id": "end", "open": true}`)

			other, _ := graph.As[graph.Follower](open(t, db, o))
			var end string
			for _, changes := range []graph.Changes{catchUp(t, f, start, 100), catchUp(t, f, start, 2), catchUp(t, other, start, 1)} {
				sourcetest.Equal(t, changes.Rows, []values{{"_id": int64(1), "n": int64(7)}, {"_id": "end"}})
				if changes.Deleted != 2 || len(changes.Bad) != 1 || changes.Bad[0].Row.Origin.Key != "_id=6" {
					t.Errorf("%d deleted, bad rows %v", changes.Deleted, changes.Bad)
				}
				end = changes.Position
			}
			if row, err := reader.Next(t.Context()); err != nil || row.Values["n"] != int64(7) {
				t.Errorf("Next gave %v and %v", row, err)
			}
			if quiet, err := f.Changes(t.Context(), end, 10); err != nil || len(quiet.Rows)+quiet.Deleted != 0 || quiet.Position == "" {
				t.Errorf("with no change: %+v and %v", quiet, err)
			}
		})
	}
}

func TestLostPosition(t *testing.T) {
	for name, happen := range map[string]func(*testing.T, *mongotest.DB){
		"drop": func(_ *testing.T, db *mongotest.DB) { db.Run(`{"drop": "c"}`) },
		"drop and refill": func(_ *testing.T, db *mongotest.DB) {
			db.Run(`{"drop": "c"}`)
			db.Fill("c", 1)
		},
		"rename": func(_ *testing.T, db *mongotest.DB) {
			db.Admin(fmt.Sprintf(`{"renameCollection": "%s.c", "to": "%[1]s.d"}`, db.Name()))
		},
		"oplog rolled over": func(t *testing.T, db *mongotest.DB) {
			db.Server.Reserve(t)
			db.Fail(2, `"failCommands": ["getMore"], "errorCode": 286`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := mongotest.New(t)
			db.Fill("c", 1)
			running, position := follower(t, open(t, db, sources.Options{}))
			restarted, _ := graph.As[graph.Follower](open(t, db, sources.Options{}))
			happen(t, db)
			for _, f := range []graph.Follower{running, restarted} {
				changes, err := graph.Changes{Position: position}, error(nil)
				for tries := 0; err == nil && tries < 20; tries++ {
					changes, err = f.Changes(t.Context(), changes.Position, 10)
				}
				if !errors.Is(err, graph.ErrPositionLost) {
					t.Errorf("got %v", err)
				}
			}
		})
	}
}

func TestFollowRefuses(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("c", 1)
	f, position := follower(t, open(t, db, sources.Options{}))
	if _, err := f.Changes(t.Context(), "2"+position[1:], 1); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer position gave %v", err)
	}
	if _, err := f.Changes(t.Context(), position[:len(position)-9], 1); !errors.Is(err, graph.ErrPositionLost) {
		t.Errorf("a damaged position gave %v", err)
	}
	for _, o := range []sources.Options{{Limit: 1}, {Query: `[{"$count": "n"}]`}} {
		f, _ := graph.As[graph.Follower](open(t, db, o))
		if _, err := f.Position(t.Context()); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%+v gave %v", o, err)
		}
	}
}

func TestTextThatIsNotUTF8IsABadRow(t *testing.T) {
	db := mongotest.New(t)
	if _, err := db.Collection("c").InsertOne(t.Context(), bson.M{"name": "Zo\xeb"}); err != nil {
		t.Fatal(err)
	}
	_, bad, err := sourcetest.Drain(t.Context(), open(t, db, sources.Options{}))
	if err != nil || len(bad) != 1 || !strings.Contains(bad[0].Error(), "name: the text is not UTF-8") {
		t.Errorf("got %v and %v", bad, err)
	}
}

// A client that waits for the server's next announcement may have missed the first, and then waits for ten seconds.
func TestTheClientAsksForTheServersStateAndDoesNotWaitForIt(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("c", 1)
	open(t, db, sources.Options{})
	ofThisClient := fmt.Sprintf(`{"currentOp": 1, "$all": true, "appName": %q}`, db.Name())
	for range 10 {
		connections := db.Admin(ofThisClient).String()
		if !strings.Contains(connections, db.Name()) || strings.Contains(connections, "maxAwaitTimeMS") {
			t.Fatalf("want connections, and none that waits: %s", connections)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
