package json_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/rejects"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

var utf8Text = sources.Text{Encoding: "utf-8"}

// FuzzPath holds the rows of a path, be they streamed or selected in memory, against what the JSONPath library finds.
func FuzzPath(f *testing.F) {
	const document = `{"b":[{"n":1,"b":[5,{"n":2}]},{"n":3,"$":[[4],[]]},null,7],"a":{"n":1,"b":{"b":0}}}`
	for _, path := range []string{
		"$", "$.b", "$.b[*]", "$.b[1]['$'][0]", "$.*.*", "$.b[?@.n>1]", "$.b[?@.n==$.a.n].b", "$..n", "$..b..b", "$..*", "$.b[-1]",
		"$.b[0,0,1].n", "$.b[::-2]", "$.b[1:3]", "$.b[::0]", "$..[?@.n]", "$.b[?@['$']]", "$['a','b'][0]",
	} {
		f.Add(document, path)
	}
	f.Fuzz(func(t *testing.T, document, path string) {
		value, documentErr := jsonvalue.Parse([]byte(document))
		parsed, pathErr := jsonpath.Parse(path)
		if documentErr != nil || pathErr != nil || len(document) > 300 || len(path) > 30 || strings.Contains(document, "origin") {
			return
		}
		expands := true
		if segments := parsed.Query().Segments(); len(segments) > 0 {
			_, isName := segments[len(segments)-1].Selectors()[0].(spec.Name)
			_, isIndex := segments[len(segments)-1].Selectors()[0].(spec.Index)
			expands = isName || isIndex
		}
		var got, want []string
		for _, match := range parsed.Select(value) {
			records, isList := match.([]any)
			if !isList || !expands {
				records = []any{match}
			}
			for _, record := range records {
				if _, isObject := record.(map[string]any); !isObject {
					record = map[string]any{"value": record}
				}
				want = append(want, string(graph.AppendJSON(nil, record)))
			}
		}
		reader, err := json.NewReader(strings.NewReader(document), "f", sources.Options{Path: path, Text: utf8Text})
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range sourcetest.ReadAll(t, reader) {
			got = append(got, string(graph.AppendJSON(nil, row.Values)))
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Fatalf("got %q\nwant %q", got, want)
		}
	})
}

// FuzzRejects checks that any row comes back from a rejects file as it was, and that any edit of it is survived.
func FuzzRejects(f *testing.F) {
	f.Add(`{"a/b":[1,2.0,{"~":null}]}`, "day", `{"origin":"a","error":"b","row":{"d":["2024-02-29"]},"types":{"/d/0":"date","":"x","d":1}}`)
	f.Add(`{"row":{},"types":{"/row":"date"}}`, "~1/0", "{\"row\":1}\n[]\n{\"row\":{\"a\":x}}\n")
	f.Add(`{"name":"Zoë"}`, "day", "caf\xe9.jsonl")
	path := filepath.Join(f.TempDir(), "rejects.jsonl")
	f.Fuzz(func(t *testing.T, row, name, edited string) {
		options := sources.Options{Format: "rejects", Text: utf8Text}
		describe(t, strings.NewReader(edited), "f", options)
		value, _ := jsonvalue.Parse([]byte(row))
		values, isObject := value.(map[string]any)
		if !isObject || !utf8.ValidString(name) || len(row) > 900 {
			return
		}
		values[name] = []any{graph.Date{Year: 2024, Month: 2, Day: 29}, map[string]any{name: []byte(edited)}}
		out, err := rejects.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer os.Remove(path)
		reject := pipeline.Reject{RowError: graph.RowError{Row: graph.Row{Values: values, Origin: graph.Origin{Source: edited}}, Err: errors.New(edited)}}
		if err := errors.Join(out.Reject([]pipeline.Reject{reject}), out.Finish()); err != nil {
			t.Fatal(err)
		}
		reader, err := json.Open(t.Context(), path, sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{values})
	})
}
