package run_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// followed is a syncer that follows the tables ships and ports.
type followed struct {
	*syncer
	source simulation.Source
	log    *simulation.Log
}

const harbour = `
sources: {ships: {location: ships}, ports: {location: ports}}
nodes:
  - {source: ports, label: Port, key: [id], properties: [code]%[1]s}
  - {source: ships, label: Ship, key: [id], properties: {tons: {field: tons, type: integer}}%[1]s}
relationships:
  - {source: ships, type: AT, start: {label: Ship, key: [id]}, end: {label: Port, key: {id: port}}%[1]s}`

var (
	harbourMirror   = "mirror: true" + fmt.Sprintf(harbour, "")
	harbourDeleting = fmt.Sprintf(harbour, ", delete: missing")
	errStopped      = errors.New("stopped")
)

func newFollowed(t *testing.T, text string) *followed {
	f := &followed{syncer: newSyncer(t, text, nil), source: simulation.Listing()}
	f.log, f.open = simulation.LogOf(f.source), f.source.Open
	f.options.Follow, f.options.Rest = true, -1
	f.store("ports", port(1, "a"), port(2, "b"), port(3, "c"))
	f.store("ships", ship(1, 1, "10"), ship(2, 1, "20"), ship(3, 1, "30"))
	return f
}

func port(id int64, code string) row { return row{"id": id, "code": code} }

func ship(id, port int64, tons string) row { return row{"id": id, "port": port, "tons": tons} }

func (f *followed) store(table string, rows ...row) {
	f.must(f.source.Store(f.Context(), table, rows, false))
}

// tryFollowing takes a step each time that the run has caught up, and stops it after the last.
func (f *followed) tryFollowing(steps ...func()) (pipeline.Summary, error) {
	f.log.OnNext = func() error {
		if !f.log.IsRead() {
			return nil
		}
		if len(steps) == 0 {
			return errStopped
		}
		steps[0]()
		steps = steps[1:]
		return nil
	}
	return f.try()
}

func (f *followed) follow(steps ...func()) pipeline.Summary {
	f.Helper()
	summary, err := f.tryFollowing(steps...)
	if !errors.Is(err, errStopped) {
		f.Fatalf("the run ended with %v", err)
	}
	return summary
}

func (f *followed) copied(want int) {
	f.Helper()
	if f.log.Copies != want {
		f.Fatalf("the sources were read %d times, want %d", f.log.Copies, want)
	}
}

// ships checks each ship, as id:tons and then @port.
func (f *followed) ships(want string) {
	f.Helper()
	nodes, lines := map[string]*graph.Node{}, map[string]string{}
	for _, element := range f.db.Elements() {
		switch e := element.(type) {
		case *graph.Node:
			nodes[e.ID] = e
			if e.Labels[0] == "Ship" {
				lines[e.ID] = fmt.Sprint(e.Properties["id"], ":", e.Properties["tons"])
			}
		case *graph.Relationship:
			lines[e.Start] += fmt.Sprint("@", nodes[e.End].Properties["id"])
		}
	}
	if got := fmt.Sprint(slices.Sorted(maps.Values(lines))); got != want {
		f.Fatalf("the ships are %s, want %s", got, want)
	}
}

func forBothKinds(t *testing.T, test func(f *followed)) {
	for name, text := range map[string]string{"a mirror": harbourMirror, "delete missing": harbourDeleting} {
		t.Run(name, func(t *testing.T) { test(newFollowed(t, text)) })
	}
}

func TestAChangeNeverCausesAFullRead(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		summary := f.follow(func() { f.store("ships", ship(1, 2, "11"), ship(3, 1, "30"), ship(4, 3, "40")) })
		f.ships("[1:11@2 3:30@1 4:40@3]")
		if summary.Rows != 8 || summary.NodesDeleted != 1 || summary.RelationshipsDeleted != 2 {
			f.Errorf("the run counts %+v", summary.Counts)
		}
		f.store("ships", ship(3, 2, "30"), ship(4, 3, "40"))
		f.follow()
		f.ships("[3:30@2 4:40@3]")
		f.copied(1)
	})
}

func TestLostStateCostsOneCopy(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		f.follow()
		f.must(os.RemoveAll(f.options.StateDir))
		f.store("ships", ship(1, 2, "10"), ship(2, 1, "20"))
		f.follow()
		f.ships("[1:10@2 2:20@1]")
		f.copied(2)
	})
}

func TestARunWithNoStateFollowsToo(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		f.options.Name.Job = ""
		f.follow(func() { f.store("ships", ship(1, 2, "10"), ship(2, 1, "20")) })
		f.ships("[1:10@2 2:20@1]")
		f.copied(1)
	})
}

func TestAKilledWindowIsWholeOrAbsentAndIsNotCopiedAgain(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		const before, after = "[1:10@1 2:20@1 3:30@1]", "[1:11@2 3:30@1 4:40@3]"
		f.follow()
		restore := f.db.BackUp()
		f.store("ships", ship(1, 2, "11"), ship(3, 1, "30"), ship(4, 3, "40"))
		for chosen := 0; ; chosen++ {
			restore()
			f.to = targettest.Interrupted{Target: f.db, At: func(moment int) error {
				if moment == chosen {
					return targettest.ErrCrash
				}
				return nil
			}}
			_, err := f.tryFollowing()
			f.db.ExpireLeases()
			if !errors.Is(err, targettest.ErrCrash) {
				f.Fatalf("at moment %d: %v", chosen, err)
			}
			job, _ := f.db.Peek(f.Context(), "test")
			if job.Synced.Window == "" {
				f.ships(before)
				continue
			}
			f.ships(after)
			if chosen < 4 {
				f.Errorf("the window had only %d moments", chosen)
			}
			break
		}
		f.to = f.db
		f.follow()
		f.ships(after)
		f.copied(1)
	})
}

func TestATruncationMeetsTheGuard(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		var fleet []row
		for id := range int64(150) {
			fleet = append(fleet, ship(id, 1, "1"))
		}
		f.store("ships", fleet...)
		_, err := f.tryFollowing(func() { f.store("ships") })
		if !errors.Is(err, state.ErrMassDelete) {
			f.Fatalf("got %v", err)
		}
		f.counts(303)
		f.options.AllowMassDelete = true
		f.follow()
		f.counts(3)
		f.copied(1)
	})
}

func TestARejectedChangeKeepsWhatItsRowHad(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		rejects := &targettest.Rejects{}
		f.options.Rejects, f.options.AllowMassDelete = rejects, true
		f.follow(func() { f.store("ships", ship(1, 2, "heavy"), ship(2, 1, "20")) })
		f.ships("[1:10@1 2:20@1]")
		f.follow(func() { f.store("ships", ship(2, 1, "20")) })
		f.ships("[2:20@1]")
		if !slices.Equal(rejects.Origins(), []string{"ships id=1"}) {
			f.Errorf("it rejected %q", rejects.Origins())
		}
		f.copied(1)
	})
}

func TestWhatARowRejectedInTheCopyKeepsGoesWithThatRow(t *testing.T) {
	forBothKinds(t, func(f *followed) {
		f.options.Rejects, f.options.AllowMassDelete = &targettest.Rejects{}, true
		f.follow()
		f.store("ships", ship(1, 1, "heavy"), ship(2, 1, "20"), ship(3, 1, "30"))
		f.log.Forget()
		f.follow(func() { f.store("ships", ship(1, 1, "heavy"), ship(2, 1, "20")) })
		f.ships("[1:10@1 2:20@1]")
		f.follow(func() { f.store("ships", ship(2, 1, "20")) })
		f.ships("[2:20@1]")
		f.copied(2)
	})
}

func TestARefusedRowLandsOnceItIsMended(t *testing.T) {
	f := newFollowed(t, harbourMirror)
	rejects := &targettest.Rejects{}
	f.options.Rejects = rejects
	f.db.AddRule(&graph.SchemaRule{Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"code"}})
	f.follow(
		func() { f.store("ports", port(1, "a"), port(2, "b"), port(3, "z"), port(4, "a")) },
		func() { f.store("ships", ship(1, 4, "10"), ship(2, 1, "20"), ship(3, 1, "30")) },
		func() {
			f.ships("[1:10@1 2:20@1 3:30@1]")
			f.store("ports", port(1, "a"), port(2, "b"), port(3, "z"), port(4, "d"))
		},
	)
	f.ships("[1:10@4 2:20@1 3:30@1]")
	if !slices.Equal(rejects.Origins(), []string{"ports id=4", "ships id=1"}) {
		t.Errorf("it rejected %q", rejects.Origins())
	}
	f.copied(1)
}

func TestAChildWaitsForItsParent(t *testing.T) {
	f := newFollowed(t, harbourMirror)
	summary := f.follow(func() { f.store("ships", ship(1, 9, "10"), ship(2, 1, "20"), ship(3, 1, "30")) })
	f.ships("[1:10 2:20@1 3:30@1]")
	f.mentions(summary.Warnings, "as soon as a row gives that node")
	f.follow(func() { f.store("ports", port(1, "a"), port(9, "i")) })
	f.ships("[1:10@9 2:20@1 3:30@1]")
	f.copied(1)
}

func TestDeleteMissingFollowsAsAFullRunWould(t *testing.T) {
	const text = `
sources: {ships: {location: ships}, ports: {location: ports}}
nodes:
  - {source: ports, label: Port, key: [id], properties: [], delete: missing}
  - {source: ships, label: Ship, key: [id], properties: [], where: tons != "0", delete: missing}
relationships:
  - {source: ships, type: AT, start: {label: Ship, key: [id], missing: create}, end: {label: Port, key: {id: port}, missing: create}, where: tons != "1", delete: missing}`
	f, full := newFollowed(t, text), newSyncer(t, text, targettest.Tables{})
	f.options.AllowMassDelete, full.options.AllowMassDelete = true, true
	f.options.Memory = 40_000
	random := rand.New(rand.NewPCG(1, 2))
	change := func() {
		if len(full.tables) > 0 {
			full.run()
			f.holds(targettest.Lines(full.db.Elements())...)
		}
		clear(full.tables)
		for id := range int64(5) {
			if random.IntN(3) > 0 {
				full.tables["ships"] = append(full.tables["ships"], ship(id, random.Int64N(5), fmt.Sprint(random.IntN(4))))
			}
			if random.IntN(3) > 0 {
				full.tables["ports"] = append(full.tables["ports"], port(id, "a"))
			}
		}
		f.store("ships", full.tables["ships"]...)
		f.store("ports", full.tables["ports"]...)
	}
	for range 6 {
		f.follow(slices.Repeat([]func(){change}, 10)...)
	}
	f.copied(1)
}

// ownFollower is a program's own source, which tells only that some rows have gone.
type ownFollower struct {
	graph.RowReader
	next func() (graph.Changes, error)
}

func (ownFollower) Position(context.Context) (string, error) { return "0", nil }

func (o ownFollower) Changes(context.Context, string, int) (graph.Changes, error) { return o.next() }

func TestAFollowerWithNoKeysIsReadAgainForDeletions(t *testing.T) {
	const text = "sources: {people: {location: people}}\nnodes: [{source: people, label: P, key: [id], properties: [], delete: missing}]"
	s := newSyncer(t, text, targettest.Tables{"people": people(3)})
	s.options.Follow = true
	s.open = func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		reader, err := s.tables.Open(ctx, location, o)
		return ownFollower{RowReader: reader, next: func() (graph.Changes, error) {
			if s.tables["people"][0]["id"] != int64(0) {
				return graph.Changes{}, errStopped
			}
			s.tables["people"] = people(4)[1:]
			return graph.Changes{Rows: []graph.Row{{Values: people(4)[3]}}, Deleted: 1, Position: "1"}, nil
		}}, err
	}
	s.fails("stopped")
	s.holds("(P {id:1})", "(P {id:2})", "(P {id:3})")
	s.use("mirror: true\nsources: {people: {location: people}}\nnodes: [{source: people, label: P, key: [id]}]")
	s.fails("a mirror can't follow it")
}

func TestFollowingNeedsAChangeStream(t *testing.T) {
	s := newSyncer(t, "sources: {people: {location: people}}\nnodes: [{source: people, label: P, key: [id]}]", targettest.Tables{"people": people(1)})
	s.options.Follow = true
	s.fails("needs a source with a change stream", "--every")
	s.counts(0)
}
