package shape_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type result struct {
	rows     []graph.Row
	bad      []*graph.RowError
	err      error
	messages string
}

// read shapes the rows of a text, which is JSON if it starts with a brace and CSV if not.
func read(t *testing.T, text, types string, o sources.Options) (r result) {
	t.Helper()
	o.Types = map[string]string{}
	for pair := range strings.FieldsSeq(types) {
		name, kind, _ := strings.Cut(pair, ":")
		o.Types[name] = kind
	}
	newReader := csv.NewReader
	if text[0] == '{' {
		newReader = json.NewReader
	}
	reader, err := newReader(strings.NewReader(text), "f", o)
	if err != nil {
		t.Fatal(err)
	}
	o.Note = func(message string) { r.messages += message + "\n" }
	o.Warn = o.Note
	if reader, r.err = shape.Apply(reader, o); r.err == nil {
		r.rows, r.bad, r.err = sourcetest.Drain(t.Context(), reader)
	}
	return r
}

// String gives the rows as JSON, and then the faults.
func (r result) String() string {
	var parts []string
	for _, row := range r.rows {
		parts = append(parts, string(row.AppendJSON(nil)))
	}
	for _, bad := range r.bad {
		parts = append(parts, fmt.Sprintf("bad %s %v", bad.Row.AppendJSON(nil), bad))
	}
	if r.err != nil {
		parts = append(parts, "error "+r.err.Error())
	}
	return strings.Join(parts, " ")
}

func TestTheColumnDecides(t *testing.T) {
	for name, c := range map[string]struct{ text, types, want, says string }{
		"plain":                  {"a,b\n1.234,1\n2.345,2\n", "a:float", `{"a":1.234,"b":"1"} {"a":2.345,"b":"2"}`, ""},
		"later comma":            {"a;b\n1.234;x\n2,5;y\n", "a:float", `{"a":1234.0,"b":"x"} {"a":2.5,"b":"y"}`, "a has the decimal mark ',' (2,5)"},
		"later point":            {"a\tb\n1,234\tx\n2.5\ty\n", "a:float", `{"a":1234.0,"b":"x"} {"a":2.5,"b":"y"}`, ""},
		"thousands of integers":  {"a,b\n\"1,234\",x\n", "a:integer", `{"a":1234,"b":"x"}`, "a has the decimal mark '.' (1,234)"},
		"beside decimal commas":  {"a;b\n1.234;2,5\n", "a:integer b:float", `{"a":1234,"b":2.5}`, "a has the decimal mark ','"},
		"one column":             {"a\n1,5\n2,25\n", "a:float", `{"a":1.5} {"a":2.25}`, "decimal mark ','"},
		"day first":              {"a\n01/02/2024\n13/02/2024\n", "a:date", `{"a":"2024-02-01"} {"a":"2024-02-13"}`, "a has the day first (13/02/2024)"},
		"month first":            {"a\n01/02/2024\n2/13/2024\n", "a:date", `{"a":"2024-01-02"} {"a":"2024-02-13"}`, "the month first"},
		"the same both ways":     {"a\n01/01/2024\n", "a:date", `{"a":"2024-01-01"}`, ""},
		"dotted dates":           {"a;b\n01.02.2024;x\n", "a:date", `{"a":"2024-02-01","b":"x"}`, "a has the day first (01.02.2024), going by the semicolons"},
		"dots beside commas":     {"a\tb\n01.02.2024\t2,5\n", "a:date b:float", `{"a":"2024-02-01","b":2.5}`, "going by the decimal commas"},
		"dots, month first":      {"a;b\n01.02.2024;x\n01.13.2024;y\n", "a:date", `{"a":"2024-01-02","b":"x"} {"a":"2024-01-13","b":"y"}`, "month first"},
		"integers with points":   {"a;b\n1.000;x\n1.234;y\n", "a:integer", `{"a":1000,"b":"x"} {"a":1234,"b":"y"}`, "going by its type and the semicolons"},
		"beside decimal points":  {"a;b\n1.000;2.5\n", "a:integer b:float", `{"a":1,"b":2.5}`, "a has the decimal mark '.' (1.000), going by b"},
		"in a list":              {"a,b\n1/2/2024;1/13/2024,x\n", "a:date[]", `{"a":["2024-01-02","2024-01-13"],"b":"x"}`, "month first"},
		"in JSON":                {`{"b":1,"a":"1.234"} {"a":"2,5"}`, "a:float", `{"b":1,"a":1234.0} {"a":2.5}`, "','"},
		"blank is null":          {"a,b\n\"\",\" \"\n", "a:integer b:string", `{"a":null,"b":" "}`, ""},
		"case and spaces":        {"ID , Day\n1,2024-01-02\n", "id:integer day:date", `{"ID":1,"Day":"2024-01-02"}`, ""},
		"an exact name wins":     {"id,ID\n1,2\n", "ID:integer", `{"id":"1","ID":2}`, ""},
		"paths":                  {`{"a":{"b":"1"},"l":[{"n":"2"},{"N":3.0}]}`, "a.b:integer l.n:integer", `{"a":{"b":1},"l":[{"n":2},{"N":3}]}`, ""},
		"a name wins over paths": {`{"a.b":"1","a":{"b":"2"}}`, "a.b:integer", `{"a.b":1,"a":{"b":"2"}}`, ""},
		"a field no row has":     {`{"a":1}`, "b:integer", `{"a":1}`, "no row has the field b"},
		"no offset":              {"a\n2024-01-02 03:04\n", "a:datetime", `{"a":"2024-01-02T03:04:00Z"}`, "read as UTC; --timezone"},
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, c.text, c.types, sources.Options{})
			if got.String() != c.want || !strings.Contains(got.messages, c.says) || c.says == "" && got.messages != "" {
				t.Errorf("got %s, saying %q\nwant %s, saying %q", got, got.messages, c.want, c.says)
			}
		})
	}
}

func TestDoubtStopsAndNamesTheFlag(t *testing.T) {
	for _, c := range []struct {
		text, types, want string
		cure              sources.Text
		cured             string
	}{
		{"a\n01/02/2024\n03/04/2024\n", "a:date", "f:2: a: .*--date-format", sources.Text{DateFormat: "MM/DD/YYYY"}, "2024-01-02"},
		{"a;b\n1.234;x\n", "a:float", "--decimal", sources.Text{Decimal: ","}, "1234.0"},
		{"a\tb\n1.234\tx\n", "a:integer", "--decimal", sources.Text{Decimal: ","}, "1234"},
		{"a;b\n1,234;x\n", "a:integer", "--decimal", sources.Text{Decimal: "."}, "1234"},
		{"a;b\n1.000;x\n", "a:integer", "--decimal", sources.Text{Decimal: ","}, "1000"},
		{"a\tb\n1,000\tx\n", "a:integer", "--decimal", sources.Text{Decimal: "."}, "1000"},
		{"a\n" + strings.Repeat("01.02.2024\n", 10_001), "a:date", "f:2: a: .*--date-format", sources.Text{DateFormat: "DD.MM.YYYY"}, "2024-02-01"},
		{"a,b\n\"1,234\",x\n", "a:float", "--decimal", sources.Text{Decimal: "."}, "1234.0"},
		{"a\tb\n48.123\t2,5\n", "a:float b:float", "--decimal", sources.Text{Decimal: ","}, "48123.0"},
	} {
		got := read(t, c.text, c.types, sources.Options{})
		start, flag, _ := strings.Cut(c.want, ".*")
		if text := fmt.Sprint(got.err); len(got.rows) > 0 || !strings.Contains(text, start) || !strings.Contains(text, flag) {
			t.Errorf("%.80q: got %.200s, want no row and %q", c.text, got, c.want)
		}
		if got := read(t, c.text, c.types, sources.Options{Text: c.cure}); got.err != nil || graph.Text(got.rows[0].Values["a"]) != c.cured {
			t.Errorf("%q with the flag: got %s, want %s", c.text, got, c.cured)
		}
	}
}

func TestTheDecidingValueComesLate(t *testing.T) {
	const rows = 60_000 // with their padding, more than is held in memory
	padding := strings.Repeat("x", 150)
	text := "day;price;text\n" + strings.Repeat("01/02/2024;1.234;"+padding+"\n", rows) + "short\n02/13/2024;2,5;end\n"
	got := read(t, text, "day:date price:float", sources.Options{})
	if got.err != nil || len(got.rows) != rows+1 || len(got.bad) != 1 || got.bad[0].Row.Origin.Line != rows+2 {
		t.Fatalf("got %d rows, %v and %v", len(got.rows), got.bad, got.err)
	}
	for i, row := range got.rows[:rows] {
		if row.Values["price"] != 1234.0 || row.Values["day"] != (graph.Date{Year: 2024, Month: 1, Day: 2}) || row.Origin.Line != int64(i+2) ||
			!slices.Equal(row.Columns, []string{"day", "price", "text"}) {
			t.Fatalf("row %d is %v", i, row)
		}
	}
}

func TestAGuessThatProvesWrongEndsTheStream(t *testing.T) {
	for column, last := range map[string]string{"a": "2,5\t1\n", "b": "1.234\t2,5\n"} {
		got := read(t, "a\tb\n"+strings.Repeat("1.234\t1\n", 10_001)+last, "a:float b:float", sources.Options{})
		if text := fmt.Sprint(got.err); !strings.Contains(text, "f:10003: "+column+":") || !strings.Contains(text, "--decimal") || !strings.Contains(text, "misread") {
			t.Errorf("got %v", got.err)
		}
	}
}

// pipe is a source whose next row may be long in coming. It counts those that were asked for.
type pipe struct {
	graph.RowReader
	asked int
}

func (p *pipe) Live() bool { return true }

func (p *pipe) Unwrap() graph.RowReader { return p.RowReader }

func (p *pipe) Next(ctx context.Context) (graph.Row, error) {
	p.asked++
	return p.RowReader.Next(ctx)
}

func TestAPipeIsHeldBackOnlyForWantOfEvidence(t *testing.T) {
	for _, c := range []struct {
		text, kind, want string
		asked            int
	}{
		{"a,b\n1.234,x\n2.5,y\n", "float", "1.234", 1},
		{"a;b\n01.02.2024;x\n13.02.2024;y\n", "date", "2024-02-01", 1},
		{"a,b\n01.02.2024,x\n01.13.2024,y\n", "date", "2024-01-02", 2},
		{"a;b\n1.234;x\n2.345;y\n2,5;z\n", "float", "1234.0", 3},
	} {
		rows, err := csv.NewReader(strings.NewReader(c.text), "f", sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		source, notes := &pipe{RowReader: rows}, ""
		reader, err := shape.Apply(source, sources.Options{Types: map[string]string{"a": c.kind}, Note: func(note string) { notes += note }})
		if err != nil {
			t.Fatal(err)
		}
		row, err := reader.Next(t.Context())
		if got := graph.Text(row.Values["a"]); got != c.want || err != nil || source.asked != c.asked || strings.Contains(notes, "held back") != (c.asked > 1) {
			t.Errorf("%q: got %s, %v after %d rows, saying %q; want %s after %d", c.text, got, err, source.asked, notes, c.want, c.asked)
		}
		if err := reader.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestMixedSpellings(t *testing.T) {
	if got := read(t, "a\n13/01/2024\n01/02/2024\n01/13/2024\n", "a:date", sources.Options{}); got.err == nil {
		t.Errorf("a date was read on the strength of a column that is mixed: %s", got)
	}
	got := read(t, "a\n13/01/2024\n01/13/2024\n01/02/2024\n14/01/2024\n", "a:date", sources.Options{})
	if len(got.rows) != 2 || len(got.bad) != 2 || got.err != nil {
		t.Errorf("got %s, want two rows and two bad ones", got)
	}
	got = read(t, "a;b\n1.5;x\n1.234;x\n2,5;x\n2.345;x\n", "a:float", sources.Options{})
	if len(got.rows) != 3 || len(got.bad) != 1 || got.err != nil {
		t.Errorf("got %s, want one bad row", got)
	}
}

func TestABadRowKeepsItsOtherFieldsTyped(t *testing.T) {
	got := read(t, "a,b,c\n1,x,yes\n2,2.5\n3,4,no\n", "a:integer b:float c:boolean", sources.Options{}).String()
	want := `{"a":3,"b":4.0,"c":false} bad {"a":1,"b":"x","c":true} f:2: b: "x" is not a valid float ` +
		`bad {"a":2,"b":2.5} f:3: the row has only 2 of the 3 cells: --ragged fills the others with nulls`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOptions(t *testing.T) {
	for _, c := range []struct {
		text, types string
		options     sources.Options
		want        string
	}{
		{"a\n13/01/2024\nx\n01/02/2024\n5\n", "a:date", sources.Options{Skip: 2, Limit: 1}, `{"a":"2024-02-01"}`},
		{"a\n01/02/2024\n01/13/2024\n", "a:date", sources.Options{Limit: 1}, `{"a":"2024-01-02"}`},
		{`{"a":"NA","b":"NA"}`, "a:integer", sources.Options{Text: sources.Text{Null: []string{"NA"}}}, `{"a":null,"b":null}`},
		{"a,b\n8:11,x\n", "a:integer[]", sources.Options{Text: sources.Text{ListSeparator: ":"}}, `{"a":[8,11],"b":"x"}`},
		{"a\n2024-07-01 12:00\n", "a:datetime", sources.Options{Text: sources.Text{Timezone: "Europe/Vienna"}}, `{"a":"2024-07-01T12:00:00+02:00[Europe/Vienna]"}`},
	} {
		if got := read(t, c.text, c.types, c.options).String(); got != c.want {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestUsageErrors(t *testing.T) {
	for _, c := range []struct {
		types   string
		options sources.Options
		want    string
	}{
		{"namme:string", sources.Options{}, `"namme", which is not a column`},
		{"name.first:string", sources.Options{}, "not a column"},
		{"Id:integer", sources.Options{}, `could be the column "id" or "ID"`},
		{"name:text", sources.Options{}, "the type of name"},
		{"", sources.Options{Skip: -1}, "negative"},
		{"", sources.Options{Text: sources.Text{Timezone: "Mars"}}, "--timezone"},
	} {
		got := read(t, "name,id,ID\n", c.types, c.options)
		if !errors.As(got.err, new(*graph.UsageError)) || !strings.Contains(got.err.Error(), c.want) {
			t.Errorf("got %v, want a usage error with %q", got.err, c.want)
		}
	}
}

// queue hands out one message, and fails if it is asked for more.
type queue struct {
	graph.Queue
	taken, closed bool
}

func (q *queue) Next(context.Context) (graph.Row, error) {
	if q.taken {
		return graph.Row{}, io.ErrNoProgress
	}
	q.taken = true
	return graph.Row{Values: map[string]any{"a": "1.234"}}, nil
}

func (q *queue) Close() error { q.closed = true; return nil }

func TestAQueueIsNeitherReadAheadNorSkipped(t *testing.T) {
	reader, err := shape.Apply(&queue{}, sources.Options{Types: map[string]string{"a": "float"}, Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	if _, ok := graph.As[graph.Queue](reader); !ok {
		t.Error("the queue is hidden")
	}
	sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"a": 1.234}})
	q := &queue{}
	if _, err := shape.Apply(q, sources.Options{Skip: 1}); err == nil || !q.closed {
		t.Errorf("--skip gave %v; closed: %v", err, q.closed)
	}
}
