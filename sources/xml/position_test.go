package xml_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

const shelves = `<r n="r"><s n="s"><x n="1" k="a"/><y n="y"/><x n="2"/><x n="3" k="]/last()"/></s><s n="t"><x n="4" k="a"/>text<x n="5"/></s></r>`

// The expected matches are those that libxml2 gives.
var positionalPaths = map[string]string{
	"//x[last()]":                                      "3 5",
	"/r/s/x[last() - 1]":                               "2 4",
	"r/s/*[position() = 2]":                            "y 5",
	"//x[position() > 1 and position() < last()]":      "2",
	"//x[position() mod 2 = 1]/@n":                     "1 3 4",
	"//x[@k][position() = 2]":                          "3",
	"//x[@k][last()]":                                  "3 4",
	"//x[position() > 1][1]":                           "2 5",
	"(//x)[last()]":                                    "5",
	"(//x)[position() < 5][last()]":                    "4",
	"(//y | //x)[position() = 2]":                      "y",
	"//s[last()]//x | //y":                             "y 4 5",
	"//x[@k = ']/last()'][last()]/..":                  "s",
	"//y/ancestor::*[last()]":                          "r",
	"//x[@n = 3]/preceding-sibling::*[position() = 1]": "2",
	"//s[x[last()]/@n = 5][last()]":                    "t",
	"//s/text()[last()]":                               "text",
	"//x[@n = position()]":                             "1 2 3",
	"count(//x[last()])":                               "2.0",
}

func TestPositions(t *testing.T) {
	for path, want := range positionalPaths {
		rows, err := read(t.Context(), shelves, sources.Options{Path: path})
		var got []string
		for _, row := range rows {
			got = append(got, graph.Text(row.Values["n"])+graph.Text(row.Values["value"]))
		}
		if strings.Join(got, " ") != want || err != nil {
			t.Errorf("%s: got %q, %v; want %s", path, got, err, want)
		}
	}
}

// BenchmarkPositions reports the time for each sibling, which is the same for any number of them.
func BenchmarkPositions(b *testing.B) {
	for name, siblings := range map[string]int{"2,000": 2_000, "20,000": 20_000} {
		document := "<r>" + strings.Repeat("<x/>", siblings) + "</r>"
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				rows, err := read(b.Context(), document, sources.Options{Path: "//x[position() = last()]"})
				if len(rows) != 1 || err != nil {
					b.Fatal(len(rows), err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*siblings), "ns/sibling")
		})
	}
}
