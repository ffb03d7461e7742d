package csv_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestConformance(t *testing.T) {
	file := func(text string) sourcetest.Opener {
		return func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			return csv.Open(ctx, testfiles.Write(t, "people.csv", text), o)
		}
	}
	sourcetest.Run(t, sourcetest.Source{
		Open:    file("id,name\n007,\"Ann\nLee\"\n2,\n3,\"\"\n"),
		Want:    []map[string]any{{"id": "007", "name": "Ann\nLee"}, {"id": "2", "name": nil}, {"id": "3", "name": ""}},
		Origins: []string{"people.csv:2", "people.csv:4", "people.csv:5"},
		Broken:  file("id,name\n1,a\n2,\"cut o"),
		BadRow:  file("a,b\n1\n2,3\n"),
		Stalled: func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				fmt.Fprint(w, "id,name\n1,a\n")
				w.(http.Flusher).Flush()
				<-r.Context().Done()
			}))
			t.Cleanup(server.Close)
			return csv.Open(ctx, server.URL, o)
		},
	})
}

// show reads a text, and gives each row as its line and JSON, followed by any fault.
func show(in io.Reader, o sources.Options) (shown string, notes []string, err error) {
	o.Note = func(note string) { notes = append(notes, note) }
	reader, err := csv.NewReader(in, "f", o)
	var out []byte
	for err == nil {
		var row graph.Row
		if row, err = reader.Next(context.Background()); err == nil {
			out = append(row.AppendJSON(fmt.Appendf(out, "%d", row.Origin.Line)), ' ')
		} else if bad, ok := errors.AsType[*graph.RowError](err); ok {
			out, err = append(bad.Row.AppendJSON(fmt.Appendf(out, "bad %d", bad.Row.Origin.Line)), ' '), nil
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return string(bytes.TrimSpace(out)), notes, err
}

func TestSyntax(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options sources.Text
		want    string
	}{
		"nothing":               {"", sources.Text{}, ""},
		"only a header":         {"a,b", sources.Text{}, ""},
		"quotes":                {"a,b\r\n\"x\"\"y\"\"\",\"1,\r\n2\"\r\n5\" disk, z ", sources.Text{}, `2{"a":"x\"y\"","b":"1,\r\n2"} 4{"a":"5\" disk","b":" z "}`},
		"a space after a quote": {"a,b\n\"x\" ,y\n", sources.Text{}, `2{"a":"x","b":"y"}`},
		"text after a quote":    {"a,b\n\"x\"y,1\n2,3\n", sources.Text{}, `bad 2{"a":"xy","b":"1"} 3{"a":"2","b":"3"}`},
		"a short row":           {"a,b\n1\n2,3\n", sources.Text{}, `bad 2{"a":"1"} 3{"a":"2","b":"3"}`},
		"a long row":            {"a,b\n1,2,3\n4,5\n", sources.Text{}, `bad 2{"a":"1","b":"2","column_3":"3"} 3{"a":"4","b":"5"}`},
		"a shifted row":         {"a,b\nx,\ny,z,\n", sources.Text{}, `2{"a":"x","b":null} bad 3{"a":"y","b":"z"}`},
		"a stray comma":         {"name\nLee, Ann\nBo\n", sources.Text{}, `bad 2{"column_2":" Ann","name":"Lee"} 3{"name":"Bo"}`},
		"quoting off":           {"a,b\n\"x,1\n", sources.Text{Quote: "none"}, `2{"a":"\"x","b":"1"}`},
		"another quote":         {"a,b\n'x,''y',\"\n", sources.Text{Quote: "'"}, `2{"a":"x,'y","b":"\""}`},
		"escapes":               {"a,b\n\"x\\\"\\\\\",C:\\new\\,z\n", sources.Text{Escape: `\`}, `2{"a":"x\"\\","b":"C:\\new,z"}`},
		"a long delimiter":      {"a||b\n|x||\"y||z\"\n", sources.Text{Delimiter: "||"}, `2{"a":"|x","b":"y||z"}`},
		"a wide delimiter":      {"a§b\n©§2\n", sources.Text{Delimiter: "§"}, `2{"a":"©","b":"2"}`},
		"tab by name":           {"a,b\tc\n1,2\t3\n", sources.Text{Delimiter: "TAB"}, `2{"a,b":"1,2","c":"3"}`},
		"no header":             {"x;1\ny;2\n", sources.Text{NoHeader: true}, `1{"column_1":"x","column_2":"1"} 2{"column_1":"y","column_2":"2"}`},
		"nulls":                 {"a,b,c\nNA,\"NA\",NAN\n", sources.Text{Null: []string{"NA"}}, `2{"a":null,"b":null,"c":"NAN"}`},
		"a header's line":       {"x,\"y\na,b\n1,2\n", sources.Text{HeaderLine: 2}, `3{"a":"1","b":"2"}`},
		"no title after all":    {"the name,\nx,y\nz,w\n", sources.Text{HeaderLine: 1}, `2{"the name":"x","column_2":"y"} 3{"the name":"z","column_2":"w"}`},
		"repeated names":        {"a,a,,a_2,a\n1,2,3,4,5\n", sources.Text{}, `2{"a":"1","a_3":"2","column_3":"3","a_2":"4","a_4":"5"}`},
		"a header of two rows":  {"Who,,Sums,\nid,n,a,b\n1,x,2,3\n", sources.Text{}, `3{"id":"1","n":"x","a":"2","b":"3"}`},
		"an index column":       {",first name\na,x\nb,y\n", sources.Text{}, `2{"column_1":"a","first name":"x"} 3{"column_1":"b","first name":"y"}`},
		"a last name missing":   {"id,\n1,x\n2,y\n", sources.Text{}, `2{"id":"1","column_2":"x"} 3{"id":"2","column_2":"y"}`},
		"lists in cells":        {"n,tags\nx,a;b;c\ny,d;e;f\n", sources.Text{}, `2{"n":"x","tags":"a;b;c"} 3{"n":"y","tags":"d;e;f"}`},
		"lists in one column":   {"tags\na;b\nc;a\n", sources.Text{}, `2{"tags":"a;b"} 3{"tags":"c;a"}`},
		"lists of any length":   {"tags\na;b\nc;d;e\nf\ng;h\n", sources.Text{}, `2{"tags":"a;b"} 3{"tags":"c;d;e"} 4{"tags":"f"} 5{"tags":"g;h"}`},
		"a table, as told":      {"tags\na;b\nc;d\n", sources.Text{HeaderLine: 2}, `3{"a":"c","b":"d"}`},
		"a title above words":   {"Where they live\nname|city\nAnn|Graz\n", sources.Text{}, `3{"name":"Ann","city":"Graz"}`},
		"lists, as told":        {"tags\na;b\nc;d\n", sources.Text{HeaderLine: 1}, `2{"tags":"a;b"} 3{"tags":"c;d"}`},
		"decimal commas":        {"n;price, net;x\na;1,5;2\n", sources.Text{}, `2{"n":"a","price, net":"1,5","x":"2"}`},
		"only decimal commas":   {"1,5;2,5\n3,5;4,5\n", sources.Text{NoHeader: true}, `1{"column_1":"1,5","column_2":"2,5"} 2{"column_1":"3,5","column_2":"4,5"}`},
		"one column of them":    {"n\n1,5\n", sources.Text{Decimal: ","}, `2{"n":"1,5"}`},
		"years below a title":   {"Sales by year,,\nname,2023,2024\nx,1,2\n", sources.Text{}, `3{"name":"x","2023":"1","2024":"2"}`},
		"spaced quotes":         {"a, b\n1, \"x, y\"\n", sources.Text{}, `2{"a":"1","b":"x, y"}`},
	} {
		t.Run(name, func(t *testing.T) {
			for _, in := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
				if got, _, err := show(in, sources.Options{Text: c.options}); got != c.want || err != nil {
					t.Fatalf("got  %s, %v\nwant %s", got, err, c.want)
				}
			}
		})
	}
}

func TestUntidyFilesEqualTheirCleanTwin(t *testing.T) {
	const clean = "id,name,city\n1,Zoë,Graz\n2,Bo,Linz\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for _, c := range []struct{ text, note string }{
		{clean, ""},
		{with("\n", "\r\n"), ""},
		{with("\n", "\r"), ""},
		{with("\n", "\r\r\n"), ""},
		{"\n\n" + clean + "\n \n,,\n\x1a", ""},
		{"\ufeff" + clean, "UTF-8 with a byte-order mark"},
		{with(",", ";", "ë", "\xeb"), "Windows-1252 (--encoding overrides), semicolons between cells"},
		{with(",", "\t"), "tabs between cells"},
		{with(",", "|"), "pipes between cells"},
		{with(",", ", "), "spaces after delimiters"},
		{"sep=:\r\n" + with(",", ":"), `":" between cells`},
		{"\ufeff\"sep=,\"\n" + clean, "byte-order mark"},
		{"Customers\n" + clean, `the header on line 2, below 1 line of title that is left out, from "Customers"`},
		{"Customers\n" + with(",", ";"), "line 2"},
		{"Customers,,\n" + clean, "line 2"},
		{"Customers, as of May\n" + clean, "line 2"},
		{"Customers, as of May\n" + with(",", ";"), "semicolons between cells, the header on line 2"},
		{"All customers;;\nExported:;2024-05-01;\n;;\n" + with(",", ";"), "line 4"},
		{with(",Graz", `,"Graz"`, ",", ", "), "spaces after delimiters"},
		{"# by hand\n# twice\n" + clean, "line 3"},
		{with("Graz\n", "Graz\n\n,,\n"), "empty rows are left out, the first on line 4"},
		{with("\n", ",\n"), "delimiters at the ends of lines"},
		{with("z\n", "z,,\n"), "delimiters at the ends of lines"},
		{with("city\n", "city,\n"), "delimiters at the ends of lines"},
		{"," + with("\n", "\n,"), ""},
		{with("id,name", " id ,name\u00a0"), "spaces around names"},
	} {
		var notes []string
		reader, err := csv.NewReader(strings.NewReader(c.text), "f", sources.Options{Note: func(note string) { notes = append(notes, note) }})
		if err != nil {
			t.Fatalf("%q: %v", c.text, err)
		}
		t.Run(c.text, func(t *testing.T) {
			sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{
				{"id": "1", "name": "Zoë", "city": "Graz"}, {"id": "2", "name": "Bo", "city": "Linz"},
			})
			if len(notes) != min(len(c.note), 1) || !strings.Contains(strings.Join(notes, ""), c.note) {
				t.Errorf("the notes are %q, want %q", notes, c.note)
			}
		})
	}
}

func TestAHeaderThatCouldBeATitleNamesTheFlag(t *testing.T) {
	if _, notes, err := show(strings.NewReader("Report;\nname;city\nAnn;Graz\n"), sources.Options{}); !strings.Contains(fmt.Sprint(notes), "--header-line") {
		t.Errorf("got %q, %v", notes, err)
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		text    string
		options sources.Options
		want    string
	}{
		{"a,b\n1,2\n\"x,1\n3,4\n", sources.Options{}, "f:3: a quote is opened and never closed"},
		{"tags\na;b\nc;d\n", sources.Options{}, "a single column, or a title above a table: say which with --header-line 1 or --header-line 2"},
		{"a,b;c\n1,2;3\n", sources.Options{}, "say which with --delimiter"},
		{"a,b\né,1\n\xe9,2\n", sources.Options{}, "f:3: the text is UTF-8"},
		{"SQLite format 3\x00\x10\x00\x01\x01\x00\x40  \x00\x00\x00\x02\x00\x00\x00\x02", sources.Options{}, "not text"},
		{"a,b,c\n", sources.Options{Limits: sources.Limits{MaxColumns: 2}}, "f:1: the number of columns is over the limit"},
		{"a\n" + strings.Repeat("x", 200) + "\n", sources.Options{Limits: sources.Limits{MaxRecordSize: 100}}, "f:2: the record is over the limit"},
		{"a\n", sources.Options{Path: "$.a"}, "--path does not apply to CSV"},
		{"a\n", sources.Options{Text: sources.Text{Delimiter: `"`}}, "--delimiter can't"},
		{"a\n", sources.Options{Text: sources.Text{Quote: "«"}}, "--quote takes"},
		{"a\n", sources.Options{Text: sources.Text{HeaderLine: 5}}, "no header on line 5"},
	} {
		if _, _, err := show(strings.NewReader(c.text), c.options); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}

// trickle is a pipe that pauses after each line.
type trickle struct{ lines []string }

func (*trickle) Ready(time.Time) bool { return false }

func (p *trickle) Read(data []byte) (int, error) {
	if len(p.lines) == 0 {
		return 0, io.EOF
	}
	n := copy(data, p.lines[0])
	p.lines = p.lines[1:]
	return n, nil
}

func TestATitleIsFoundInAPipeThatPauses(t *testing.T) {
	for _, top := range []string{"id,name,city\n", "Customers\nid,name,city\n", "Customers,,\nid,name,city\n", "Customers\nid;name;city\n"} {
		row := "1" + strings.Repeat(top[len(top)-6:][:1]+"x", 2) + "\n"
		in := &trickle{slices.Collect(strings.Lines(top + row + row))}
		reader, err := csv.NewReader(in, "f", sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		got, err := reader.Next(t.Context())
		if want := `{"id":"1","name":"x","city":"x"}`; string(got.AppendJSON(nil)) != want || err != nil || len(in.lines) != 1 {
			t.Errorf("%q: got %s, %v with %d lines unread; want %s with one", top, got.AppendJSON(nil), err, len(in.lines), want)
		}
	}
}

func TestARowThatAFailureCutsShortIsNotGiven(t *testing.T) {
	got, _, err := show(io.MultiReader(strings.NewReader("a,b\n1,2\n3,4"), iotest.ErrReader(io.ErrClosedPipe)), sources.Options{})
	if got != `2{"a":"1","b":"2"}` || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %s, %v", got, err)
	}
}

type endless byte

func (e endless) Read(data []byte) (int, error) {
	return copy(data, bytes.Repeat([]byte{byte(e)}, len(data))), nil
}

func TestEndlessRecordsMeetALimit(t *testing.T) {
	for start, filler := range map[string]endless{"a,b\n\"": '\n', "a,b\n": ',', "": 'x'} {
		_, _, err := show(io.MultiReader(strings.NewReader(start), filler), sources.Options{Limits: sources.Limits{MaxRecordSize: 1e6}})
		if !errors.Is(err, limit.ErrExceeded) {
			t.Errorf("%q: got %v", start, err)
		}
	}
}

func TestRecordsLargerThanTheBuffer(t *testing.T) {
	name, cell := strings.Repeat("n", 100_000), strings.Repeat("a\"\n", 100_000)
	quoted := `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	reader, err := csv.NewReader(strings.NewReader(name+";b\n"+strings.Repeat(quoted+";1\n", 2)), "f", sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	rows := sourcetest.ReadAll(t, reader)
	if len(rows) != 2 || rows[1].Values[name] != cell || rows[1].Origin.Line != 100_003 {
		t.Errorf("got %d rows, the last at %v", len(rows), rows[len(rows)-1].Origin)
	}
}
