package xml_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/growth"
	"github.com/graphferry/graphferry/sources"
)

const shelves = `<r n="r"><s n="s"><x n="1" k="a"/><y n="y"/><x n="2"/><x n="3" k="]/last()"/></s><s n="t"><x n="4" k="a"/>text<x n="5"/></s></r>`

// The expected matches are those that libxml2 gives.
var positionalPaths = map[string]string{
	"//x[last()]":                                            "3 5",
	"/r/s/x[last() - 1]":                                     "2 4",
	"r/s/*[position() = 2]":                                  "y 5",
	"//x[position() > 1 and position() < last()]":            "2",
	"//x[position() mod 2 = 1]/@n":                           "1 3 4",
	"//x[@k][position() = 2]":                                "3",
	"//x[@k][last()]":                                        "3 4",
	"//x[position() > 1][1]":                                 "2 5",
	"(//x)[last()]":                                          "5",
	"(//x)[position() < 5][last()]":                          "4",
	"(//y | //x)[position() = 2]":                            "y",
	"//s[last()]//x | //y":                                   "y 4 5",
	"//x[@k = ']/last()'][last()]/..":                        "s",
	"//y/ancestor::*[last()]":                                "r",
	"//x[@n = 3]/preceding-sibling::*[position() = 1]":       "2",
	"//s[x[last()]/@n = 5][last()]":                          "t",
	"//s/text()[last()]":                                     "text",
	"//x[@n = position()]":                                   "1 2 3",
	"count(//x[last()])":                                     "2.0",
	"count(//x[@k][position() = 2])":                         "1.0",
	"count(//x | //y | //x[@k])":                             "6.0",
	"sum(//x[last()]/@n) div count(//y | //s) * 3":           "8.0",
	"-count(//x[last()])-1":                                  "-3.0",
	"name((//x | //y)[2])":                                   "y",
	"concat((//x)[last()]/@n, '|', \"last()\", //s[last()])": "5|last()text",
	"//x[@n = 9] | //y/@n = 'y'":                             "true",
	"//s[x[@k][last()]/@n = 3]":                              "s",
	"//s[x[@k][position() = 2]]":                             "s",
	"//s[count(x | y) = 4]":                                  "s",
	"//s[not(y | z)]":                                        "t",
	"//s[(x | y)[last()][@k]]":                               "s",
	"//s[text() and position() = last()]":                    "t",
	"//*[name() = 'x' and position() = last()]":              "3 5",
	"//s[. = 'text' or last() = 1]":                          "t",
	"//s[normalize-space() = 'text' and last() = 2]":         "t",
	"//x[@n = ../x[last()]/@n]":                              "3 5",
	"//x[@n = ../../s[last()]/x[1]/@n]":                      "4",
	"//x[@n = (//x)[last()]/@n - 1]":                         "4",
	"//x[position() = count(//s)]":                           "2 5",
	"//x[last() * .5 = position()]":                          "4",
	"//x/@*[last()]":                                         "a 2 ]/last() a 5",
	"/*[../..][last()] | / r / s [ last() ]":                 "t",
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

var growingPaths = []string{
	"//x[position() = last()]", "count(//x[last()])", "count(//x | //y)", "/r[x[position() = last()]]", "/r[count(x | y) > 1]",
	"(//x[@n = ../x[last()]/@n])[1]", "(//x[@n = //x[last()]/@n])[1]",
}

// BenchmarkPositions reads ten times the siblings, which takes about ten times as long.
func BenchmarkPositions(b *testing.B) {
	for _, path := range growingPaths {
		b.Run(path, func(b *testing.B) {
			growth.Report(b, 2_000, func(siblings int) func() {
				document := "<r>" + strings.Repeat(`<x n="1"/>`, siblings) + "</r>"
				return func() {
					rows, err := read(b.Context(), document, sources.Options{Path: path})
					if len(rows) != 1 || err != nil {
						b.Fatal(len(rows), err)
					}
				}
			})
		})
	}
}
