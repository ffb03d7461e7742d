package run_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/sources"
)

const peopleJob = "sources: {people: {location: people}}\nnodes: [{source: people, label: Person, key: [id], properties: [name]}]"

func withDeletes(text string) string {
	return strings.ReplaceAll(text, "properties:", "delete: missing, properties:")
}

func TestARelationshipReturnsWithItsEndUnderACursor(t *testing.T) {
	customers := people(3)
	s := newSyncer(t, `
sources: {customers: {location: customers}, orders: {location: orders, cursor: v}}
nodes: [{source: customers, label: Customer, key: [id], delete: missing}, {source: orders, label: Order, key: [id]}]
relationships: [{source: orders, type: PLACED, start: {label: Customer, key: {id: by}, missing: skip}, end: {label: Order, key: [id]}}]`,
		targettest.Tables{"customers": customers, "orders": {{"id": int64(7), "by": int64(0), "v": int64(1)}, {"id": int64(8), "v": int64(2)}}})
	s.run()
	s.tables["customers"] = customers[1:]
	s.run()
	s.counts(4)
	s.tables["customers"] = customers
	s.run()
	s.mentions(targettest.Lines(s.db.Elements()), "(Customer {id:0})-PLACED->(Order {id:7})")
}

func TestANodeThatIsDeletedDuringARunComesBackInTheNext(t *testing.T) {
	for name, text := range map[string]string{"job": peopleJob, "mirror": "mirror: true\n" + peopleJob} {
		t.Run(name, func(t *testing.T) {
			s := newSyncer(t, text, targettest.Tables{"people": people(3)})
			s.options.FreeKeys = -1
			s.run()
			s.tables["people"] = people(4) // The new node makes up for the lost one in the count.
			s.beforeRow(1, func() { s.deleteByHand("Person", 0) })
			s.run()
			s.run()
			s.counts(4)
			if summary := s.run(); summary.Unchanged != 4 || len(summary.Warnings) > 0 {
				t.Errorf("it does not settle: %+v", summary)
			}
		})
	}
}

func TestAResumedRunLooksForWhatItHasWritten(t *testing.T) {
	creating := strings.Replace(peopleJob, "properties", "mode: create, properties", 1)
	interrupted := func(t *testing.T, text string) *syncer {
		s := newSyncer(t, text, targettest.Tables{"people": people(6)})
		s.options.BatchSize = 2
		s.crashAt(5)
		s.counts(4)
		return s
	}
	for name, text := range map[string]string{"merging": peopleJob, "creating": creating} {
		t.Run(name+", with all of it there", func(t *testing.T) {
			s := interrupted(t, text)
			if summary := s.run(); summary.Resumed != 4 {
				t.Errorf("summary: %+v", summary)
			}
			s.counts(6)
		})
		t.Run(name+", with all of it gone", func(t *testing.T) {
			s := interrupted(t, text)
			s.deleteByHand("Person", 0, 1, 2, 3)
			s.run()
			s.counts(6)
		})
	}
	t.Run("merging, with one node gone", func(t *testing.T) {
		s := interrupted(t, peopleJob)
		s.deleteByHand("Person", 1)
		s.run()
		s.counts(6)
	})
	t.Run("creating, with one node gone", func(t *testing.T) {
		s := interrupted(t, creating)
		s.deleteByHand("Person", 1)
		s.fails("have been deleted since")
		s.counts(3)
	})
}

func TestAJobWithACursorIsNotStuckAfterACrashInItsStatements(t *testing.T) {
	s := newSyncer(t, strings.Replace(peopleJob, "people}}", "people, cursor: id}}", 1)+"\nafter: ['"+targettest.CreateLog+"', '"+targettest.DeleteLog+"']",
		targettest.Tables{"people": people(3)})
	s.run()
	s.crashAt(2)
	s.run()
	s.counts(3)
}

func TestAPhaseMakesTheWholeJobForgetWhatItWrote(t *testing.T) {
	ada := targettest.Tables{"people": {{"id": int64(1), "name": "Ada"}}}
	s := newSyncer(t, peopleJob, ada)
	s.run()
	s.tables, s.options.Name.Phase = targettest.Tables{"people": {{"id": int64(1), "name": "Typo"}}}, run.PhaseNodes
	s.run()
	s.tables, s.options.Name.Phase = ada, ""
	s.run()
	s.holds("(Person {id:1,name:Ada})")
}

func TestAConstantInAKeyKeepsTenantsApart(t *testing.T) {
	tenant := func(name string) string {
		return strings.Replace(withDeletes(peopleJob), "key: [id]", "key: {id: id, tenant: {value: "+name+"}}", 1)
	}
	for _, mirror := range []string{"", "mirror: true\n"} {
		s := newSyncer(t, mirror+tenant("a"), targettest.Tables{"people": people(1)})
		s.run()
		s.use(mirror + tenant("b")) // Even under the same name.
		s.tables["people"] = people(3)
		s.run()
		s.tables["people"] = people(2)
		s.run()
		s.holds("(Person {id:0,tenant:a})", "(Person {id:0,tenant:b})", "(Person {id:1,tenant:b})")
	}
}

func TestANullInThePlaceOfAMapRemovesItsProperties(t *testing.T) {
	graz := row{"id": int64(1), "home": row{"city": "Graz", "at": row{"floor": int64(2)}}, "home_page": "kept"}
	nowhere := row{"id": int64(1), "home": nil, "home_page": "kept"}
	for _, mirror := range []string{"", "mirror: true\n"} {
		for _, properties := range []string{"[home, home_page]", "all"} {
			text := mirror + strings.Replace(peopleJob, "[name]", properties, 1)
			s := newSyncer(t, text, targettest.Tables{"people": {graz, nowhere}})
			s.run()
			s.holds("(Person {home_page:kept,id:1})")

			s = newSyncer(t, text, targettest.Tables{"people": {graz}})
			s.run()
			s.tables["people"] = []row{nowhere}
			s.run()
			s.holds("(Person {home_page:kept,id:1})")
		}
	}
}

const bossJob = peopleJob + `
relationships: [{source: people, type: REPORTS_TO, start: {label: Person, key: [id]}, end: {label: Person, key: {id: boss}}, properties: []}]`

func TestARelationshipThatMovesIsNoMassDeletion(t *testing.T) {
	s := newSyncer(t, withDeletes(bossJob), targettest.Tables{"people": people(3)})
	s.tables["people"][0]["boss"] = int64(1)
	s.run()
	s.tables["people"][0]["boss"] = int64(2)
	s.run()
	s.holds("(Person {id:0})", "(Person {id:0})-REPORTS_TO->(Person {id:2})", "(Person {id:1})", "(Person {id:2})")
	s.tables["people"][0]["boss"] = nil
	if _, err := s.try(); !errors.Is(err, state.ErrMassDelete) {
		t.Errorf("losing the only one: %v", err)
	}
}

func TestRowsThatAreFoldedOrLackAnEndAreCounted(t *testing.T) {
	for _, mirror := range []string{"", "mirror: true\n"} {
		s := newSyncer(t, mirror+`
sources: {paid: {location: paid}}
relationships:
  - {source: paid, type: PAID, properties: [amount], start: {label: P, key: {id: from}, missing: create}, end: {label: P, key: {id: to}, missing: create}}`,
			targettest.Tables{"paid": {{"from": "a", "to": "b", "amount": int64(10)}, {"from": "a", "to": "b", "amount": int64(25)}, {"from": "a", "to": nil}}})
		summary := s.run()
		if summary.Folded != 1 || summary.NullEnds != 1 {
			t.Errorf("summary: %+v", summary)
		}
		s.mentions(summary.Warnings, `amount of (:P {id: "a"})-[:PAID]->(:P {id: "b"})`, "row_key")

		s.tables["paid"][0]["amount"], s.options.Full = int64(25), true
		if summary := s.run(); summary.Folded != 1 || len(summary.Warnings) > 0 {
			t.Errorf("with equal rows: %+v", summary)
		}
	}
}

func TestKeysThatAreEmptyOrOfTwoTypesAreWarnedOf(t *testing.T) {
	s := newSyncer(t, peopleJob, targettest.Tables{"people": {{"id": ""}, {"id": ""}}})
	s.mentions(s.run().Warnings, "people:1", "null:")

	s = newSyncer(t, peopleJob, targettest.Tables{"people": {{"id": int64(1)}, {"id": "1"}}})
	s.mentions(s.run().Warnings, "two types", "in the rows")

	s = newSyncer(t, peopleJob, targettest.Tables{"people": {{"id": "1"}}})
	s.must(targettest.Write(t.Context(), s.db, "nodes: [{source: rows, label: Person, key: [id]}]", row{"id": int64(1)}))
	s.mentions(s.run().Warnings, "two types", "and the database")
}

type queue struct{ graph.RowReader }

func (queue) Ack(int64) error        { return nil }
func (queue) DeadLetter(int64) error { return nil }

type partial struct{ graph.RowReader }

func (partial) MayBePartial() string { return "row security is on" }

// wrapReaders has the runs read through a wrapper.
func (s *syncer) wrapReaders(wrap func(graph.RowReader) graph.RowReader) {
	usual := s.open
	s.open = func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		reader, err := usual(ctx, location, o)
		return wrap(reader), err
	}
}

func TestARunThatDeletesRefusesAQueueBehindAnAlias(t *testing.T) {
	for _, text := range []string{withDeletes(peopleJob), "mirror: true\n" + peopleJob} {
		s := newSyncer(t, text, targettest.Tables{"people": people(2)})
		s.run()
		s.wrapReaders(func(reader graph.RowReader) graph.RowReader { return queue{reader} })
		s.fails("job.yaml:", "a queue")
		s.counts(2)
	}
}

func TestARunNeverDeletesAfterAReadThatMayBePartial(t *testing.T) {
	for _, text := range []string{withDeletes(peopleJob), "mirror: true\n" + peopleJob} {
		s := newSyncer(t, text, targettest.Tables{"people": people(5)})
		s.wrapReaders(func(reader graph.RowReader) graph.RowReader { return partial{reader} })
		s.run()
		s.tables["people"], s.options.AllowMassDelete = people(4), true
		s.fails("row security is on", "--allow-partial-read")
		s.counts(5)
		s.options.AllowPartialRead = true
		s.run()
		s.counts(4)
	}
}
