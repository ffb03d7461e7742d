package targettest

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Run runs the suite. Each of its tests gets an empty database.
func Run(t *testing.T, empty func(t *testing.T) Database) {
	for name, test := range map[string]func(*suite){
		"the state comes back as it was stored":                 (*suite).stateComesBack,
		"a failed run leaves the marks of its batches":          (*suite).marksOutlastAFailure,
		"a newer run fences an older one out":                   (*suite).newerRunFences,
		"a part of a job displaces the whole":                   (*suite).partDisplacesWhole,
		"a batch merges, removes, and lands whole or not":       (*suite).batchIsAtomic,
		"a relationship checks that its ends are still its own": (*suite).endsAreChecked,
		"writes and the state commit together or not at all":    (*suite).togetherIsAtomic,
		"reads find what a scope owns":                          (*suite).readsFindScopes,
		"deletions go by key":                                   (*suite).deletionsGoByKey,
		"statements report their effect":                        (*suite).statementsHaveEffects,
	} {
		t.Run(name, func(t *testing.T) { test(&suite{T: t, db: empty(t)}) })
	}
}

type suite struct {
	*testing.T
	db Database
}

func (s *suite) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *suite) equal(what string, got, want any) {
	s.Helper()
	if !reflect.DeepEqual(got, want) {
		s.Fatalf("%s:\ngot  %+v\nwant %+v", what, got, want)
	}
}

func (s *suite) begin(name target.Name) target.Session {
	s.Helper()
	session, err := s.db.Begin(s.Context(), target.Options{Name: name})
	s.must(err)
	s.Cleanup(func() { _ = session.End(s.Context(), target.ErrFenced, nil) })
	return session
}

var (
	wholeJob = target.Name{Job: "job"}
	port     = plan.NewNaming("Port", []string{"id"})
	route    = plan.Scope{Own: plan.NewNaming("ROUTE", nil), Start: port, End: port, Constants: []any{nil, nil}}
	errStop  = errors.New("stopped")
)

func portEdit(id any, shape plan.Shape, values ...any) *target.Edit {
	shape.Own = port
	return &target.Edit{Change: &plan.Change{Shape: shape.Complete(), Values: append([]any{id}, values...)}}
}

func (s *suite) write(session target.Session, step int, span pipeline.Span, edits ...*target.Edit) (pipeline.Result, error) {
	merging := job.Mapping{Mode: job.ModeMerge}
	planned := &plan.Step{Mapping: &merging, Node: &job.Node{Mapping: merging}}
	if !edits[0].IsNode() {
		planned.Node, planned.Relationship = nil, &job.Relationship{Mapping: merging}
	}
	sink := session.Sink(target.Step{Step: planned, Number: step})
	return sink.Write(s.Context(), pipeline.Batch[*target.Edit]{Values: edits, Mark: pipeline.Mark{Span: span}})
}

func (s *suite) holds(want ...string) {
	s.Helper()
	s.equal("the graph", Lines(s.db.Elements()), want)
}

// Lines describes each element in a line, sorted. A relationship's line has the lines of its ends.
func Lines(elements []graph.Element) (lines []string) {
	nodes := map[string]string{}
	for _, element := range elements {
		n, ok := element.(*graph.Node)
		if ok {
			nodes[n.ID] = "(" + strings.Join(slices.Sorted(slices.Values(n.Labels)), ":") + jsonOf(n.Properties) + ")"
			lines = append(lines, nodes[n.ID])
		}
	}
	for _, element := range elements {
		r, ok := element.(*graph.Relationship)
		if ok {
			lines = append(lines, nodes[r.Start]+"-"+r.Type+jsonOf(r.Properties)+"->"+nodes[r.End])
		}
	}
	slices.Sort(lines)
	return lines
}

func jsonOf(properties map[string]any) string {
	if len(properties) == 0 {
		return ""
	}
	return " " + strings.ReplaceAll(string(graph.AppendJSON(nil, properties)), `"`, "")
}

func (s *suite) stateComesBack() {
	at := time.Date(2024, 5, 1, 10, 0, 0, 0, time.UTC)
	owned := state.NewOwned(plan.Scope{Own: plan.NewNaming("A `b`", []string{"id", "tenant"}), Constants: []any{nil, "x\x00"}}, true)
	owned.Properties.Add("name")
	owned.Labels.Add("Extra")
	want := state.Job{
		Unfinished: state.Unfinished{Input: "input", UnsafeStep: 2}, LastSuccess: at,
		LastRun: state.LastRun{At: at, Error: "failed", Rows: 3, Rejected: 1},
		Synced: state.Synced{
			JobDigest: "digest", Input: "synced", AllLanded: true, Generation: "generation",
			Counts: state.Counts{state.Label("A"): 1, state.Type("R"): 0}, Positions: map[string]string{"a": "position"},
			Cursors: map[string]cursor.Stored{
				"a": {Value: []byte{0, 255}, Columns: "columns"},
				"b": {Value: map[string]any{"t": int64(1), "i": int64(2)}, Columns: "columns", ParsesTimes: true},
			},
		},
		Owned: state.Ownership{owned}, Flattened: state.Flattened{"mapping": {"home": {"home_city"}}},
	}
	s.must(s.begin(wholeJob).End(s.Context(), nil, &want))
	peeked, err := s.db.Peek(s.Context(), "job")
	s.must(err)
	s.equal("peeked", peeked, want)
	second := s.begin(wholeJob)
	got, progress := second.Stored()
	s.equal("stored", got, want)
	s.equal("progress", progress == nil, true)

	s.must(second.End(s.Context(), nil, nil))
	got, _ = s.begin(wholeJob).Stored()
	s.equal("after a run that keeps nothing", got.IfLasting() == nil, true)
}

func (s *suite) marksOutlastAFailure() {
	first := s.begin(wholeJob)
	_, err := s.write(first, 1, pipeline.Span{From: 0, To: 2}, portEdit(int64(1), plan.Shape{}))
	s.must(err)
	_, err = s.write(first, state.Unmarked, pipeline.Span{From: 2, To: 9}, portEdit(int64(2), plan.Shape{}))
	s.must(err)
	s.equal("the outcome", first.End(s.Context(), errStop, nil), errStop)

	second := s.begin(wholeJob)
	job, progress := second.Stored()
	s.equal("progress", fmt.Sprint(progress.Step, progress.Done.Spans), "1 [{0 2}]")
	_, err = s.write(second, 3, pipeline.Span{From: 0, To: 1}, portEdit(int64(3), plan.Shape{}))
	s.must(err)
	s.must(second.Save(s.Context(), job, &state.Progress{Step: 2}))
	s.db.ExpireLeases()
	_, progress = s.begin(wholeJob).Stored()
	s.equal("progress after a save and a crash", fmt.Sprint(progress.Step, progress.Done.Spans), "2 []")
}

func (s *suite) newerRunFences() {
	older := s.begin(wholeJob)
	s.db.ExpireLeases()
	s.must(s.begin(wholeJob).End(s.Context(), nil, &state.Job{LastSuccess: state.Now()}))
	s.wantFenced(older)
}

func (s *suite) wantFenced(session target.Session) {
	s.Helper()
	_, writeErr := s.write(session, 0, pipeline.Span{To: 1}, portEdit(int64(1), plan.Shape{}))
	_, _, createErr := session.CreateNodes(s.Context(), target.Lead, []plan.End{{Naming: port, Key: []any{int64(1)}}})
	_, _, deleteErr := session.Delete(s.Context(), target.Deletion{Shape: route.Shape()})
	saveErr := session.Save(s.Context(), state.Job{}, nil)
	for _, err := range []error{writeErr, createErr, deleteErr, saveErr, session.End(s.Context(), nil, nil)} {
		s.equal(fmt.Sprint("whether it is fenced: ", err), errors.Is(err, target.ErrFenced), true)
	}
	s.holds()
}

func (s *suite) partDisplacesWhole() {
	synced := &state.Job{LastSuccess: state.Now(), Synced: state.Synced{JobDigest: "digest"}}
	nodes := target.Name{Job: "job", Phase: "nodes"}
	relationships := target.Name{Job: "job", Phase: "relationships"}
	other := target.Name{Job: "job 2"}
	isSynced := func(name target.Name) bool {
		job, err := s.db.Peek(s.Context(), name.String())
		s.must(err)
		return job.Synced.IsOf("digest")
	}
	for _, name := range []target.Name{other, wholeJob, relationships, nodes} {
		s.must(s.begin(name).End(s.Context(), nil, synced))
	}
	s.equal("which are synced", []bool{isSynced(other), isSynced(wholeJob), isSynced(relationships), isSynced(nodes)}, []bool{true, false, true, true})

	whole := s.begin(wholeJob)
	_, err := s.db.Begin(s.Context(), target.Options{Name: nodes})
	s.equal(fmt.Sprint("whether it is busy: ", err), errors.Is(err, target.ErrBusy), true)
	s.db.ExpireLeases()
	s.begin(nodes)
	s.wantFenced(whole)
}

func (s *suite) batchIsAtomic() {
	s.db.AddRule(&graph.SchemaRule{Name: "names", Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"name"}})
	session := s.begin(target.Name{})
	named := plan.Shape{Names: []string{"name", "size"}, Extra: []string{"Old", "Kept"}}
	result, err := s.write(session, 0, pipeline.Span{}, portEdit(int64(1), named, "a", int64(5)))
	s.must(err)
	s.equal("nodes created", result.NodesCreated, int64(1))

	_, err = s.write(session, 0, pipeline.Span{}, portEdit(int64(2), named, "b", nil), portEdit(int64(3), named, "a", nil))
	s.equal("the cause", fault.CauseOf(err), pipeline.BadRow)

	edit := portEdit(1.0, plan.Shape{Names: []string{"size"}, Extra: []string{"New"}, Removed: []string{"Old"}}, nil)
	_, err = s.write(session, 0, pipeline.Span{}, edit)
	s.must(err)
	s.holds("(Kept:New:Port {id:1,name:a})")
	ids, err := session.FindNodes(s.Context(), []plan.End{{Naming: port, Key: []any{int64(1)}}, {Naming: port, Key: []any{"1"}}})
	s.must(err)
	s.equal("the ids", ids, [][]int64{{edit.NodeID}, nil})
}

func (s *suite) endsAreChecked() {
	session := s.begin(target.Name{})
	ends := []plan.End{{Naming: port, Key: []any{int64(1)}}, {Naming: port, Key: []any{int64(2)}}}
	ids, created, err := session.CreateNodes(s.Context(), target.Lead, ends)
	s.must(err)
	s.equal("nodes created", created, int64(2))
	edit := &target.Edit{Change: &plan.Change{Shape: route.Shape(), Values: []any{int64(1), int64(2)}}, Ends: [2][]int64{ids[1], ids[0]}}
	_, err = s.write(session, 0, pipeline.Span{}, edit)
	s.equal(fmt.Sprint("whether an end is stale: ", err), errors.Is(err, target.ErrStaleEnd), true)

	edit.Ends = [2][]int64{ids[0], ids[1]}
	for range 2 {
		_, err = s.write(session, 0, pipeline.Span{}, edit)
		s.must(err)
	}
	s.holds("(Port {id:1})", "(Port {id:1})-ROUTE->(Port {id:2})", "(Port {id:2})")
}

// loadRoutes makes the ports 1, 2 and "x", with two routes from 1 to 2 and one from 2 to "x", and a port with no id.
func (s *suite) loadRoutes() {
	s.must(Write(s.Context(), s.db, `relationships:
  - {source: rows, type: ROUTE, mode: create, properties: [hours], start: {label: Port, key: {id: from}, missing: create}, end: {label: Port, key: {id: to}, missing: create}}`,
		Row{"from": int64(1), "to": int64(2), "hours": int64(3)}, Row{"from": int64(1), "to": int64(2), "hours": int64(3)}, Row{"from": int64(2), "to": "x"}))
	s.must(Write(s.Context(), s.db, "nodes: [{source: rows, label: Port, extra_labels: [Yard], key: [name]}]", Row{"name": "no id"}))
}

func (s *suite) readsFindScopes() {
	s.loadRoutes()
	session := s.begin(target.Name{})
	scan := func(scope plan.Scope, detail target.Detail) (found []string) {
		var again []string
		into := func(lines *[]string) func(target.Element) error {
			return func(e target.Element) error {
				*lines = append(*lines, fmt.Sprint(e.Key, e.Labels, e.Properties))
				slices.Sort(*lines)
				return nil
			}
		}
		s.must(session.Scan(s.Context(), scope, detail, into(&found)))
		s.must(session.ScanFew(s.Context(), []target.Scan{{Scope: route, Visit: into(new([]string))}, {Scope: scope, Detail: detail, Visit: into(&again)}}))
		s.equal("what a scan of several scopes finds", again, found)
		return found
	}
	s.equal("ports", scan(plan.Scope{Own: port, Constants: []any{nil}}, target.Detail{Labels: true}), []string{"[1] [Port] map[]", "[2] [Port] map[]", "[x] [Port] map[]"})
	s.equal("routes", scan(route, target.Detail{Properties: []string{"hours"}}), []string{"[1 2] [] map[hours:3]", "[1 2] [] map[hours:3]", "[2 x] [] map[]"})
	narrowed := route
	narrowed.Constants = []any{2.0, nil}
	s.equal("routes from 2", scan(narrowed, target.Detail{}), []string{"[2 x] [] map[]"})

	counts, err := session.Count(s.Context(), []state.Token{state.Label("Port"), state.Type("ROUTE"), state.Type("Port")})
	s.must(err)
	s.equal("counts", counts, state.Counts{"(Port)": 4, "[ROUTE]": 3, "[Port]": 0})
	timed := (&plan.Shape{Own: route.Own, Start: port, End: port, Names: []string{"hours"}}).Complete()
	found, err := session.Look(s.Context(), []*plan.Change{
		{Shape: timed, Values: []any{int64(2), int64(1), nil}}, portEdit("x", plan.Shape{}).Change, {Shape: timed, Values: []any{int64(1), int64(2), nil}},
	})
	s.must(err)
	s.equal("what a look finds", fmt.Sprint(found), "[[] [{[] [Port] map[]}] [{[] [] map[hours:3]} {[] [] map[hours:3]}]]")

	answer := func(yes bool, err error) bool {
		s.must(err)
		return yes
	}
	byName := plan.NewNaming("Port", []string{"name"})
	s.equal("the answers", []bool{
		answer(session.SharesLabels(s.Context(), []string{"Port", "Yard"})),
		answer(session.SharesLabels(s.Context(), []string{"Port", "Dock"})),
		answer(session.HasKeyOfKind(s.Context(), port, "id", graph.KindInteger)),
		answer(session.HasKeyOfKind(s.Context(), byName, "name", graph.KindInteger)),
		answer(session.HasKeyOfKind(s.Context(), byName, "name", graph.KindString)),
	}, []bool{true, false, true, false, true})
}

func (s *suite) deletionsGoByKey() {
	s.loadRoutes()
	bytes := []byte{1, 200}
	s.must(Write(s.Context(), s.db, "nodes: [{source: rows, label: Port, key: [id], properties: [size]}]",
		Row{"id": int64(7)}, Row{"id": int64(8), "size": int64(1)}, Row{"id": bytes, "size": int64(1)}))
	ports := plan.Scope{Own: port}.Shape()
	for _, deletion := range []target.Deletion{
		{Shape: route.Shape(), Keys: [][]any{{int64(1), int64(2)}}, Which: target.Twins},
		{Shape: ports, Keys: [][]any{{int64(1)}, {int64(7)}, {int64(8)}}, Which: target.Unused},
		{Shape: ports, Keys: [][]any{{"x"}, {"absent"}, plan.DecodeKey(plan.AppendKey(nil, []any{bytes}))}},
	} {
		s.must(Delete(s.Context(), s.db, deletion))
	}
	s.holds("(Port {id:1})", "(Port {id:1})-ROUTE {hours:3}->(Port {id:2})", "(Port {id:2})", "(Port {id:8,size:1})", "(Port:Yard {name:no id})")
}

func (s *suite) statementsHaveEffects() {
	session := s.begin(wholeJob)
	query := &job.Query{Cypher: CreateLog}
	s.must(session.Check(s.Context(), &job.Job{Before: []string{DeleteLog}, Queries: []*job.Query{query}}, nil))
	nothing, err := session.RunStatement(s.Context(), DeleteLog, 0)
	s.must(err)
	created, err := session.RunQuery(s.Context(), query, 1, &Reader{Rows: make([]graph.Row, 2)}, pipeline.Options{})
	s.must(err)
	s.holds("(Log)", "(Log)")
	deleted, err := session.RunStatement(s.Context(), DeleteLog, 2)
	s.must(err)
	s.equal("the effects", []target.Effect{nothing, created, deleted}, []target.Effect{{}, {Changed: true}, {Changed: true, Deleted: true}})

	err = session.Check(s.Context(), &job.Job{After: []string{"no Cypher"}}, nil)
	s.equal(fmt.Sprint("whether it is a usage error: ", err), errors.As(err, new(*graph.UsageError)), true)
	s.db.ExpireLeases()
	_, progress := s.begin(wholeJob).Stored()
	s.equal("the next step", progress.Step, 3)
}
