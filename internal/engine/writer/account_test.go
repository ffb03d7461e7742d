package writer_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// The jobs of these tests give each element from one mapping, so that the graph alone tells what became of it.
const accountedJob = `
mirror: %[1]t
sources: {things: {location: things}, links: {location: links}}
nodes:
  - {source: things, label: %[2]s, key: [id], properties: [p, code]%[3]s}
relationships:
  - {source: links, type: %[4]s, properties: [p], start: {label: A, key: {id: a}}, end: {label: A, key: {id: b}, missing: %[5]s}%[3]s}
  - {source: things, type: TAGGED, start: {label: %[2]s, key: [id]}, end: {label: Tag, key: {id: tag}, missing: create}}`

func pick[T any](dice *rand.Rand, choices ...T) T { return choices[dice.IntN(len(choices))] }

func drawTables(dice *rand.Rand) targettest.Tables {
	tables := targettest.Tables{}
	for range 8 + dice.IntN(6) {
		id := int64(dice.IntN(8))
		thing := targettest.Row{"id": id, "label": []string{"A", "A", "B"}[id%3], "p": pick(dice, "x", "x", "y"), "code": id, "tag": id % pick[int64](dice, 2, 2, 5)}
		link := targettest.Row{"a": int64(dice.IntN(4)), "b": int64(dice.IntN(5)), "type": pick(dice, "R", "R", "S"), "p": pick(dice, "x", "x", "y")}
		if dice.IntN(25) == 0 {
			pick(dice, thing, link)["bad"] = true
		}
		tables["things"], tables["links"] = append(tables["things"], thing), append(tables["links"], link)
	}
	return tables
}

// element is a node or a relationship, known by what its mapping knows it by.
type element struct{ what, name, key string }

func contentsOf(db targettest.Database) map[element]map[string]any {
	all := db.Elements()
	contents, keys := map[element]map[string]any{}, map[string]string{}
	for _, n := range graphtest.Only[*graph.Node](all) {
		keys[n.ID] = fmt.Sprint(n.Labels[0], n.Properties["id"])
		contents[element{pipeline.OfNodes, n.Labels[0], keys[n.ID]}] = n.Properties
	}
	for _, r := range graphtest.Only[*graph.Relationship](all) {
		contents[element{pipeline.OfRelationships, r.Type, keys[r.Start] + ">" + keys[r.End]}] = r.Properties
	}
	return contents
}

// realChanges compares two states of a graph. Its Unchanged has the elements that are the same in both.
func realChanges(before, after map[element]map[string]any) map[element]pipeline.Changes {
	all := map[element]pipeline.Changes{}
	add := func(e element, changes pipeline.Changes) {
		e.key = ""
		changes.Add(all[e])
		all[e] = changes
	}
	for e, now := range after {
		old, existed := before[e]
		switch {
		case !existed:
			add(e, pipeline.Changes{Created: 1})
		case len(old)+len(now) > 0 && !reflect.DeepEqual(old, now):
			add(e, pipeline.Changes{Updated: 1})
		default:
			add(e, pipeline.Changes{Unchanged: 1})
		}
	}
	for e := range before {
		_, stays := after[e]
		if !stays {
			add(e, pipeline.Changes{Deleted: 1})
		}
	}
	return all
}

// flaky is a target that loses every few batches before they commit.
type flaky struct{ target.Target }

func (f flaky) Begin(ctx context.Context, options target.Options) (target.Session, error) {
	session, err := f.Target.Begin(ctx, options)
	return &flakySession{Session: session}, err
}

type flakySession struct {
	target.Session
	batches atomic.Int64
}

func (s *flakySession) Sink(step target.Step) pipeline.Sink[*target.Edit] {
	sink := s.Session.Sink(step)
	return pipeline.SinkFunc[*target.Edit](func(ctx context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
		if s.batches.Add(1) == 2 {
			return pipeline.Result{}, &pipeline.Fault{Cause: pipeline.Transient, Err: errors.New("lost")}
		}
		return sink.Write(ctx, batch)
	})
}

// accounted is a run's account, and what else there is to hold it against.
type accounted struct {
	tally            *pipeline.Tally
	real             map[element]pipeline.Changes
	mirror, finished bool
	// static says that each mapping has one label or type.
	static bool
}

func (a accounted) check() error {
	told := map[element]pipeline.Changes{}
	totals := map[string]*pipeline.Changes{pipeline.OfNodes: {}, pipeline.OfRelationships: {}}
	for _, changes := range a.tally.Changes() {
		totals[changes.What].Add(changes)
		if !strings.Contains(changes.Name, "|") {
			told[element{what: changes.What, name: changes.Name}] = changes
		}
	}
	for _, e := range slices.Concat(slices.Collect(maps.Keys(told)), slices.Collect(maps.Keys(a.real))) {
		got, real := told[e], a.real[e]
		stayed := real.Updated + real.Unchanged
		switch {
		case got.Created != real.Created || got.Deleted != real.Deleted:
			return fmt.Errorf("%s: told %+v, and really %+v", e.name, got, real)
		case got.Updated < real.Updated || got.Updated+got.Unchanged > stayed:
			return fmt.Errorf("%s: told %+v, and of those that stayed really %+v", e.name, got, real)
		case a.mirror && a.finished && e.name != "Tag" && a.tally.Summary().Rejected == 0 && got.Updated+got.Unchanged != stayed:
			return fmt.Errorf("%s: the mirror told %+v, and %d stayed", e.name, got, stayed)
		}
	}
	status := a.tally.Status()
	if a.finished && a.tally.Summary().Rejected == 0 && (status.Stage != slices.Max(status.Stages) || status.Total > 0 && status.Done != status.Total) {
		return fmt.Errorf("the progress ended at %+v", status)
	}
	nodes, relationships, counts := totals[pipeline.OfNodes], totals[pipeline.OfRelationships], a.tally.Summary().Counts
	got := [...]int64{nodes.Created, nodes.Deleted, relationships.Created, relationships.Deleted}
	want := [...]int64{counts.NodesCreated, counts.NodesDeleted, counts.RelationshipsCreated, counts.RelationshipsDeleted}
	rejected := nodes.Rejected + relationships.Rejected
	if got != want || rejected > counts.Rejected || a.static && rejected != counts.Rejected {
		return fmt.Errorf("the changes %+v don't add up to %+v", a.tally.Changes(), counts)
	}
	return nil
}

// playAccounted runs a random job on changing rows, and returns the sum of what the runs have told.
func playAccounted(t *testing.T, seed uint64, db targettest.Database) *pipeline.Tally {
	dice := rand.New(rand.NewPCG(seed, 0))
	mirror, static := seed%3 == 0, dice.IntN(2) == 0
	label, kind, deletes := "{field: label}", "{field: type}", ""
	if static {
		label, kind = "A", "R"
	}
	if static && seed%3 == 1 {
		deletes = ", delete: missing"
	}
	text := fmt.Sprintf(accountedJob, mirror, label, deletes, kind, pick(dice, "reject", "skip"))
	spec, err := targettest.ParseJob(text)
	if err != nil {
		t.Fatal(err)
	}
	if dice.IntN(3) == 0 { // The nodes are then written in row order.
		db.AddRule(&graph.SchemaRule{Kind: graph.UniqueConstraint, Name: "codes", Tokens: []string{"A"}, Properties: []string{"code"}})
	}
	options := run.Options{StateDir: t.TempDir(), AllowMassDelete: true, Memory: targettest.SmallMemory}
	options.Name.Job = "accounted"
	all, tables, finished := &pipeline.Tally{}, drawTables(dice), true
	for round := range 6 {
		if finished && dice.IntN(4) > 0 {
			tables = drawTables(dice)
		}
		options.Tally, options.Rejects = &pipeline.Tally{}, &targettest.Rejects{}
		options.BatchSize, options.Workers = pick(dice, 2, 100), pick(dice, 1, 3)
		to := pick[target.Target](dice, db, db, db, flaky{db})
		if dice.IntN(4) == 0 {
			options.Workers = 1
			last := 2 * dice.IntN(8) // The even moments come before a write.
			to = targettest.Interrupted{Target: db, At: func(moment int) error {
				if moment == last {
					return targettest.ErrCrash
				}
				return nil
			}}
		}
		before := contentsOf(db)
		err := run.Job(t.Context(), to, spec, tables.Open, options)
		finished = err == nil
		if !finished && !errors.Is(err, targettest.ErrCrash) {
			t.Fatalf("seed %d, round %d: %v%s", seed, round, err, text)
		}
		db.ExpireLeases()
		account := accounted{tally: options.Tally, real: realChanges(before, contentsOf(db)), mirror: mirror, finished: finished, static: static}
		if err := account.check(); err != nil {
			t.Fatalf("seed %d, round %d: %v%s", seed, round, err, text)
		}
		all.Merge(options.Tally)
	}
	return all
}

func TestTheChangesByLabelAreThoseOfTheGraphInMemory(t *testing.T) {
	all := &pipeline.Tally{}
	for seed := range simulation.Seeds(60) {
		all.Merge(playAccounted(t, seed, targettest.InMemory()))
	}
	counts := all.Summary().Counts
	if min(counts.Retries, counts.Rejected, counts.Resumed, counts.Skipped, counts.Folded, counts.Unchanged, counts.NodesDeleted) == 0 {
		t.Errorf("the runs exercise too little: %+v", counts)
	}
}

func TestTheChangesByLabelAreThoseOfTheGraphInNeo4j(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range simulation.Seeds(3) {
		playAccounted(t, seed, targettest.InNeo4j(t, db))
	}
}
