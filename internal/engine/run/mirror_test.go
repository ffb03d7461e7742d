package run_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/dryrun"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
)

const mirrorJob = "mirror: true\n" + bossJob

func TestAMirrorsGuard(t *testing.T) {
	for _, c := range []struct {
		before, after int64
		stops         bool
	}{{100, 1, false}, {202, 101, false}, {201, 100, true}, {1, 0, true}, {0, 0, false}} {
		s := newSyncer(t, mirrorJob, targettest.Tables{"people": people(c.before)})
		s.run()
		s.tables["people"] = people(c.after)
		if _, err := s.try(); errors.Is(err, state.ErrMassDelete) != c.stops {
			t.Fatalf("%+v: %v", c, err)
		}
		if c.stops {
			s.counts(int(c.before))
		}
		s.options.AllowMassDelete = true
		s.run()
		s.counts(int(c.after))
	}
}

func TestAMirrorLetsAllRelationshipsMove(t *testing.T) {
	s := newSyncer(t, mirrorJob, targettest.Tables{"people": people(150)})
	for _, boss := range []any{int64(0), int64(1)} {
		for _, person := range s.tables["people"] {
			person["boss"] = boss
		}
		s.run()
		s.counts(300)
	}
	s.tables["people"] = people(150)
	s.fails("150 of the 150 REPORTS_TO")
}

func TestARejectedRowKeepsWhatItHadInAMirror(t *testing.T) {
	s := newSyncer(t, mirrorJob, targettest.Tables{"people": people(3)})
	s.options.Rejects = &targettest.Rejects{}
	s.tables["people"][0] = row{"id": int64(0), "name": "Ada", "boss": int64(1)}
	s.run()
	kept := []string{"(Person {id:0,name:Ada})", "(Person {id:0,name:Ada})-REPORTS_TO->(Person {id:1})", "(Person {id:1})"}
	for _, spoilt := range []row{{"id": int64(0), "bad": true}, {"id": int64(0), "name": "Ada", "boss": int64(9)}} {
		s.tables["people"] = []row{spoilt, {"id": int64(1)}}
		if summary := s.run(); summary.Rejected != 1 {
			t.Errorf("summary: %+v", summary)
		}
		s.holds(kept...)
	}
	s.tables["people"] = []row{{"id": "unreadable", "bad": true}, {"id": int64(1)}}
	s.mentions(s.run().Warnings, "nothing is deleted")
	s.holds(kept...)
	s.tables["people"] = people(1)
	s.run()
	s.holds("(Person {id:0})")
}

func TestAMirrorSaysWhatComesAndGoes(t *testing.T) {
	const pets = "\n  - {source: people, label: Pet, key: [id]}"
	text := "mirror: true\nsources: {people: {location: people}}\nnodes:\n  - {source: people, label: Person, key: [id], properties: all}"
	for _, wholeSource := range []bool{false, true} {
		s := newSyncer(t, text, targettest.Tables{"people": {{"id": int64(1), "fax": "1"}}})
		s.options.WholeSource = wholeSource
		s.run()
		s.use(text + pets)
		s.tables["people"][0] = row{"id": int64(1), "mail": "a"}
		s.run()
		s.mentions(s.notes, "new in the source: Pet nodes", "new in the source: mail of Person nodes", "gone from the source: fax of Person nodes")
		s.use(text)
		summary := s.run()
		if wholeSource {
			s.mentions(s.notes, "gone from the source: Pet nodes")
			s.holds("(Person {id:1,mail:a})")
		} else {
			s.mentions(summary.Warnings, "MATCH (e:Pet) WHERE e.id IS NOT NULL DETACH DELETE e")
			s.holds("(Person {id:1,mail:a})", "(Pet {id:1})")
		}
		if summary := s.run(); len(s.notes)+len(summary.Warnings) > 0 {
			t.Errorf("it says it again: %q, %q", s.notes, summary.Warnings)
		}
	}
}

func TestAnInferredMirrorKeepsItsNodesWhenTheirKeyChanges(t *testing.T) {
	text := strings.Replace(mirrorJob, "[name]", "all", 1)
	s := newSyncer(t, text, targettest.Tables{"people": {{"id": int64(1), "code": "a", "boss": int64(1), "chief": "a"}}})
	s.options.WholeSource = true
	s.run()
	s.use(strings.NewReplacer("[id]", "[code]", "{id: boss}", "{code: chief}").Replace(text))
	s.tables["people"][0] = row{"code": "a", "chief": "a"}
	if summary := s.run(); summary.NodesDeleted+summary.RelationshipsDeleted > 0 {
		t.Errorf("summary: %+v", summary)
	}
	s.holds("(Person {chief:a,code:a})", "(Person {chief:a,code:a})-REPORTS_TO->(Person {chief:a,code:a})")
}

func TestAnOverwrittenValueIsMendedByAFullRun(t *testing.T) {
	s := newSyncer(t, mirrorJob, targettest.Tables{"people": {{"id": int64(1), "name": "Ada"}, {"id": int64(2)}}})
	s.run()
	s.must(targettest.Write(t.Context(), s.db, "nodes: [{source: rows, label: Person, key: [id], properties: all}]", row{"id": int64(1), "name": "Typo", "theirs": true}))
	s.options.Full = true
	if summary := s.run(); summary.Committed != 1 || summary.Unchanged != 1 {
		t.Errorf("summary: %+v", summary)
	}
	s.holds("(Person {id:1,name:Ada,theirs:true})", "(Person {id:2})")
}

func TestAMirrorTakesBackAnOwnedLabelThatOthersPutOnAnotherOfItsNodes(t *testing.T) {
	s := newSyncer(t, "mirror: true\nsources: {people: {location: people}}\nnodes: [{source: people, label: Person, key: [id]}, {source: people, label: Pet, key: {name: pet}}]",
		targettest.Tables{"people": {{"id": int64(1), "pet": "Rex"}}})
	s.run()
	s.must(targettest.Write(t.Context(), s.db, "nodes: [{source: rows, label: Person, extra_labels: [Pet], key: [id], properties: all}]", row{"id": int64(1), "name": "Ada"}))
	s.run()
	s.holds("(Person {id:1,name:Ada})", "(Pet {name:Rex})")
}

func TestAMirrorRemovesACreatedEndWithItsLastRelationshipUnlessItIsInUse(t *testing.T) {
	s := newSyncer(t, "mirror: true\n"+peopleJob+`
relationships: [{source: people, each: tags, type: HAS, start: {label: Person, key: [id]}, end: {label: Tag, key: {id: item}, missing: create}}]`,
		targettest.Tables{"people": {{"id": int64(1), "tags": []any{"a", "b"}}}})
	s.run()
	s.must(targettest.Write(t.Context(), s.db, "nodes: [{source: rows, label: Tag, key: [id], properties: all}]", row{"id": "b", "theirs": true}, row{"id": "c"}))
	s.tables["people"][0]["tags"] = nil
	s.run()
	s.holds("(Person {id:1})", "(Tag {id:b,theirs:true})", "(Tag {id:c})")
}

func TestAMirrorRefusesWhatItCouldNotKeepRight(t *testing.T) {
	const head = "mirror: true\nsources: {people: {location: people}}\n"
	const knows = "{source: people, type: KNOWS, start: {label: P, key: [id]}, end: {label: P, key: [id]}"
	for text, want := range map[string]string{
		"nodes: [{source: people, label: P, key: [id]}, {source: people, label: P, key: [name]}]":                      "give both one key",
		"nodes: [{source: people, label: P, key: [id]}, {source: people, label: Q, extra_labels: [P], key: [id]}]":     "which row it belongs to",
		"nodes: [{source: people, label: P, key: [id]}]\nrelationships: [" + knows + "}, " + knows + ", key: [name]}]": "same keys",
	} {
		s := newSyncer(t, head+text, targettest.Tables{"people": {{"id": int64(1), "name": "Ada"}}})
		s.fails("job.yaml:", want)
		s.holds()
	}
	s := newSyncer(t, mirrorJob, nil)
	s.options.Name.Phase = "nodes"
	s.fails("--phase")
}

func TestADryRunOfAMirrorShowsWhatWouldBeTakenAway(t *testing.T) {
	s := newSyncer(t, strings.Replace(mirrorJob, "properties: [name]", "extra_labels: [{field: rank}], properties: all", 1),
		targettest.Tables{"people": {{"id": int64(1), "rank": "Gold", "boss": int64(2)}, {"id": int64(2)}}})
	s.run()
	before := targettest.Lines(s.db.Elements())
	s.tables["people"] = []row{{"id": int64(1)}, {"id": int64(3), "boss": int64(1)}}
	actions, err := dryrun.Job(t.Context(), s.db, s.spec, s.open, s.options)
	s.must(err)
	var got []string
	for _, action := range actions {
		got = append(got, action.Verb+" "+strings.Join(action.Samples, "; "))
	}
	want := []string{
		`update (:Person {id: 1}): boss from 2 to null, rank from "Gold" to null, no more label Gold`,
		"create (:Person {id: 3})",
		"create (:Person {id: 3})-[:REPORTS_TO]->(:Person {id: 1})",
		"delete (:Person {id: 2})",
		"delete (:Person {id: 1})-[:REPORTS_TO]->(:Person {id: 2})",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
	s.holds(before...)
}

// scanCounter counts the elements that the runs read from a target.
type scanCounter struct {
	target.Target
	target.Session
	scanned int
}

func (c *scanCounter) Begin(ctx context.Context, options target.Options) (_ target.Session, err error) {
	c.Session, err = c.Target.Begin(ctx, options)
	return c, err
}

func (c *scanCounter) Scan(ctx context.Context, scope plan.Scope, detail target.Detail, visit func(target.Element) error) error {
	return c.Session.Scan(ctx, scope, detail, func(e target.Element) error {
		c.scanned++
		return visit(e)
	})
}

func (c *scanCounter) ScanFew(ctx context.Context, scans []target.Scan) error {
	for _, scan := range scans {
		if err := c.Scan(ctx, scan.Scope, scan.Detail, scan.Visit); err != nil {
			return err
		}
	}
	return nil
}

func TestTheCostOfAMirrorWithACursorFollowsTheChange(t *testing.T) {
	s := newSyncer(t, strings.Replace(mirrorJob, "people}}", "people, cursor: v}}", 1), nil)
	source, counter := simulation.Listing(), &scanCounter{Target: s.db}
	s.open, s.to, s.options.FreeKeys, s.options.Memory = source.Open, counter, -1, 1_000_000
	rows := people(200)
	for id, person := range rows {
		person["v"], person["boss"] = int64(id), int64(id/2)
	}
	costs := func(why string, want string) {
		t.Helper()
		s.must(source.Store(t.Context(), "people", rows, false))
		counter.scanned = 0
		summary := s.run()
		got := fmt.Sprintf("read %d, scanned %d, wrote %d", summary.Rows, counter.scanned, summary.Committed)
		if got != want {
			t.Fatalf("%s: %s, want %s; %q", why, got, want, s.notes)
		}
	}
	costs("the first load", "read 200, scanned 0, wrote 400")
	costs("no change", "read 1, scanned 0, wrote 0")
	for round := range 40 { // Enough for the changes to be written into new files.
		rows[150] = row{"id": int64(150), "v": int64(300 + round), "boss": int64(round)}
		costs("a key that moves", fmt.Sprintf("read %d, scanned 0, wrote 2", 2-min(round, 1)))
	}
	rows = slices.Delete(rows, 160, 161)
	costs("a deletion", "read 1, scanned 0, wrote 2")
	s.must(os.RemoveAll(s.options.StateDir))
	costs("lost state", "read 199, scanned 398, wrote 0")
	costs("after that", "read 1, scanned 0, wrote 0")
}

func TestANodeThatARelationshipRecreatesGetsItsPropertiesInTheNextRun(t *testing.T) {
	tables := targettest.Tables{"t": {{"id": int64(1), "name": "Ada", "boss": nil}}}
	s := newSyncer(t, `mirror: true
sources: {t: {location: t}}
nodes: [{source: t, label: P, key: [id], properties: [name]}]
relationships: [{source: t, type: R, start: {label: P, key: [id]}, end: {label: P, key: {id: boss}, missing: create}}]`, tables)
	s.run()
	tables["t"] = append(tables["t"], row{"id": int64(2), "name": "Grace", "boss": int64(1)})
	s.beforeRow(1, func() { s.deleteByHand("P", 1) })
	s.run()
	s.run()
	s.has("(P {id:1,name:Ada})")
}

func TestARejectedRowKeepsTheNodeThatItsRelationshipCreated(t *testing.T) {
	tables := targettest.Tables{"people": people(1), "notes": {{"by": int64(0), "about": int64(7), "n": "1"}}}
	s := newSyncer(t, `mirror: true
sources: {people: {location: people}, notes: {location: notes}}
nodes: [{source: people, label: P, key: [id]}]
relationships:
  - {source: notes, type: R, start: {label: P, key: {id: by}}, end: {label: P, key: {id: about}, missing: create}, properties: {n: {field: n, type: integer}}}`, tables)
	s.options.Rejects = &targettest.Rejects{}
	s.run()
	tables["notes"][0]["n"] = "one"
	s.run()
	s.has("(P {id:7})", "{n:1}")
}
