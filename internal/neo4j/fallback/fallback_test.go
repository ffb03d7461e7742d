package fallback

import (
	"fmt"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
)

func TestWhatIsStoredGoesByProtocolAndFormat(t *testing.T) {
	for _, c := range []struct {
		protocol, store string
		want            abilities
	}{
		{"6.1", "block-block-1.1", abilities{true, true}},
		{"6.0", "block-block-1.1", abilities{true, false}},
		{"5.8", "block-block-1.1", abilities{}},
		{"6.1", "record-aligned-1.1", abilities{}},
	} {
		if got := abilitiesOf(neo4jversion.Of(c.protocol), c.store); got != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestTheServerStoresWhatIsConvertedAndNothingElse(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	var warnings []string
	converter, err := For(t.Context(), db.DB, func(warning string) { warnings = append(warnings, warning) })
	if err != nil {
		t.Fatal(err)
	}
	given := map[string]any{"v": graphtest.Vector(graph.Float32, 0.5), "u": graph.UUID{}}
	for name, value := range given {
		if _, err := db.Query(t.Context(), "CREATE ({p: $p})", map[string]any{"p": value}); err == nil {
			t.Errorf("the server stores %s, so it need not be converted", name)
		}
	}
	converter.Map(map[string]any{"nested": []any{given}})
	got := db.Value("CREATE (n $p) RETURN properties(n)", "p", converter.Map(given))
	if want := `{"u":"00000000-0000-0000-0000-000000000000","v":[0.5]}`; graph.Text(got) != want || len(warnings) != 2 {
		t.Errorf("got %v and the warnings %q", got, warnings)
	}
	if graph.KindOf(given["v"]) != graph.KindVector {
		t.Error("the given map was changed")
	}
}

func TestAScriptKeepsTheFunctionsOfWhatIsStored(t *testing.T) {
	const text = "AS row CREATE (n:A {`uuid(`: row[0], v: vector(row[1], size(row[1]), FLOAT32), u: [x IN row[2] | uuid(x)]})"
	for stores, want := range map[abilities]string{
		{true, true}:  text + " true [[0 [0.1]] [1]]",
		{true, false}: "AS row CREATE (n:A {`uuid(`: row[0], v: vector(row[1], size(row[1]), FLOAT32), u: [x IN row[2] | (x)]}) true [[0 [0.1]] [1]]",
		{}:            "AS row CREATE (n:A {`uuid(`: row[0], v: (row[1]), u: [x IN row[2] | (x)]}) false [[0 [0.10000000149011612]] [1]]",
	} {
		rows := []any{[]any{0, []any{0.1}}, []any{1}}
		converter := &Converter{stores: stores, warn: func(string) {}, warned: map[string]bool{}}
		converted, needsVersion25, err := converter.Statement(text, rows)
		if got := fmt.Sprintf("%s %t %v", converted, needsVersion25, rows); got != want || err != nil {
			t.Errorf("%+v: got %s, %v", stores, got, err)
		}
	}
}
