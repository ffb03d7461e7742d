package neo4j_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

var (
	oddLabels = []string{"A", "B `b` \\u0060) //"}
	oddTypes  = []string{"R", "S]->() `s`"}
)

type dice struct{ *rand.Rand }

func pick[T any](d dice, options ...T) T { return options[d.IntN(len(options))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) name(names []string, field string) any {
	if d.oneIn(4) {
		return row{"field": field}
	}
	return pick(d, names[0], names[0], names[1])
}

func (d dice) properties() any {
	return pick[any](d, []string{"p"}, []string{"p", "q`"}, row{"p": "q`", "code": "b"}, "all", []string{})
}

func (d dice) job() string {
	var nodes, relationships []row
	keyName := func() string { return pick(d, "id", "id", "id", "code") }
	for range 1 + d.IntN(2) {
		node := row{"source": pick(d, "s", "t"), "label": d.name(oddLabels, "label"), "key": row{keyName(): "a"}, "properties": d.properties()}
		if _, isCode := node["key"].(row)["code"]; isCode {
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
	for range 1 + d.IntN(2) {
		end := func(field, labelField string) row {
			return row{"label": d.name(oddLabels, labelField), "key": row{keyName(): field}, "missing": pick(d, "reject", "create", "create", "skip")}
		}
		relationship := row{
			"source": pick(d, "s", "t"), "type": d.name(oddTypes, "type"), "start": end("a", "label"), "end": end("b", "other"), "properties": d.properties(),
		}
		if d.oneIn(3) {
			relationship["key"] = row{"n": "k"}
		}
		if d.oneIn(6) {
			relationship["mode"] = "create"
		}
		relationships = append(relationships, relationship)
	}
	text := "sources: {s: {location: s}, t: {location: t}}\n"
	for name, mappings := range map[string][]row{"nodes": nodes, "relationships": relationships} {
		encoded, _ := json.Marshal(mappings)
		text += name + ": " + string(encoded) + "\n"
	}
	return text
}

func (d dice) key() any {
	if n := int64(d.IntN(5)); !d.oneIn(12) {
		return n
	}
	return pick[any](d, 1.0, 2.0, "1", nil)
}

func (d dice) rows() []row {
	var rows []row
	for range 4 + d.IntN(10) {
		r := row{
			"a": d.key(), "b": d.key(), "k": int64(d.IntN(2)), "p": pick[any](d, "x", "y", int64(3), nil), "q`": pick[any](d, 0.5, []any{"z"}, nil),
			"label": pick(d, oddLabels...), "other": pick(d, oddLabels...), "type": pick(d, oddTypes...),
		}
		if d.oneIn(2) {
			r[pick(d, "u", "v", "w", "x", "y")] = pick[any](d, true, nil)
		}
		rows = append(rows, r)
	}
	return rows
}

// naive runs a job in the plainest way: a transaction for each element of each row. It returns the bad rows.
func naive(t *testing.T, db *neo4jtest.DB, spec *job.Job, data tables) (rejected []string, constrained bool) {
	params := row{}
	pattern := func(variable, label string, key []mapper.Property) string {
		var fields []string
		for _, p := range key {
			params[variable+p.Name] = p.Value
			fields = append(fields, p.Name+": $"+variable+p.Name)
		}
		return variable + cypher.Labels(label) + " {" + strings.Join(fields, ", ") + "}"
	}
	run := func(statement string, properties []mapper.Property) ([]row, error) {
		params["properties"] = row{}
		for _, p := range properties {
			params["properties"].(row)[p.Name] = p.Value
		}
		return db.Query(t.Context(), statement, params)
	}
	verb := map[job.Mode]string{job.ModeMerge: "MERGE", job.ModeCreate: "CREATE"}
	reject := func(r graph.Row) { rejected = append(rejected, r.Origin.String()) }
	good := map[string][]graph.Row{}
	for name, rows := range data {
		for i, values := range rows {
			r, bad := graph.Row{Values: values, Origin: graph.Origin{Source: name, Line: int64(i + 1)}}, false
			for _, n := range spec.Nodes {
				_, err := mapper.NewNodeMapper(n, nil).Map(r)
				bad = bad || n.Source == name && err != nil
			}
			if bad {
				reject(r)
			} else {
				good[name] = append(good[name], r)
			}
		}
	}
	for _, spec := range spec.Nodes {
		for _, r := range good[spec.Source] {
			nodes, _ := mapper.NewNodeMapper(spec, nil).Map(r)
			statement := verb[spec.Mode] + " (" + pattern("n", nodes[0].Label, nodes[0].Key) + ") SET n += $properties"
			if extra := nodes[0].ExtraLabels; len(extra) > 0 {
				statement += ", n" + cypher.Labels(extra...)
			}
			if _, err := run(statement, nodes[0].Properties); err != nil {
				wantError(t, err, "ConstraintValidationFailed")
				constrained = true
				reject(r)
			}
		}
	}
	for _, spec := range spec.Relationships {
		for _, r := range good[spec.Source] {
			mapped, err := mapper.NewRelationshipMapper(spec, nil).Map(r)
			if succeed(t, err); len(mapped) == 0 {
				continue
			}
			m, finds, makes := mapped[0], "", ""
			for i, end := range []mapper.End{m.Start, m.End} {
				node, missing := "("+pattern("ab"[i:i+1], end.Label, end.Key)+") ", []job.End{spec.Start, spec.End}[i].Missing
				if missing == job.MissingCreate {
					makes += "MERGE " + node
					continue
				}
				finds += "MATCH " + node
				if found, err := run("MATCH "+node+"RETURN 1", nil); err == nil && len(found) == 0 && missing == job.MissingReject {
					reject(r)
				}
			}
			_, err = run(finds+makes+verb[spec.Mode]+" (a)-["+pattern("r", m.Type, m.Key)+"]->(b) SET r += $properties", m.Properties)
			succeed(t, err)
		}
	}
	slices.Sort(rejected)
	return slices.Compact(rejected), constrained
}

// TestRunEqualsRowByRowMerge runs random jobs twice, the second time with fingerprints and partly changed rows.
func TestRunEqualsRowByRowMerge(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range seeds(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d, db := dice{rand.New(rand.NewPCG(seed, 4))}, db.In(t)
			var text string
			var spec *job.Job
			for spec == nil || mapper.Check(spec, nil).Err() != nil {
				text = d.job()
				spec = parseJob(t, text)
			}
			rounds := []tables{{"s": d.rows(), "t": d.rows()}, {}}
			for _, name := range []string{"s", "t"} {
				rounds[1][name] = append(slices.Clone(rounds[0][name][d.IntN(2):]), d.rows()[:d.IntN(3)]...)
			}
			existing := d.oneIn(2)
			reset := func() {
				db.Run("MATCH (n) DETACH DELETE n")
				if existing {
					db.Run("CREATE (a:A {id: 1.0, old: 1, p: 'old'})-[:R {old: 1, n: 0}]->(b:A" + cypher.Labels(oddLabels[1]) + " {id: 2, code: 1}), (a)-[:R {n: 1}]->(b)")
				}
			}
			options := neo4j.RunOptions{Memory: pick[int64](d, 0, 2000), NoConstraints: d.oneIn(3), StateDir: t.TempDir()}
			options.Name, options.BatchSize, options.Workers = "property", pick(d, 1, 3, 100), pick(d, 1, 3)
			// Where rows compete for a unique value, writing unchanged ones again can change who wins.
			options.Full = !options.NoConstraints && (strings.Contains(text, `"code":"b","p"`) || strings.Contains(text, "extra_labels"))
			t.Logf("existing data: %t, options: %+v\n%s", existing, options, text)

			db.Wipe()
			reset()
			var graphs [][]graph.Element
			var rejects []*rejectList
			for _, data := range rounds {
				rejects = append(rejects, &rejectList{})
				options.Rejects = rejects[len(rejects)-1]
				succeed(t, neo4j.Run(t.Context(), db.DB, spec, data.open, options))
				graphs = append(graphs, graphtest.WithoutSchema(graphtest.Snapshot(t, db.DB)))
			}

			reset()
			for round, data := range rounds {
				rejected, constrained := naive(t, db, spec, data)
				want := graphtest.WithoutSchema(graphtest.Snapshot(t, db.DB))
				graphtest.Equal(t, graphs[round], want)
				if !slices.Equal(rejects[round].origins, rejected) {
					t.Fatalf("round %d rejected %v, want %v", round, rejects[round].origins, rejected)
				}
				if round == 0 && !existing && !constrained {
					elements, err := jobgraph.Open(t.Context(), spec, data.open, jobgraph.Options{Memory: options.Memory, Rejects: &rejectList{}})
					succeed(t, err)
					graphtest.Equal(t, graphtest.WithoutSchema(graphtest.ReadAll(t, elements)), want)
				}
			}
		})
	}
}
