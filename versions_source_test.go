package graphferry_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/neo4j"
)

// wantWarnings fails the test unless there is one warning for each of the texts, which holds it.
func wantWarnings(t *testing.T, warnings []string, texts ...string) {
	t.Helper()
	absent := func(text string) bool {
		return !slices.ContainsFunc(warnings, func(warning string) bool { return strings.Contains(warning, text) })
	}
	if len(warnings) != len(texts) || slices.ContainsFunc(texts, absent) {
		t.Errorf("got the warnings %q, want one for each of %q", warnings, texts)
	}
}

func wantSame(t *testing.T, first, second string) {
	t.Helper()
	result, err := graphferry.Diff(t.Context(), first, second, graphferry.DiffOptions{})
	check(t, err)
	if result.Total != 0 {
		t.Errorf("%s and %s differ: %+v", first, second, result.Report)
	}
}

func graphAt(t *testing.T, location string, selection neo4j.GraphOptions) []graph.Element {
	t.Helper()
	reader, err := graphferry.OpenGraph(t.Context(), location, graphferry.Input{Selection: selection}, graphferry.Options{})
	check(t, err)
	return graphtest.ReadAll(t, reader)
}

func TestTheAwkwardGraphArrivesWholeFrom44(t *testing.T) {
	target := configuredServer(t)
	old := neo4jtest.EmptyOn(t, neo4jtest.Oldest)
	inFolder(t, nil)
	graphtest.Load(t, old.DB, graphtest.WithoutSchema(graphtest.Awkward()))
	for _, statement := range []string{
		// From a parameter, 4.4 itself takes the first round of a repeated hour, and it holds the two rounds equal.
		"MATCH (n {case: 'repeated hour'}) REMOVE n.at",
		"MATCH (n {case: 'repeated hour'}) SET n.at = datetime('2024-10-27T02:30:00+01:00[Europe/Vienna]')",
		"CREATE CONSTRAINT pair_key ON (n:Pair) ASSERT (n.a, n.b) IS UNIQUE",
		"CREATE CONSTRAINT left_name ON (n:Left) ASSERT n.name IS UNIQUE",
		"CREATE CONSTRAINT right_id ON (n:Right) ASSERT n.id IS UNIQUE",
		"CREATE BTREE INDEX by_case FOR (n:Value) ON (n.case)",
		"CREATE TEXT INDEX by_text FOR (n:Value) ON (n.text)",
		"CREATE POINT INDEX by_place FOR (n:Value) ON (n.place)",
		"CALL db.index.fulltext.createNodeIndex('words', ['Value', 'Pair'], ['text'], {analyzer: 'english'})",
	} {
		old.Run(statement)
	}
	want := slices.DeleteFunc(graphtest.Awkward(), func(element graph.Element) bool {
		rule, isRule := element.(*graph.SchemaRule)
		return isRule && (rule.Name == "link_ref" || rule.Name == "nearby") // 4.4 has no such kinds.
	})

	result, err := graphferry.Import(t.Context(), old.URI, graphferry.ImportOptions{})
	check(t, err)
	wantWarnings(t, result.Warnings)
	graphtest.Equal(t, graphtest.Snapshot(t, target.DB), want)
	wantSame(t, old.URI, "neo4j")

	_, err = graphferry.Export(t.Context(), "old.jsonl", graphferry.ExportOptions{From: old.URI, Output: formats.Options{Strict: true}})
	check(t, err)
	graphtest.Equal(t, graphAt(t, "old.jsonl", neo4j.GraphOptions{}), want)

	for _, selection := range []neo4j.GraphOptions{
		{Labels: []string{"Pair", "Left"}},
		{RelationshipTypes: []string{"LINK", "lives in/near"}},
		{Query: "MATCH (:Left)-[r]->() RETURN r"},
		{Query: "MATCH (n:Pair) RETURN n", Induced: true},
	} {
		got := graphAt(t, old.URI, selection)
		graphtest.Equal(t, got, graphAt(t, "neo4j", selection))
		if len(graphtest.Only[*graph.Relationship](got)) == 0 {
			t.Errorf("%+v selects no relationship", selection)
		}
	}

	rows, err := neo4j.Open(t.Context(), old.DB, sources.Options{Query: "MATCH (n {case: 'repeated hour'}) RETURN n.at AS at"})
	check(t, err)
	defer rows.Close()
	row, err := rows.Next(t.Context())
	if got := graph.Text(row.Values["at"]); got != "2024-10-27T02:30:00+01:00[Europe/Vienna]" {
		t.Errorf("read %s, %v", got, err)
	}
}

func TestA44ThatWasReadiedForAnUpgradeGivesEachRuleOnce(t *testing.T) {
	old := neo4jtest.EmptyOn(t, neo4jtest.Oldest)
	inFolder(t, nil)
	for _, statement := range []string{
		"CREATE BTREE INDEX old_name FOR (n:P) ON (n.name)",
		"CREATE RANGE INDEX new_name FOR (n:P) ON (n.name)",
		"CREATE CONSTRAINT old_id FOR (n:P) REQUIRE n.id IS UNIQUE",
		"CREATE CONSTRAINT new_id FOR (n:P) REQUIRE n.id IS UNIQUE OPTIONS {indexProvider: 'range-1.0'}",
		"CREATE BTREE INDEX place FOR ()-[r:R]-() ON (r.at) OPTIONS {indexConfig: {`spatial.cartesian.min`: [0.0, 0.0]}}",
	} {
		old.Run(statement)
	}
	result, err := graphferry.Export(t.Context(), "old.jsonl", graphferry.ExportOptions{From: old.URI})
	check(t, err)
	wantWarnings(t, result.Warnings, "old_name is left out", "old_id is left out", `{"spatial.cartesian.min":[0.0,0.0]} of place`)
	graphtest.Equal(t, graphAt(t, "old.jsonl", neo4j.GraphOptions{}), []graph.Element{
		&graph.SchemaRule{Name: "new_id", Kind: graph.UniqueConstraint, Tokens: []string{"P"}, Properties: []string{"id"}},
		&graph.SchemaRule{Name: "new_name", Kind: graph.RangeIndex, Tokens: []string{"P"}, Properties: []string{"name"}},
		&graph.SchemaRule{Name: "place", Kind: graph.RangeIndex, OnRelationships: true, Tokens: []string{"R"}, Properties: []string{"at"}},
	})
}

// failIndex leaves the index "long" in the state FAILED, on a node whose value is too long for it.
func failIndex(t *testing.T, db *neo4jtest.DB) {
	t.Helper()
	db.Run("CREATE (:Essay {text: $text})", "text", strings.Repeat("x", 10_000))
	db.Run("CREATE INDEX long FOR (n:Essay) ON (n.text)")
	if _, err := db.Query(t.Context(), "CALL db.awaitIndex('long', 300)", nil); err == nil {
		t.Fatal("the index did not fail")
	}
}

func TestAStrictExportFailsIfAnIndexOfItsPartIsLeftOut(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, nil)
	failIndex(t, db)
	db.Run("CREATE (:Other)")
	export := func(strict bool, selection neo4j.GraphOptions) (graphferry.Result, error) {
		return graphferry.Export(t.Context(), "g.jsonl", graphferry.ExportOptions{
			Input: graphferry.Input{Selection: selection}, Output: formats.Options{Strict: strict, Overwrite: true},
		})
	}
	for _, selection := range []neo4j.GraphOptions{{}, {Query: "MATCH (n:Essay) RETURN n"}} {
		_, err := export(true, selection)
		if _, missing := os.Stat("g.jsonl"); err == nil || missing == nil || !strings.Contains(err.Error(), "the index long is left out") {
			t.Errorf("%+v: got %v, and of the file %v", selection, err, missing)
		}
	}
	result, err := export(true, neo4j.GraphOptions{Labels: []string{"Other"}})
	check(t, err)
	wantWarnings(t, result.Warnings)

	result, err = export(false, neo4j.GraphOptions{})
	check(t, err)
	wantWarnings(t, result.Warnings, "the index long is left out, because the server failed to build it (Property value is too large")
	if strings.Contains(result.Warnings[0], "java") {
		t.Errorf("got a Java trace: %s", result.Warnings[0])
	}
}

// Community has no graph types, so a proxy gives the rows that Neo4j's manual shows.
func TestAGraphTypeIsPrintedWholeAndItsConstraintsStayWithIt(t *testing.T) {
	const (
		specification = "{ (:`Person` => :`Resident` {`name` :: STRING}), CONSTRAINT `ssn` FOR (`n`:`Person` =>) REQUIRE (`n`.`ssn`) IS KEY }"
		constraints   = `UNWIND [
			['c1', 'NODE_LABEL_EXISTENCE', null, null, 'dependent', null],
			['c2', 'NODE_PROPERTY_TYPE', ['name'], 'STRING', 'dependent', null],
			['ssn', 'NODE_KEY', ['ssn'], null, 'undesignated', 'CREATE CONSTRAINT …']] AS c
		RETURN c[0] AS name, c[1] AS type, 'NODE' AS entityType, ['Person'] AS labelsOrTypes, c[2] AS properties,
			c[3] AS propertyType, c[4] AS classification, c[5] AS createStatement`
	)
	member := testproxy.NewMember(t, neo4jtest.EmptyOn(t, neo4jtest.Latest).URI)
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		switch {
		case strings.HasPrefix(r.Statement, "CYPHER 25 SHOW CONSTRAINTS"):
			return testproxy.Answer{Statement: constraints}
		case strings.HasPrefix(r.Statement, "CYPHER 25 SHOW CURRENT GRAPH TYPE"):
			return testproxy.Answer{Statement: "RETURN '" + specification + "' AS specification"}
		}
		return testproxy.Answer{}
	})
	inFolder(t, nil)
	result, err := graphferry.Export(t.Context(), "g.jsonl", graphferry.ExportOptions{From: member.URI()})
	check(t, err)
	wantWarnings(t, result.Warnings, "run: CYPHER 25 ALTER CURRENT GRAPH TYPE SET "+specification)
	graphtest.Equal(t, graphAt(t, "g.jsonl", neo4j.GraphOptions{}), []graph.Element{
		&graph.SchemaRule{Name: "ssn", Kind: graph.KeyConstraint, Tokens: []string{"Person"}, Properties: []string{"ssn"}},
	})
}
