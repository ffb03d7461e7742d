package geoff_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/geoff"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

type props = formattest.Props

var format = formattest.Format{
	NewReader: geoff.NewReader,
	NewWriter: func(w io.Writer, losses *export.Losses) graph.ElementWriter {
		return geoff.NewWriter(w, geoff.Options{Losses: losses})
	},
}

func TestStream(t *testing.T) { format.CheckStream(t) }

func TestLossesAreReported(t *testing.T) { formattest.CheckLosses(t, format.RoundTrip) }

func TestWrittenForm(t *testing.T) {
	got, losses := format.Write(t,
		&graph.Node{ID: "1", Labels: []string{"Port", "Café Bar"}, Properties: props{"depth": 9.0, "days": []any{graph.Date{Year: 2024, Month: 2, Day: 29}}}},
		&graph.Relationship{Type: "TO", Start: "1", End: "a b", Properties: props{"n": int64(1)}},
	)
	const want = `/* graphferry geoff 1 */
(1:Port:"Café Bar" {"days":["2024-02-29"],"depth":9.0})
(1)-[:TO {"n":1}]->("a.20b")
/* end of graph */
`
	if got != want {
		t.Errorf("got\n%s", got)
	}
	formattest.Mention(t, losses, "property days is written as text, not as date[]")
}

func TestRandomGraphsOfJSONValuesSurvive(t *testing.T) {
	without := []graph.Kind{
		graph.KindFloat, graph.KindBytes, graph.KindDate, graph.KindLocalTime, graph.KindTime,
		graph.KindLocalDateTime, graph.KindDateTime, graph.KindDuration, graph.KindPoint,
	}
	for seed := range uint64(50) {
		elements := graphtest.WithoutSchema(graphtest.Random(seed, graphtest.Shape{Without: without, Shuffled: true}))
		back, losses := format.RoundTrip(t, elements...)
		graphtest.Equal(t, back, elements)
		formattest.Mention(t, losses)
	}
}

const paths = `/* a comment with * and (brackets) */
(a:Port {"name":"Oban", old: true})<-[:TO {"n":1}]->(b {name: "Tiree"})<-[r:CALLS]-(:Ferry) {"all":[1, 2.5]}
(a:Town {"old":null}) {"at":{"x":1}}
~~~~
(a) ()
:Port:name:=>(c:Pier!name {"name":"}\\"})
|Ports {"k":"v"}|=>(c)`

func TestReadingPaths(t *testing.T) {
	got, warnings := format.Read(t, paths)
	all := []any{1.0, 2.5}
	graphtest.Equal(t, got, []graph.Element{
		&graph.Node{ID: "a", Labels: []string{"Port", "Town"}, Properties: props{"name": "Oban", "at_x": int64(1)}},
		&graph.Node{ID: "b", Properties: props{"name": "Tiree"}},
		&graph.Node{ID: "ferry", Labels: []string{"Ferry"}},
		&graph.Relationship{Type: "TO", Start: "a", End: "b", Properties: props{"n": int64(1), "all": all}},
		&graph.Relationship{Type: "TO", Start: "b", End: "a", Properties: props{"n": int64(1), "all": all}},
		&graph.Relationship{Type: "CALLS", Start: "ferry", End: "b", Properties: props{"all": all}},
		&graph.Node{ID: "second a"},
		&graph.Node{ID: "unnamed"},
		&graph.Node{ID: "c", Labels: []string{"Port", "Pier"}, Properties: props{"name": `}\`}},
	})
	formattest.Mention(t, warnings, "hooks", "unique keys")
}

func TestBadFilesAreRefusedWithTheirPlace(t *testing.T) {
	wide := "(a)" + strings.Repeat("-[:R]->(a)", 3000) + " {"
	for i := range 3000 {
		wide += fmt.Sprintf("k%d:1,", i)
	}
	format.Refuses(t, map[string]string{
		wide + "last:1}":           "--max-record-size",
		"(a)\r\n(a)-[:R]-(b)":      "in:2: a relationship needs a direction",
		"(a)\r(a)-[]->(b)":         "in:2: expected :",
		`(a {"n":01})`:             "not a JSON value",
		`(a {"n":"x`:               "cut off",
		" \n":                      "the file is empty",
		"CREATE (a)":               "expected a node",
		"/* graphferry geoff 2 */": "upgrade graphferry",
	})
}

func FuzzReader(f *testing.F) { format.Fuzz(f, paths) }

func BenchmarkGeoff(b *testing.B) { format.Benchmark(b) }
