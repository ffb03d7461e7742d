package graphferry_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func writeGraph(t *testing.T, path string, o formats.Options, elements ...graph.Element) {
	t.Helper()
	_, err := formats.Export(t.Context(), path, graphtest.Reader(elements...), o)
	check(t, err)
}

func importInto(t *testing.T, db *neo4jtest.DB, location string) (warnings []string) {
	t.Helper()
	db.Wipe()
	var options graphferry.ImportOptions
	options.Neo4j.URI = db.URI
	result, err := graphferry.Import(t.Context(), location, options)
	check(t, err)
	return result.Warnings
}

func wantSchema(t *testing.T, db *neo4jtest.DB, want string) {
	t.Helper()
	var got []string
	for _, rule := range graphtest.Only[*graph.SchemaRule](graphtest.Snapshot(t, db.DB)) {
		got = append(got, string(rule.Kind)+" "+rule.Name)
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("got the schema %q, want %s", got, want)
	}
}

func rule(kind graph.SchemaKind, name, label, property string) *graph.SchemaRule {
	return &graph.SchemaRule{Kind: kind, Name: name, Tokens: []string{label}, Properties: []string{property}}
}

func TestVectorIndexesCrossBetween526AndTheLatestRelease(t *testing.T) {
	longTerm := configuredServer(t)
	if longTerm.Version() != string(neo4jtest.LongTerm) {
		t.Skip("the usual server is not 5.26")
	}
	latest := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	inFolder(t, nil)
	latest.Run("CREATE (:Doc {a: [1.0, 0.0], b: [0.0, 1.0]})")
	latest.Run("CREATE VECTOR INDEX a FOR (n:Doc) ON (n.a) OPTIONS {indexConfig: {`vector.dimensions`: 2, `vector.hnsw.m`: 32}}")
	latest.Run("CREATE VECTOR INDEX b FOR (n:Doc) ON (n.b) OPTIONS {indexConfig: {`vector.quantization.type`: 'none'}}")
	latest.Run("CREATE INDEX later FOR (n:Doc) ON (n.c)")
	_, err := graphferry.Export(t.Context(), "latest.cypher", graphferry.ExportOptions{From: latest.URI})
	check(t, err)

	for _, location := range []string{latest.URI, "latest.cypher"} {
		wantWarnings(t, importInto(t, longTerm, location),
			"index a was made without the options {`vector.default_search_expansion_factor`: 3.0, `vector.quantization.type`: 'BINARY'}", "index b was made without")
		wantSchema(t, longTerm, "vector index a, vector index b, range index later")
		options := longTerm.Value("SHOW VECTOR INDEXES YIELD name, options ORDER BY name " +
			"RETURN collect([options.indexConfig.`vector.hnsw.m`, options.indexConfig.`vector.quantization.enabled`])")
		if graph.Text(options) != "[[32,true],[16,false]]" {
			t.Errorf("got the options %v", options)
		}
		wantSame(t, latest.URI, longTerm.URI)
	}
	wantWarnings(t, importInto(t, latest, longTerm.URI))
	wantSame(t, longTerm.URI, latest.URI)

	latest.Run("DROP INDEX b")
	latest.Run("CREATE VECTOR INDEX b FOR (n:Doc) ON (n.b)")
	result, err := graphferry.Diff(t.Context(), longTerm.URI, latest.URI, graphferry.DiffOptions{})
	if err != nil || result.Total != 1 {
		t.Errorf("an index with quantization against one without: got %+v, %v", result.Report, err)
	}
}

func TestAnotherServersRulesAreWeakenedOrLeftOutAndTheRestIsMade(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, nil)
	typed, recent := rule(graph.TypeConstraint, "typed", "P", "id"), rule(graph.TypeConstraint, "recent", "P", "v")
	typed.PropertyType, recent.PropertyType = "INTEGER", "VECTOR<FLOAT32 NOT NULL>(3)"
	linkKey := rule(graph.KeyConstraint, "link_key", "R", "ref")
	linkKey.OnRelationships = true
	words := rule(graph.FulltextIndex, "words", "P", "text")
	words.Config = map[string]any{"fulltext.analyzer": "from-a-plugin", "fulltext.eventually_consistent": true}
	elements := []graph.Element{
		rule(graph.ExistsConstraint, "named", "P", "name"), rule(graph.KeyConstraint, "key", "P", "id"), typed, recent, linkKey, words,
		rule(graph.RangeIndex, "plain", "P", "name"), &graph.Node{ID: "1", Labels: []string{"P"}},
	}
	writeGraph(t, "g.jsonl", formats.Options{}, elements...)
	writeGraph(t, "g.cypher", formats.Options{}, elements...)
	writeGraph(t, "merge.cypher", formats.Options{Merge: true}, elements...)
	writeGraph(t, "bulk", formats.Options{Format: "admin-csv"}, elements...)
	for _, location := range []string{"g.jsonl", "g.cypher", "merge.cypher", "bulk/schema.cypher"} {
		wantWarnings(t, importInto(t, db, location), "constraint key was made a uniqueness constraint", "link_key was made a uniqueness constraint",
			"named was left out: only Enterprise", "typed was left out", "recent was left out", "words was made without the options {`fulltext.analyzer`: 'from-a-plugin'}")
		wantSchema(t, db, "unique constraint key, unique constraint link_key, range index plain, fulltext index words")
	}
}

func TestAForeignScriptsEnterpriseConstraintsDoNotStopItOnCommunity(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, map[string]string{"apoc.cypher": `:begin
CREATE CONSTRAINT pair FOR (node:P) REQUIRE (node.a, node.key) IS NODE KEY;
create constraint for (n:P) require n.name is not null;
CREATE CONSTRAINT typed FOR (n:P) REQUIRE n.age :: INTEGER;
CREATE CONSTRAINT plain FOR (n:P) REQUIRE n.key IS UNIQUE;
:commit
CREATE (:P);
`})
	wantWarnings(t, importInto(t, db, "apoc.cypher"), "pair was made a uniqueness constraint", `n.name is not null" was left out`, "typed was left out")
	wantSchema(t, db, "unique constraint pair, unique constraint plain")
	db.WantCounts(1, 0)
}

func TestAConstraintThatTheDataBreaksFailsTheImportAfterTheOtherRules(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, nil)
	twin := func(id string) graph.Element {
		return &graph.Node{ID: id, Labels: []string{"P"}, Properties: map[string]any{"id": int64(1)}}
	}
	for _, name := range []string{"g.jsonl", "g.cypher"} {
		db.Wipe()
		writeGraph(t, name, formats.Options{}, rule(graph.UniqueConstraint, "id", "P", "id"), rule(graph.RangeIndex, "later", "P", "name"), twin("1"), twin("2"))
		_, err := graphferry.Import(t.Context(), name, graphferry.ImportOptions{})
		if err == nil || !strings.Contains(err.Error(), "CREATE CONSTRAINT `id`") {
			t.Errorf("%s: got %v", name, err)
		}
		wantSchema(t, db, "range index later")
	}
}

func TestARuleThatTheUserMayNotCreateIsNotLeftOutInPassing(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, nil)
	writeGraph(t, "g.jsonl", formats.Options{}, rule(graph.RangeIndex, "plain", "P", "name"))
	member := testproxy.NewMember(t, db.URI)
	member.Refuse(1, "Neo.ClientError.Security.Forbidden", "Schema operation 'create_index' is not allowed", func(r testproxy.Request) bool {
		return strings.Contains(r.Statement, "INDEX `plain`")
	})
	var options graphferry.ImportOptions
	options.Neo4j.URI = member.URI()
	if _, err := graphferry.Import(t.Context(), "g.jsonl", options); err == nil || !strings.Contains(err.Error(), "not allowed") {
		t.Errorf("got %v", err)
	}
}

func TestAFailedIndexStopsNoRunAndNoImport(t *testing.T) {
	db := configuredServer(t)
	const job = "version: 1\nsources: {rows: {location: rows.csv}}\nnodes: [{source: rows, label: LABEL, key: [text]}]"
	inFolder(t, map[string]string{
		"rows.csv": "text,n\na,1\n", "other.yaml": strings.Replace(job, "LABEL", "Other", 1), "essay.yaml": strings.Replace(job, "LABEL", "Essay", 1),
	})
	failIndex(t, db)
	const failed = "the index long is FAILED, so no query can use it (Property value is too large"
	result, err := graphferry.Run(t.Context(), "other.yaml", graphferry.RunOptions{})
	check(t, err)
	wantWarnings(t, result.Warnings, failed)
	result, err = graphferry.Run(t.Context(), "essay.yaml", graphferry.RunOptions{})
	check(t, err)
	wantWarnings(t, result.Warnings, failed, "finding Essay nodes by text scans them all")

	// The first release exported a failed index like any other.
	essay := &graph.Node{ID: "1", Labels: []string{"Essay"}, Properties: map[string]any{"text": strings.Repeat("x", 10_000)}}
	for _, name := range []string{"g.jsonl", "g.cypher"} {
		writeGraph(t, name, formats.Options{}, rule(graph.RangeIndex, "long", "Essay", "text"), rule(graph.RangeIndex, "sound", "Essay", "n"), essay)
		result, err := graphferry.Import(t.Context(), name, graphferry.ImportOptions{Append: true})
		check(t, err)
		wantWarnings(t, result.Warnings, failed, "long was left out")
		if db.Value("SHOW INDEXES YIELD name, state WHERE name = 'long' RETURN state") != "FAILED" {
			t.Error("the import changed an index that it had found")
		}
	}
	for _, name := range []string{"g.jsonl", "g.cypher"} {
		wantWarnings(t, importInto(t, db, name), "long was left out: the server failed to build it (Property value is too large")
		wantSchema(t, db, "range index sound")
		db.WantCounts(1, 0)
	}
}

func TestAStrictImportEndsAndThenFailsIfAnythingWasLost(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, nil)
	node := func(value any) graph.Element { return &graph.Node{ID: "1", Properties: map[string]any{"p": value}} }
	for want, elements := range map[string][]graph.Element{
		"":                   {rule(graph.RangeIndex, "plain", "P", "name"), node("text")},
		"named was left out": {rule(graph.ExistsConstraint, "named", "P", "name"), node("text")},
		"become text":        {node(graph.UUID{})},
	} {
		for _, name := range []string{"g.jsonl", "g.cypher"} {
			db.Wipe()
			writeGraph(t, name, formats.Options{Overwrite: true}, elements...)
			_, err := graphferry.Import(t.Context(), name, graphferry.ImportOptions{Strict: true})
			if (err != nil) != (want != "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
			db.WantCounts(1, 0)
			if names := runNames(t, db); len(names) > 0 {
				t.Errorf("%s: the runs %q are unfinished", name, names)
			}
		}
	}
}

func TestAStrictImportFailsForWhatItsSourceLeavesOut(t *testing.T) {
	db := configuredServer(t)
	old := neo4jtest.EmptyOn(t, neo4jtest.Oldest)
	failIndex(t, old)
	_, err := graphferry.Import(t.Context(), old.URI, graphferry.ImportOptions{Strict: true})
	if err == nil || !strings.Contains(err.Error(), "the index long is left out") {
		t.Errorf("got %v", err)
	}
	db.WantCounts(1, 0)
}

func TestAllThatWritesNamesTheVersionThatItNeedsOn44(t *testing.T) {
	old := neo4jtest.EmptyOn(t, neo4jtest.Oldest)
	inFolder(t, map[string]string{
		"rows.csv": "id,n\n1,1\n", "g.cypher": "CREATE ();",
		"job.yaml": "version: 1\nsources: {rows: {location: rows.csv}}\nnodes: [{source: rows, label: P, key: [id]}]",
	})
	writeGraph(t, "g.jsonl", formats.Options{}, &graph.Node{ID: "1"})
	ctx := t.Context()
	var o graphferry.Options
	o.Neo4j.URI = old.URI
	batches := neo4j.NewBatchWriter(old.DB, neo4j.BatchWriterOptions{})
	defer batches.Close()
	failures := []error{
		errorOf(graphferry.Run(ctx, "job.yaml", graphferry.RunOptions{Options: o, StateDir: t.TempDir()})),
		errorOf(graphferry.Run(ctx, "job.yaml", graphferry.RunOptions{Options: o, StateDir: t.TempDir(), DryRun: true})),
		errorOf(graphferry.Import(ctx, "g.jsonl", graphferry.ImportOptions{Options: o})),
		errorOf(graphferry.Import(ctx, "g.cypher", graphferry.ImportOptions{Options: o})),
		errorOf(graphferry.Iterate(ctx, "rows.csv", neo4j.Statement{Cypher: "CREATE ()"}, graphferry.IterateOptions{Options: o})),
		neo4j.Loop(ctx, old.DB, "CREATE () RETURN 0", nil, neo4j.Options{}),
		neo4j.Expire(ctx, old.DB, neo4j.Expiry{Label: "P", Property: "until"}, pipeline.Options{}),
		errorOf(neo4j.Status(ctx, old.DB)),
		neo4j.Forget(ctx, old.DB, "job"),
		errorOf(batches.Write(ctx, "CREATE ()", nil)),
	}
	for _, err := range failures {
		wantUsageError(t, err, "is Neo4j 4.4.44, and this needs 5.26 or later")
	}
	if nodes := old.Value("MATCH (n) RETURN count(n)"); nodes != int64(0) || len(old.Run("SHOW CONSTRAINTS")) > 0 {
		t.Errorf("%v nodes, or a constraint, were written", nodes)
	}
}

func errorOf[T any](_ T, err error) error { return err }
