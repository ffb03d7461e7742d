package mongodb_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mongodb"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// replica holds what a feed has given: each source's rows as JSON, by their keys.
type replica struct {
	changefeed.Feed
	t         *testing.T
	db        *mongotest.DB
	options   map[string]sources.Options
	tables    map[string]changefeed.Table
	rows      map[string]map[string]string
	positions changefeed.Positions
}

func plain(collections ...string) map[string]sources.Options {
	options := map[string]sources.Options{}
	for _, name := range collections {
		options[name] = sources.Options{Table: name}
	}
	return options
}

func (r *replica) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// connect returns a replica with the first copy.
func connect(t *testing.T, db *mongotest.DB, options map[string]sources.Options, config changefeed.Config) *replica {
	t.Helper()
	return connectUnder(t.Context(), t, db, options, config)
}

func connectUnder(ctx context.Context, t *testing.T, db *mongotest.DB, options map[string]sources.Options, config changefeed.Config) *replica {
	t.Helper()
	r := &replica{t: t, db: db, options: options, tables: map[string]changefeed.Table{}, rows: map[string]map[string]string{}}
	var last changefeed.Table
	for source, o := range options {
		reader, err := mongodb.Open(t.Context(), db.URL, o)
		r.must(err)
		followable, _ := graph.As[changefeed.Followable](reader)
		last, err = followable.Followed(t.Context())
		r.must(errors.Join(err, reader.Close()))
		r.tables[source] = last
	}
	var err error
	r.Feed, err = last.Connect(ctx, r.tables, config)
	r.must(err)
	t.Cleanup(func() { r.must(r.Close()) })
	r.positions, err = r.Restart(t.Context())
	r.must(err)
	for source, o := range options {
		r.rows[source] = map[string]string{}
		for _, row := range r.drain(r.Open(t.Context(), source, o)) {
			r.rows[source][fmt.Sprint(r.tables[source].KeyOf(row))] = string(row.AppendJSON(nil))
		}
	}
	return r
}

func (r *replica) drain(reader graph.RowReader, err error) []graph.Row {
	r.t.Helper()
	r.must(err)
	defer reader.Close()
	rows, _, err := sourcetest.Drain(r.t.Context(), reader)
	r.must(err)
	return rows
}

// next takes in one window that has changes, and returns how many.
func (r *replica) next(enough int) (count int, err error) {
	window, err := r.Next(r.t.Context(), changefeed.Limit{Wait: time.Minute, Changes: enough}, func(c changefeed.Change) error {
		count++
		if c.Kind == changefeed.Delete {
			delete(r.rows[c.Source], fmt.Sprint(c.Key))
		} else {
			r.rows[c.Source][fmt.Sprint(c.Key)] = string(c.Row.AppendJSON(nil))
		}
		return c.Err
	})
	if err == nil {
		r.positions = window.Positions
	}
	return count, err
}

// catchUp follows until the replica has what plain readers give.
func (r *replica) catchUp() {
	r.t.Helper()
	deadline := time.Now().Add(time.Minute)
	for source, o := range r.options {
		var want []string
		for _, row := range r.drain(mongodb.Open(r.t.Context(), r.db.URL, o)) {
			want = append(want, string(row.AppendJSON(nil)))
		}
		slices.Sort(want)
		for !slices.Equal(slices.Sorted(maps.Values(r.rows[source])), want) {
			if time.Now().After(deadline) {
				r.t.Fatalf("%s has %v, want %v", source, r.rows[source], want)
			}
			_, err := r.next(100)
			r.must(err)
		}
	}
}

// failure follows until there is an error.
func (r *replica) failure() (err error) {
	for deadline := time.Now().Add(time.Minute); err == nil && time.Now().Before(deadline); {
		_, err = r.next(100)
	}
	return err
}

func TestFeedKeepsRowsWhateverHidesTheirID(t *testing.T) {
	db := mongotest.New(t)
	ids := []string{`1`, `"1"`, `{"$oid": "` + oid + `"}`, `"` + oid + `"`, `{"a": 1, "b": 2}`, `{"b": 2, "a": 1}`, `1.5`, `null`, `{"$date": "2024-01-01T00:00:00Z"}`}
	for i, id := range ids {
		db.Insert("c", fmt.Sprintf(`{"_id": %s, "open": true, "n": %d, "in": {"_id": 7, "n": %[2]d}}`, id, i))
	}
	options := map[string]sources.Options{}
	for _, projection := range []string{``, `{"n": 1}`, `{"_id": 0}`, `{"_id": false, "n": 1}`, `{"_id": "$open", "n": 1}`, `{"_id.a": 0}`} {
		options["projection "+projection] = sources.Options{Table: "c", Query: `{"open": true}`, Documents: sources.Documents{Projection: projection}}
	}
	for _, stage := range []string{
		`{"$project": {"n": 1}}`, `{"$project": {"_id": 0}}`, `{"$unset": ["in", "_id"]}`, `{"$set": {"_id": 3}}`,
		`{"$set": {"in.all": "$$ROOT"}}, {"$replaceWith": "$in"}, {"$match": {"n": {"$ne": 20}}}`,
	} {
		options[stage] = sources.Options{Table: "c", Query: `[{"$match": {"open": true}}, ` + stage + `]`, Types: map[string]string{"n": "string"}}
	}
	r := connect(t, db, options, changefeed.Config{})
	r.catchUp()
	db.Run(`{"delete": "c", "deletes": [{"q": {"n": {"$in": [0, 3, 7]}}, "limit": 0}]}`)
	db.Run(`{"update": "c", "updates": [{"q": {"n": 4}, "u": {"$set": {"open": false}}}, {"q": {"n": 6}, "u": {"$set": {"n": 20, "in.n": 20}}}]}`)
	db.Insert("c", `{"_id": 1.0, "open": true, "n": 30, "in": {}}`, `{"_id": 2, "open": false}`)
	r.catchUp()
}

func (r *replica) inTransaction(write func(ctx context.Context) error) {
	r.t.Helper()
	session, err := r.db.Client().StartSession()
	r.must(err)
	defer session.EndSession(r.t.Context())
	_, err = session.WithTransaction(r.t.Context(), func(ctx context.Context) (any, error) { return nil, write(ctx) })
	r.must(err)
}

func TestAWindowHoldsWholeTransactionsAndNothingOfLaterOnes(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("a", 10_500) // More than a page.
	db.Fill("b", 1)
	r := connect(t, db, plain("a", "b"), changefeed.Config{})
	for round := range 2 {
		r.inTransaction(func(ctx context.Context) error {
			_, errA := db.Collection("a").UpdateMany(ctx, bson.M{}, bson.M{"$set": bson.M{"round": round}})
			_, errB := db.Collection("b").UpdateMany(ctx, bson.M{}, bson.M{"$set": bson.M{"round": round}})
			return errors.Join(errA, errB)
		})
	}
	for round := range 2 {
		count, err := r.next(1)
		r.must(err)
		for _, rows := range r.rows {
			for _, row := range rows {
				if count != 10_501 || !strings.Contains(row, fmt.Sprintf(`"round":%d`, round)) {
					t.Fatalf("window %d has %d changes, and leaves %s", round, count, row)
				}
			}
		}
	}
}

func TestDocumentsAreReadAsTheyAreOnceTheServerHasForgottenTheirTime(t *testing.T) {
	db := mongotest.New(t)
	db.Server.Reserve(t)
	db.Fill("a", 1)
	r := connect(t, db, plain("a"), changefeed.Config{})
	db.Insert("a", `{"_id": 2}`)
	db.Fail(1, `"failCommands": ["find"], "errorCode": 239`)
	if count, err := r.next(1); count != 1 || err != nil {
		t.Errorf("got %d changes and %v", count, err)
	}
}

// The first release kept a stream and a position for each collection.
func TestEachSourceResumesFromItsOwnPosition(t *testing.T) {
	db := mongotest.New(t)
	db.Fill("c", 1)
	db.Fill("d", 1)
	both := connect(t, db, plain("c", "d"), changefeed.Config{})
	positions := changefeed.Positions{}
	for _, name := range []string{"c", "d"} {
		stream, err := db.Collection(name).Watch(t.Context(), bson.A{})
		both.must(err)
		db.Insert(name, `{"_id": "before"}`)
		stream.Next(t.Context())
		both.must(errors.Join(stream.Err(), stream.Close(t.Context())))
		about, err := db.ListCollectionSpecifications(t.Context(), bson.M{"name": name})
		both.must(err)
		encode := base64.RawURLEncoding.EncodeToString
		positions[name] = "1." + encode(about[0].UUID.Data) + "." + encode(stream.ResumeToken())
		db.Insert(name, `{"_id": "after"}`)
	}
	both.must(both.Resume(t.Context(), positions))
	for len(both.rows["d"]) == 1 {
		_, err := both.next(1)
		both.must(err)
	}
	const want = `map[[_id="after"]:{"_id":"after"} [_id=1]:{"_id":1}]`
	if got := fmt.Sprint(both.rows); got != "map[c:"+want+" d:"+want+"]" {
		t.Errorf("got %s", got)
	}
}

func TestACollectionThatGoesIsNoDeletion(t *testing.T) {
	for name, command := range map[string]string{"drop": "", "rename": `"%s.b", "to": "%[1]s.z"`, "replace": `"%s.other", "to": "%[1]s.b", "dropTarget": true`} {
		t.Run(name, func(t *testing.T) {
			db := mongotest.New(t)
			for _, collection := range []string{"a", "b", "other"} {
				db.Fill(collection, 2)
			}
			replicas := map[error]*replica{
				graph.ErrPositionLost:  connect(t, db, plain("a", "b"), changefeed.Config{}),
				changefeed.ErrReshaped: connect(t, db, plain("a", "b"), changefeed.Config{WholeSource: true}),
			}
			db.Run(`{"update": "b", "updates": [{"q": {}, "u": {"$set": {"n": 1}}, "multi": true}]}`)
			if command == "" {
				db.Run(`{"drop": "b"}`)
			} else {
				db.Admin(`{"renameCollection": ` + fmt.Sprintf(command, db.Name()) + `}`)
			}
			for want, r := range replicas {
				var err error
				for err == nil {
					_, err = r.next(1)
				}
				if !errors.Is(err, want) || len(r.rows["b"]) != 2 {
					t.Errorf("got %v and %v, want %v", r.rows["b"], err, want)
				}
			}
		})
	}
}

func TestAFeedGoesOnAfterAnOutage(t *testing.T) {
	db := mongotest.New(t)
	db.Server.Reserve(t)
	db.Fill("a", 1)
	r := connect(t, db, plain("a"), changefeed.Config{})
	for i, fault := range []string{`"closeConnection": true`, `"errorCode": 134`} {
		db.Insert("a", fmt.Sprintf(`{"n": %d}`, i))
		db.Fail(2, `"failCommands": ["find"], `+fault) // The driver tries twice.
		if err := r.failure(); !changefeed.IsPassing(err) {
			t.Fatalf("%s: got %v", fault, err)
		}
		r.must(r.Resume(t.Context(), r.positions))
		r.catchUp()
	}
}

func TestAUserWhoMayNotWatchTheDatabaseFollowsItsCollections(t *testing.T) {
	db := mongotest.New(t)
	db.Server.Reserve(t)
	db.Fill("a", 1)
	db.Fill("b", 1)
	var warnings []string
	r := connect(t, db, plain("a", "b"), changefeed.Config{Warn: func(message string) { warnings = append(warnings, message) }})
	db.Insert("a", `{}`)
	db.Fail(1, `"failCommands": ["aggregate"], "errorCode": 13`)
	r.must(r.Resume(t.Context(), r.positions))
	db.Insert("b", `{}`)
	r.catchUp()
	if len(warnings) != 1 || !strings.Contains(warnings[0], "the role read") {
		t.Errorf("got %q", warnings)
	}
}

func TestWhatAnInferredJobWouldLeaveOutReshapesTheSource(t *testing.T) {
	for name, test := range map[string]struct{ collection, document, want string }{
		"a new field":                 {"a", `{"colour": "red"}`, "in the field colour"},
		"a new nested field":          {"a", `{"lines": [{"n": 1}, {"price": 2}]}`, "in the field lines.price"},
		"a value among objects":       {"a", `{"lines": [{"n": 1}, "free"]}`, "in the field lines"},
		"a new collection":            {"new", `{}`, ".new has its first documents"},
		"a collection that was empty": {"empty", `{}`, ".empty has its first documents"},
		"an excluded collection":      {"excluded", `{}`, ""},
		"values that have a place":    {"a", `{"years": {"2025": 1}, "note": {"any": 1}, "unset": {"any": 1}, "lines": [{"n": "x", "other": null}], "other": null}`, ""},
	} {
		for _, when := range []string{"before the copy", "while following"} {
			t.Run(name+" "+when, func(t *testing.T) {
				t.Parallel()
				db := mongotest.New(t)
				db.Insert("a", `{"years": {"2024": 1}, "note": "text", "unset": null, "lines": [{"n": 1}]}`)
				db.Fill("excluded", 1)
				db.Run(`{"create": "empty"}`)
				ctx := changefeed.WithSurvey(t.Context())
				open := changefeed.SurveyIn(ctx).Begin(mongodb.Open, []sources.Table{{Table: "a"}, {Table: "empty"}, {Table: "excluded"}}, true)
				for _, o := range plain("a", "empty") {
					(&replica{t: t}).drain(open(ctx, db.URL, o))
				}
				if when == "before the copy" {
					db.Insert(test.collection, test.document)
				}
				r := connectUnder(ctx, t, db, plain("a"), changefeed.Config{WholeSource: true})
				if when == "while following" {
					db.Insert(test.collection, test.document)
				}
				if test.want == "" {
					db.Insert("a", `{}`)
					r.catchUp()
					return
				}
				if _, err := r.next(100); !errors.Is(err, changefeed.ErrReshaped) || !strings.HasSuffix(err.Error(), test.want) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}
