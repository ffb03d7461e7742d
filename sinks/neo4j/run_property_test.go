package neo4j_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// naive runs a job in the plainest way: a transaction for each element of each row. It returns the bad rows.
func naive(t *testing.T, db *neo4jtest.DB, spec *job.Job, data targettest.Tables) (rejected []string) {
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
	return slices.Compact(rejected)
}

// TestRunEqualsRowByRowMerge runs random jobs again and again, with fingerprints, on rows that change in part.
func TestRunEqualsRowByRowMerge(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range simulation.Seeds(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			db := db.In(t)
			c, err := simulation.NewMergeCase(seed)
			succeed(t, err)
			t.Log(c)
			options := neo4j.RunOptions{Memory: c.Options.Memory, NoConstraints: c.Options.NoConstraints, StateDir: t.TempDir()}
			options.Name, options.BatchSize, options.Workers = "property", c.Options.BatchSize, c.Options.Workers
			target := targettest.InNeo4j(t, db)
			succeed(t, c.WriteExisting(t.Context(), target))
			rounds := c.Rounds[:2]
			var graphs [][]graph.Element
			var rejects []*rejectList
			for _, data := range rounds {
				rejects = append(rejects, &rejectList{})
				options.Rejects = rejects[len(rejects)-1]
				succeed(t, neo4j.Run(t.Context(), db.DB, c.Spec, data.Open, options))
				graphs = append(graphs, target.Elements())
			}

			db.Run("MATCH (n) DETACH DELETE n")
			succeed(t, c.WriteExisting(t.Context(), target))
			for round, data := range rounds {
				rejected := naive(t, db, c.Spec, data)
				graphtest.Equal(t, graphs[round], target.Elements())
				if !slices.Equal(rejects[round].origins, rejected) {
					t.Fatalf("round %d rejected %v, want %v", round, rejects[round].origins, rejected)
				}
			}
		})
	}
}
