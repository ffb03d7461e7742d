package simulation

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
)

var (
	oddLabels = []string{"A", "B `b` \\u0060) //"}
	oddTypes  = []string{"R", "S]->() `s`"}
)

// MergeCase is a random job that is no mirror, with the rows of a few runs, which change in part or not at all.
type MergeCase struct {
	Spec   *job.Job
	Rounds []targettest.Tables
	// Options lack only the state folder.
	Options run.Options
	// Existing says that the database is not empty at first.
	Existing bool
	text     string
}

// NewMergeCase draws a case.
func NewMergeCase(seed uint64) (*MergeCase, error) {
	d := newDice(seed, 4)
	c := &MergeCase{}
	for c.Spec == nil || mapper.Check(c.Spec, nil).Err() != nil {
		var err error
		c.text = d.mergeJob()
		c.Spec, err = targettest.ParseJob(c.text)
		if err != nil {
			return nil, err
		}
	}
	first := targettest.Tables{"s": d.mergeRows(), "t": d.mergeRows()}
	second := targettest.Tables{}
	for _, name := range []string{"s", "t"} {
		second[name] = append(slices.Clone(first[name][d.IntN(2):]), d.mergeRows()[:d.IntN(3)]...)
	}
	c.Rounds = []targettest.Tables{first, second, second}
	c.Existing = d.oneIn(2)
	c.Options = run.Options{Memory: pick[int64](d, targettest.SmallMemory, targettest.SmallMemory, 2000), NoConstraints: d.oneIn(3)}
	c.Options.Name.Job, c.Options.BatchSize, c.Options.Workers = "property", pick(d, 1, 3, 100), pick(d, 1, 3)
	return c, nil
}

func (c *MergeCase) String() string {
	o := c.Options
	return fmt.Sprintf("existing data: %t, no constraints: %t, batch size: %d, workers: %d\n%s", c.Existing, o.NoConstraints, o.BatchSize, o.Workers, c.text)
}

func (d dice) name(names []string, field string) any {
	if d.oneIn(4) {
		return row{"field": field}
	}
	return pick(d, names[0], names[0], names[1])
}

func (d dice) mergeJob() string {
	var nodes, relationships []row
	keyName := func() string { return pick(d, "id", "id", "id", "code") }
	properties := func() any {
		return pick[any](d, []string{"p"}, []string{"p", "q`"}, row{"p": "q`", "code": "b"}, "all", []string{})
	}
	for range 1 + d.IntN(2) {
		key := keyName()
		node := row{"source": pick(d, "s", "t"), "label": d.name(oddLabels, "label"), "key": row{key: "a"}, "properties": properties()}
		if key == "code" {
			node["properties"] = []string{"p"}
		}
		if d.oneIn(3) {
			node["extra_labels"] = []any{d.name(oddLabels, "other")}
		}
		if d.oneIn(8) {
			node["mode"] = "create"
		}
		nodes = append(nodes, node)
	}
	end := func(field, labelField string) row {
		return row{"label": d.name(oddLabels, labelField), "key": row{keyName(): field}, "missing": pick(d, "reject", "create", "create", "skip")}
	}
	for range 1 + d.IntN(2) {
		relationship := row{"source": pick(d, "s", "t"), "type": d.name(oddTypes, "type"), "start": end("a", "label"), "end": end("b", "other"), "properties": properties()}
		if d.oneIn(3) {
			relationship["key"] = row{"n": "k"}
		}
		if d.oneIn(6) {
			relationship["mode"] = "create"
		}
		relationships = append(relationships, relationship)
	}
	return yamlOf(row{"sources": row{"s": row{"location": "s"}, "t": row{"location": "t"}}, "nodes": nodes, "relationships": relationships})
}

func (d dice) mergeRows() (rows []row) {
	key := func() any {
		if d.oneIn(12) {
			return pick[any](d, 1.0, 2.0, "1", nil)
		}
		return int64(d.IntN(5))
	}
	for range 4 + d.IntN(10) {
		r := row{
			"a": key(), "b": key(), "k": int64(d.IntN(2)), "p": pick[any](d, "x", "y", int64(3), nil), "q`": pick[any](d, 0.5, []any{"z"}, nil),
			"label": pick(d, oddLabels...), "other": pick(d, oddLabels...), "type": pick(d, oddTypes...),
		}
		if d.oneIn(2) {
			r[pick(d, "u", "v", "w", "x", "y")] = pick[any](d, true, nil)
		}
		rows = append(rows, r)
	}
	return rows
}

// WriteExisting writes what the database holds before the first run.
func (c *MergeCase) WriteExisting(ctx context.Context, db targettest.Database) error {
	if !c.Existing {
		return nil
	}
	label, _ := json.Marshal(oddLabels[1]) // A text always has a JSON form.
	return targettest.Write(ctx, db, `
nodes:
  - {source: rows, where: n == 0, label: A, key: {id: {value: 1.0}}, properties: {old: {value: 1}, p: {value: old}}}
  - {source: rows, where: n == 0, label: A, extra_labels: [`+string(label)+`], key: {id: {value: 2}}, properties: {code: {value: 1}}}
relationships:
  - {source: rows, type: R, key: [n], properties: [old], start: {label: A, key: {id: {value: 1}}}, end: {label: A, key: {id: {value: 2}}}}`,
		row{"n": int64(0), "old": int64(1)}, row{"n": int64(1)})
}

// Check runs the case on an empty database, and holds each round against the oracle, and the first against the graph
// that the job gives with no database.
func (c *MergeCase) Check(ctx context.Context, db targettest.Database, stateDir string) error {
	if err := c.WriteExisting(ctx, db); err != nil {
		return err
	}
	o := newOracle(db.Elements())
	for round, tables := range c.Rounds {
		rejects := &targettest.Rejects{}
		options := c.Options
		options.Rejects, options.StateDir = rejects, stateDir
		err := run.Job(ctx, db, c.Spec, tables.Open, options)
		if err != nil {
			return fmt.Errorf("round %d: %w", round, err)
		}
		o.unique, err = constraintsOf(ctx, db)
		if err != nil {
			return err
		}
		want := &targettest.Rejects{Rows: o.merge(c.Spec, rowsOf(tables))}
		if err := compare(db.Elements(), o.elements()); err != nil {
			return fmt.Errorf("round %d: %w", round, err)
		}
		if !slices.Equal(rejects.Origins(), slices.Compact(want.Origins())) {
			return fmt.Errorf("round %d rejected %v, want %v", round, rejects.Origins(), want.Origins())
		}
		if round == 0 && !c.Existing && !o.constrained {
			if err := c.checkOffline(ctx, o); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *MergeCase) checkOffline(ctx context.Context, o *oracle) error {
	reader, err := jobgraph.Open(ctx, c.Spec, c.Rounds[0].Open, jobgraph.Options{Memory: c.Options.Memory, Rejects: &targettest.Rejects{}})
	if err != nil {
		return err
	}
	elements, err := graphtest.Drain(ctx, reader)
	if err != nil {
		return err
	}
	if err := compare(elements, o.elements()); err != nil {
		return fmt.Errorf("with no database: %w", err)
	}
	return nil
}

func constraintsOf(ctx context.Context, db targettest.Database) (unique []*graph.SchemaRule, err error) {
	session, err := db.Begin(ctx, target.Options{})
	if err != nil {
		return nil, err
	}
	for _, rule := range session.Rules() {
		if rule.Kind == graph.UniqueConstraint {
			unique = append(unique, rule)
		}
	}
	return unique, session.End(ctx, nil, nil)
}

func rowsOf(tables targettest.Tables) map[string][]graph.Row {
	rows := map[string][]graph.Row{}
	for name, table := range tables {
		for i, values := range table {
			rows[name] = append(rows[name], graph.Row{Values: values, Origin: graph.Origin{Source: name, Line: int64(i + 1)}})
		}
	}
	return rows
}
