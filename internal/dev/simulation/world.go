package simulation

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/pipeline/job"
)

// world is the state of a history.
type world struct {
	Setting
	stats    *Stats
	spec     *job.Job
	jobText  string
	tenanted bool
	// freeKeys is negative if the mirror goes by counts alone, as it does for a large graph.
	freeKeys int64
	told     []func() string

	// tables has each table's rows by id. A row never changes, but is replaced.
	tables   map[string]map[int64]row
	hasExtra map[string]bool
	// clock is the greatest cursor that was given in good order. versions has all that each row has had.
	clock     int64
	versions  map[string]map[int64]bool
	hasFuture bool

	// marked has the job's nodes to which others have added, by identity.
	marked map[string]bool
	// hasStranger says that another tenant's node is there.
	hasStranger bool
	// lost and gained say that others have deleted or added elements of the job's labels since its last success.
	lost, gained bool
	// damaged says that a file in the state folder has been, which a run may find out at any time.
	damaged bool
	restore func()
}

func newWorld(ctx context.Context, seed uint64, in Setting, stats *Stats) (*world, error) {
	d := newDice(seed, 3)
	w := &world{
		Setting: in, stats: stats, freeKeys: pick[int64](d, -1, -1, 0), clock: 100, marked: map[string]bool{},
		tables: map[string]map[int64]row{}, hasExtra: map[string]bool{}, versions: map[string]map[int64]bool{},
	}
	w.jobText, w.tenanted = d.mirrorJob(in.Source)
	var err error
	w.spec, err = targettest.ParseJob(w.jobText)
	if err != nil {
		return nil, err
	}
	for _, table := range tableNames {
		w.tables[table] = map[int64]row{}
		for id := range int64(mostRows) {
			if !d.oneIn(5) {
				w.put(table, id, d.mirrorRow(), w.tick())
			}
		}
		if err := w.store(ctx, table); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// tell adds to the story. The arguments are formatted only if it is told, so they must not change.
func (w *world) tell(format string, args ...any) {
	w.told = append(w.told, func() string { return fmt.Sprintf(format, args...) })
}

func (w *world) story() (lines []string) {
	for _, line := range w.told {
		lines = append(lines, line())
	}
	return lines
}

func (w *world) tick() int64 {
	w.clock++
	return w.clock
}

// put stores a row with a cursor, which may be nil.
func (w *world) put(table string, id int64, values row, version any) {
	values = maps.Clone(values)
	values["id"], values["v"] = id, version
	if !w.Source.HasColumns() {
		values["_id"] = id
	}
	w.tables[table][id] = values
	number, ok := version.(int64)
	if ok {
		w.versionsOf(table, id)[number] = true
	}
	w.tell("%s has %v", table, values)
}

func (w *world) versionsOf(table string, id int64) map[int64]bool {
	name := fmt.Sprint(table, id)
	if w.versions[name] == nil {
		w.versions[name] = map[int64]bool{}
	}
	return w.versions[name]
}

func (w *world) rowsOf(table string) (rows []row) {
	for _, id := range slices.Sorted(maps.Keys(w.tables[table])) {
		values := w.tables[table][id]
		if w.hasExtra[table] {
			values = maps.Clone(values)
			values["extra"] = "default"
		}
		rows = append(rows, values)
	}
	return rows
}

func (w *world) store(ctx context.Context, table string) error {
	return w.Source.Store(ctx, table, w.rowsOf(table), w.hasExtra[table])
}

// versionFor draws the cursor of a row that changes: mostly the next, but also null, one from the future, one that was
// committed late, or the last again. A row keeps its own only in the last case.
func (w *world) versionFor(d dice, table string, id int64) any {
	late := w.clock - 1 - int64(d.IntN(20))
	switch d.IntN(10) {
	case 0:
		return nil
	case 1:
		w.hasFuture = true
		return w.tick() + 1000
	case 2, 3:
		if !w.versionsOf(table, id)[late] {
			return late
		}
	case 4:
		if !w.hasFuture {
			return w.clock
		}
	}
	return w.tick()
}

// changeRow inserts, updates, spoils, renumbers or deletes a row.
func (w *world) changeRow(ctx context.Context, d dice) error {
	table, id, drawn := pick(d, tableNames...), int64(d.IntN(mostRows)), d.mirrorRow()
	old := w.tables[table][id]
	choice := d.IntN(12)
	switch {
	case old == nil || choice == 0:
		w.put(table, id, drawn, w.versionFor(d, table, id))
	case choice <= 3:
		delete(w.tables[table], id)
		w.tell("%s loses row %d", table, id)
	case choice == 4:
		other := int64(d.IntN(mostRows))
		delete(w.tables[table], id)
		w.tell("%s loses row %d", table, id)
		w.put(table, other, old, w.versionFor(d, table, other))
	default:
		field := pick(d, "a", "a", "b", "half", "list", "p", "kind", "rank", "home", "n")
		if field == "n" {
			drawn["n"] = "no number"
		}
		changed := maps.Clone(old)
		changed["n"], changed[field] = "1", drawn[field]
		w.put(table, id, changed, w.versionFor(d, table, id))
	}
	return w.store(ctx, table)
}

// changeColumns adds a column with a default, or drops it. No cursor moves.
func (w *world) changeColumns(ctx context.Context, d dice) error {
	if !w.Source.HasColumns() {
		return nil
	}
	table := pick(d, tableNames...)
	w.hasExtra[table] = !w.hasExtra[table]
	w.tell("%s has the column extra: %t", table, w.hasExtra[table])
	return w.store(ctx, table)
}

// firstLoad returns the graph that the sources would give now, beside the places that others have made, and the rows
// that would be rejected.
func (w *world) firstLoad(current []graph.Element) (*oracle, []string) {
	o := newOracle(slices.DeleteFunc(slices.Clone(current), func(e graph.Element) bool { return !hasLabel(e, place) }))
	return o, namesOf(o.merge(w.spec, w.sourceRows()))
}

func (w *world) sourceRows() map[string][]graph.Row {
	rows := map[string][]graph.Row{}
	for table := range w.spec.Sources {
		for _, values := range w.rowsOf(table) {
			rows[table] = append(rows[table], graph.Row{Values: values, Origin: graph.Origin{Source: table}})
		}
	}
	return rows
}

// namesOf names rows by their tables and ids, sorted, each once.
func namesOf(rows []graph.Row) (names []string) {
	for _, r := range rows {
		names = append(names, fmt.Sprint(tableOf(r.Origin), " ", r.Values["id"]))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func hasLabel(element graph.Element, label string) bool {
	n, isNode := element.(*graph.Node)
	return isNode && slices.Contains(n.Labels, label)
}
