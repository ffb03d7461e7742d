package json_test

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/rejects"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func file(name, content string) sourcetest.Opener {
	return func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
		return json.Open(ctx, testfiles.Write(t, name, content), o)
	}
}

func TestConformance(t *testing.T) {
	sourcetest.Run(t, sourcetest.Source{
		Open: file("rows.json", "[\n{\"id\":1,\"x\":1.0},\n{\"id\":2,\"x\":[true,null]},\n\n{\"id\":3,\"x\":{\"a\":\"é\"}}]"),
		Want: []map[string]any{
			{"id": int64(1), "x": 1.0}, {"id": int64(2), "x": []any{true, nil}}, {"id": int64(3), "x": map[string]any{"a": "é"}},
		},
		Origins: []string{"rows.json:2", "rows.json:3", "rows.json:5"},
		Broken:  file("cut.json", `[{"id":1},{"id":2}`),
		BadRow:  file("bad.jsonl", "{\"id\":1}\n{\"id\":}\n{\"id\":3}\n"),
	})
}

// describe renders the rows as JSON, a bad one as ! and its line, and an error that ends them as FAILED.
func describe(t testing.TB, in io.Reader, name string, o sources.Options) string {
	reader, err := json.NewReader(in, name, o)
	var parts []string
	for err == nil {
		var row graph.Row
		row, err = reader.Next(t.Context())
		if bad, ok := errors.AsType[*graph.RowError](err); ok {
			parts, err = append(parts, fmt.Sprint("!", bad.Row.Origin.Line)), nil
		} else if err == nil {
			parts = append(parts, string(row.AppendJSON(nil)))
		}
	}
	if !errors.Is(err, io.EOF) {
		parts = append(parts, "FAILED")
	}
	return strings.Join(parts, " ")
}

var layouts = []struct{ name, path, text, want string }{
	{"f", "", "", ""},
	{"f", "", `{"b":1,"a":2}{"a":3} 4 "x"`, `{"b":1,"a":2} {"a":3} {"value":4} {"value":"x"}`},
	{"f", "", `[{"a":1},[2],null] [3]`, `{"a":1} {"value":[2]} {"value":null} {"value":3}`},
	{"f", "", "// note\n{\"a\":NaN, /* b */ \"c\":-Infinity}", `{"a":"NaN","c":"-Infinity"}`},
	{"f.jsonl", "", "[1,2]\r\n\r\n[3]\r\n", `{"value":[1,2]} {"value":[3]}`},
	{"f.jsonl", "", "[\n{\"a\":1},\n{\"a\":2}\n]", `{"a":1} {"a":2}`},
	{"f.jsonl", "", "{\n \"a\": 1\n}\n{\n \"a\": 2\n}", `{"a":1} {"a":2}`},

	{"f", "", "{\"a\":1}\n{\"a\":x}\n[INFO] up\n12 monkeys\n{\"a\":2}},\n{\"a\":3}", `{"a":1} !2 !3 !4 !5 {"a":3}`},
	{"f", "", "{\"a\":1}\n{\"a\":\n{\"a\":2}\n{\"a\":\"open\n{\"a\":3}\n", `{"a":1} !2 {"a":2} !4 {"a":3}`},
	{"f", "", "{'a':1}\n{\"a\":2}", `!1 {"a":2}`},
	{"f", "$.a", "{\"a\":[1]}\n{\"a\":[2,x]}\n{\"a\":[3]}", `{"value":1} !2 {"value":3}`},
	{"f.jsonl", "", "{\"a\":1}\n{\"a\":", `{"a":1} FAILED`},
	{"f.jsonl", "", "{\"a\":1}\n{\"a\":2,\n", `{"a":1} FAILED`},
	{"f.jsonl", "", "{x\n  \"a\": 1\n}", `FAILED`},
	{"f", "", "{\"items\":[\n{\"a\":1}\n{\"a\":2}\n]}", `FAILED`},
	{"f", "", "[\n{\"a\":1},\n{\"a\":x},\n{\"a\":3}\n]", `{"a":1} FAILED`},
	{"f", "$.a", `{"a":[1],"b":[x]}`, `{"value":1} FAILED`},
}

func TestLayouts(t *testing.T) {
	for _, c := range layouts {
		if got := describe(t, strings.NewReader(c.text), c.name, sources.Options{Path: c.path}); got != c.want {
			t.Errorf("%q\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

func TestAnEmptyFileGivesAWarning(t *testing.T) {
	warning := ""
	if describe(t, strings.NewReader("\n"), "f.json", sources.Options{Warn: func(message string) { warning = message }}); warning != "f.json is empty" {
		t.Errorf("the warning is %q", warning)
	}
}

func TestPaths(t *testing.T) {
	const text = `{"max":1,"data":{"items":[{"n":1,"tags":["a","b"]},{"n":2,"tags":[]}],"grid":[[1],[2]]}}`
	const first, second = `{"n":1,"tags":["a","b"]}`, `{"n":2,"tags":[]}`
	for path, want := range map[string]string{
		"$.data.items":                 first + " " + second,
		"data['items'][*]":             first + " " + second,
		"$.data.items[1]":              second,
		"$.data.items[-1]":             second,
		"$.data.items[:1]":             first,
		"$.data.items[*].tags":         `{"value":"a"} {"value":"b"}`,
		"$.data.grid[*]":               `{"value":[1]} {"value":[2]}`,
		"$.data.items[?(@.n > 1)]":     second,
		"$.data.items[?@.n == 1].tags": `{"value":"a"} {"value":"b"}`,
		"$.data.items[?@.n > $.max]":   second,
		"$..n":                         `{"value":1} {"value":2}`,
		"$.data.items[1].tags[*]":      "",
		"$.data.itmes":                 "warned",
		"$[":                           "FAILED",
	} {
		warned := ""
		options := sources.Options{Path: path, Warn: func(string) { warned = "warned" }}
		if got := describe(t, strings.NewReader(text), "f", options); got+warned != want {
			t.Errorf("%s gave %s%s, want %s", path, got, warned, want)
		}
	}
}

// A record's limit that is far below the document's size shows that the document is never held.
func TestPlainPathsStream(t *testing.T) {
	items := "[" + strings.Repeat(`{"n":1},`, 30_000) + `{"n":2}]`
	for path, text := range map[string]string{
		"": items, "$.data.items[*]": `{"error":null,"other":` + items + `,"data":{"items":` + items + `}}`, "$[?@.n > 0]": items,
	} {
		options := sources.Options{Path: path, Limits: sources.Limits{MaxRecordSize: 1000}}
		if got := describe(t, strings.NewReader(text), "f", options); !strings.HasSuffix(got, `{"n":2}`) {
			t.Errorf("%q ended in %s", path, got[max(0, len(got)-50):])
		}
	}
}

func TestLimits(t *testing.T) {
	for _, limits := range []sources.Limits{{MaxDepth: 2}, {MaxRecordSize: 10}, {MaxColumns: 1}} {
		reader, err := json.NewReader(strings.NewReader(`{"a":[[1]],"b":2}`), "f.jsonl", sources.Options{Limits: limits})
		if err == nil {
			_, _, err = sourcetest.Drain(t.Context(), reader)
		}
		if !errors.Is(err, limit.ErrExceeded) {
			t.Errorf("%+v gave %v", limits, err)
		}
	}
}

func TestWhatWouldTakeTooMuchMemoryIsRefused(t *testing.T) {
	objects := strings.Repeat("{},", 50_000) + "0"
	for name, c := range map[string]struct{ text, path string }{
		"numbers":         {`{"a":[` + strings.Repeat("0,", 490_000) + "0]}", ""},
		"objects":         {`{"a":[` + objects + "," + objects + "]}", ""},
		"parts of a line": {`{"origin":[` + objects + `],"error":[` + objects + `],"row":{}}`, ""},
		"matches":         {strings.Repeat(`{"a":`, 200) + "1" + strings.Repeat("}", 200), "$..a..a..a"},
		"a bad line":      {"{}\n{oops" + strings.Repeat(" ", 2e6) + "\n{}", ""},
	} {
		reader, err := json.NewReader(strings.NewReader(c.text), "f", sources.Options{Path: c.path, Limits: sources.Limits{MaxRecordSize: 1e6}})
		if err != nil {
			t.Fatal(err)
		}
		if _, bad, err := sourcetest.Drain(t.Context(), reader); !errors.Is(err, limit.ErrTooLarge) || len(bad) > 0 {
			t.Errorf("%s gave %d bad rows and %v", name, len(bad), err)
		}
	}
}

// waiting fails the test if the reader asks for what a pipe has not sent yet.
type waiting struct{ t *testing.T }

func (w waiting) Read([]byte) (int, error) {
	w.t.Error("the reader waits for more before it gives a row that has arrived")
	return 0, io.EOF
}

func TestRowsFlowAsTheyArrive(t *testing.T) {
	for _, sent := range []string{"{\"id\":1}\n", `[{"id":1}`} {
		reader, err := json.NewReader(io.MultiReader(strings.NewReader(sent), waiting{t}), "-", sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if row, err := reader.Next(t.Context()); err != nil || row.Values["id"] != int64(1) {
			t.Errorf("%q gave %v and %v", sent, row, err)
		}
	}
}

func TestRejectsComeBackWithTheirTypes(t *testing.T) {
	values := map[string]any{
		"day": graph.Date{Year: 2024, Month: 2, Day: 29}, "text": "2024-02-29", "a/~b": []byte{1},
		"deep": map[string]any{"list": []any{math.NaN(), graph.Point{SRID: graph.WGS84, X: 1, Y: 2}}},
	}
	path := filepath.Join(t.TempDir(), "rejects.jsonl")
	out, err := rejects.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	reject := pipeline.Reject{RowError: graph.RowError{Row: graph.Row{Values: values}, Err: errors.New("no")}}
	if err := errors.Join(out.Reject([]pipeline.Reject{reject, reject}), out.Finish()); err != nil {
		t.Fatal(err)
	}
	for _, options := range []sources.Options{{}, {Format: "rejects"}, {Path: "$.row"}} {
		reader, err := json.Open(t.Context(), path, options)
		if err != nil {
			t.Fatal(err)
		}
		sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{values, values})
	}
	text := testfiles.Read(t, path)
	for _, c := range []struct{ old, mended, want string }{
		{`"day":"2024-02-29"`, `"day":"tomorrow"`, "!1 {"},
		{`"day":"2024-02-29"`, `"day":null`, `{"a/~b":"AQ==","day":null`},
		{`"text":"2024-02-29"`, `"text":oops`, "!1 {"},
		{`"rejects":1`, fmt.Sprint(`"rejects":`, rejects.Version+1), "FAILED"},
	} {
		mended := strings.NewReader(strings.Replace(text, c.old, c.mended, 1))
		if got := describe(t, mended, "f", sources.Options{}); !strings.HasPrefix(got, c.want) {
			t.Errorf("with %s got %s, want %s…", c.mended, got, c.want)
		}
	}
	const lookalike = `{"origin":"a","error":"b","row":{"n":1},"user":"c"}`
	if got := describe(t, strings.NewReader(lookalike), "f", sources.Options{}); got != lookalike {
		t.Errorf("got %s", got)
	}
}

func TestAPOCSamples(t *testing.T) {
	for name, want := range map[string]string{
		"map.json":    `{"foo":[1,2,3]}`,
		"multi.json":  `{"foo":[1,2,3]} {"bar":[4,5,6]}`,
		"person.json": `{"name":"Michael","age":41,"children":["Selina","Rana","Selma"]}`,
	} {
		text := testfiles.Read(t, testfiles.Outside(t, "apoc/core/"+name))
		if got := describe(t, strings.NewReader(text), name, sources.Options{}); got != want {
			t.Errorf("%s gave %s", name, got)
		}
	}
}

func TestJSONTestSuiteIsAccepted(t *testing.T) {
	packed, err := gzip.NewReader(strings.NewReader(testfiles.Read(t, testfiles.Outside(t, "json/JSONTestSuite/y_cases.tar.gz"))))
	if err != nil {
		t.Fatal(err)
	}
	archive, count := tar.NewReader(packed), 0
	for member, err := archive.Next(); err == nil; member, err = archive.Next() {
		count++
		if got := describe(t, archive, member.Name, sources.Options{}); strings.Contains(got, "FAILED") || strings.HasPrefix(got, "!") {
			t.Errorf("%s gave %s", member.Name, got)
		}
	}
	if count != 95 {
		t.Errorf("read %d documents, want 95", count)
	}
}

// FuzzReader checks that the size of reads changes nothing.
func FuzzReader(f *testing.F) {
	for _, c := range layouts {
		f.Add(c.text, c.path, c.name != "f")
	}
	f.Add(`{"origin":"a","error":"b","row":{"d":["2024-02-29"]},"types":{"/d/0":"date"}}`, "$..d", true)
	f.Fuzz(func(t *testing.T, text, path string, named bool) {
		options := sources.Options{Path: path, Text: sources.Text{Encoding: "utf-8"}}
		if named {
			options.Format = "jsonl"
		}
		text = strings.ToValidUTF8(text, "?")
		whole := describe(t, strings.NewReader(text), "f", options)
		if trickled := describe(t, iotest.OneByteReader(strings.NewReader(text)), "f", options); whole != trickled {
			t.Fatalf("whole: %s\ntrickled: %s", whole, trickled)
		}
	})
}

func TestAServersCharsetIsApplied(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json; charset=iso-8859-15")
		_, _ = io.WriteString(w, "{\"a\":\"\xa4\"}")
	}))
	defer server.Close()
	reader, err := json.Open(t.Context(), server.URL, sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"a": "€"}})
}

func TestFieldsAreMatchedAsAJobMatchesThem(t *testing.T) {
	content := strings.Repeat(`{"ID":1," name ":"a","other":{"x":2}}`+"\n", 101) + `{"$numberLong":"7"}`
	reader, err := file("rows.jsonl", content)(t.Context(), t, sources.Options{Fields: []string{"id", "name", "value"}})
	if err != nil {
		t.Fatal(err)
	}
	rows, _, err := sourcetest.Drain(t.Context(), reader)
	if len(rows) != 102 || err != nil {
		t.Fatal(len(rows), err)
	}
	for i, want := range map[int]string{
		99: `{"ID":1," name ":"a","other":{"x":2}}`, 100: `{"ID":1," name ":"a","other":null}`, 101: `{"value":7}`,
	} {
		got := string(rows[i].AppendJSON(nil))
		if got != want {
			t.Errorf("row %d is %s, want %s", i, got, want)
		}
	}
}
