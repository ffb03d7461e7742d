package csv_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestWhatMayBeDataIsNeverTakenForATitle(t *testing.T) {
	for _, c := range []struct {
		text   string
		header int
	}{
		{"company\nGlobex\nInitech\nAcme, Inc.\nHooli, LLC\n", 4},
		{"company\nGlobex\nInitech\nAcme,Inc.\nHooli,LLC\n", 4},
		{"company name\nAcme, Inc.\nHooli, LLC\nGlobex\n", 2},
		{"name of the company\nAcme, Inc.\nHooli, LLC\n", 2},
		{"company\nGlobex\n\nAcme, Inc.\nHooli, LLC\n", 4},
		{"address\n" + "Main St, Dover, DE\n" + strings.Repeat("High St, Salem, OR\n", 12), 2},
		{"id,name\nAnn,Lee,Graz,AT\nBo,Li,Linz,AT\n", 2},
		{"id,name\n1,Ann\n2,Bo\n\nday,item,sum\n2024-01-01,tea,3\n", 5},
		{"the name,\nx,y\nz,w\n", 2},
	} {
		got, _, err := show(strings.NewReader(c.text), sources.Options{})
		if want := fmt.Sprintf("say which with --header-line 1 or --header-line %d", c.header); got != "" || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %s, %v; want %q", c.text, got, err, want)
		}
	}
}

func TestATitleIsCounted(t *testing.T) {
	for text, want := range map[string]string{
		"Acme\nSales\n\nname,city\nAnn,Graz\n":                          "line 4, below 2 lines of title",
		"Acme\nSales\nMay\n\nname,sum\nAnn,3\n":                         "line 5, below 3 lines of title",
		"Account;AT61\nOwner;Ann\n\nday;text;sum\n01.05.2024;tea;3,5\n": "line 4, below 2 lines of title",
		"People,,\nname,city,land\nAnn,Graz,AT\n":                       "line 2, below 1 line of title",
	} {
		got, notes, err := show(strings.NewReader(text), sources.Options{})
		if strings.Count(got, "{") != 1 || err != nil || !strings.Contains(fmt.Sprint(notes), want) {
			t.Errorf("%q: got %s, %q, %v; want %q", text, got, notes, err, want)
		}
	}
}

func TestUntidyTablesAreReadOnRequest(t *testing.T) {
	edges := []string{"from,to"}
	for name, c := range map[string]struct {
		text       string
		options    sources.Text
		want, note string
	}{
		"ragged": {"id,a\n1,x\n2,y,z\n3\n4\n", sources.Text{Ragged: true},
			`2{"id":"1","a":"x"} 3{"id":"2","a":"y","column_3":"z"} 4{"id":"3","a":null} 5{"id":"4","a":null}`,
			"f: 2 short rows were filled with nulls, 1 long row has extra cells, as column_N"},
		"ragged, with no title": {"id,name\nAnn,Lee,Graz,AT\nBo,Li,,DE\n", sources.Text{Ragged: true},
			`2{"id":"Ann","name":"Lee","column_3":"Graz","column_4":"AT"} 3{"id":"Bo","name":"Li","column_4":"DE"}`, "2 long rows"},
		"ragged, with no header": {"a\nb;c\n", sources.Text{Ragged: true, NoHeader: true},
			`1{"column_1":"a","column_2":null} 2{"column_1":"b","column_2":"c"}`, "1 short row"},
		"an edge list": {"# it's, a \"graph\r\n#\r\n1\t2\r\n# more\r\n2\t3\r\n#", sources.Text{Comment: "#", Columns: edges},
			`3{"from":"1","to":"2"} 5{"from":"2","to":"3"}`, "4 comment lines were passed over"},
		"a mark in a cell": {"// x\na,b\n\"//1\",\"2\n// 3\"\n/,//\n", sources.Text{Comment: "//"},
			`3{"a":"//1","b":"2\n// 3"} 5{"a":"/","b":"//"}`, "1 comment line was"},
		"more comments than the sample": {strings.Repeat("# a, b\n", 20_000) + "a;b\n1;2\n", sources.Text{Comment: "#"},
			`20002{"a":"1","b":"2"}`, "20000 comment lines"},
		"names as a list":    {"1,2\n3\n", sources.Text{Columns: []string{"a,b", "c"}}, `1{"a,b":"1","c":"2"} bad 2{"a,b":"3"}`, ""},
		"names for a header": {"x,y\n1,2\n", sources.Text{Columns: edges, HeaderLine: 1}, `2{"from":"1","to":"2"}`, ""},
		"whole lines": {"company\nGlobex\nAcme, Inc.\nHooli, LLC\n", sources.Text{Delimiter: "none"},
			`2{"company":"Globex"} 3{"company":"Acme, Inc."} 4{"company":"Hooli, LLC"}`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			for _, in := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
				got, notes, err := show(in, sources.Options{Text: c.options})
				if got != c.want || err != nil || !strings.Contains(fmt.Sprint(notes), c.note) {
					t.Fatalf("got  %s, %q, %v\nwant %s, %q", got, notes, err, c.want, c.note)
				}
			}
		})
	}
}

// said reads a text to its end, and returns the warnings and the faults.
func said(t *testing.T, text string, o sources.Options) (messages string) {
	t.Helper()
	o.Warn = func(message string) { messages += message + "\n" }
	reader, err := csv.Open(t.Context(), testfiles.Write(t, "f.csv", text), o)
	if err != nil {
		return err.Error()
	}
	_, bad, err := sourcetest.Drain(t.Context(), reader)
	for _, fault := range bad {
		messages += fault.Error() + "\n"
	}
	if err != nil {
		messages += err.Error()
	}
	return messages
}

func TestEachDoubtNamesItsFlag(t *testing.T) {
	for _, c := range []struct {
		text    string
		options sources.Text
		want    string
	}{
		{"id,a\n1\n", sources.Text{}, "--ragged fills"},
		{"id,a\n1,x\n2,y,z\n", sources.Text{}, "keep the extra cells with --ragged"},
		{"name\nLee, Ann\nBo\n", sources.Text{}, "--delimiter none"},
		{"id,a\n1,x\n# the rest\n", sources.Text{}, "--comment '#'"},
		{"# edges\n1,2\n2,3\n", sources.Text{}, "--comment '#', and with no header below it use --columns"},
		{"% edges\n1,2\n", sources.Text{NoHeader: true}, "--comment '%'"},
		{"# edges\n1 2\n2 3\n", sources.Text{}, "--comment '#'"},
		{"1,Goroka,-6.0816,\\N\n2,Madang,-5.2071,10\n3,Wewak,-3.58,10\n", sources.Text{}, "looks like data: name the columns of a table with no header with --columns"},
		{"0,1\n1,2\n", sources.Text{}, "--no-header"},
		{"Ann,Bo\nBo,Cy\n", sources.Text{}, `"Bo" in it looks like data`},
		{"Ann,ann@example.com\nBo,bo@example.com\n", sources.Text{}, "looks like data"},
		{"Ann,2024-01-01 10:00\nBo,2024-01-02 11:00\n", sources.Text{}, "looks like data"},
		{"Ann,1984\nBo,1990\n", sources.Text{}, "looks like data"},
		{"from,to\n1,2\n", sources.Text{Columns: []string{"a,b"}}, "looks like a header: with --header-line 1"},
		{"a,b\n1,2\na,b\n3,4\n", sources.Text{}, "f.csv:3: the header comes again"},
		{"1,2\n", sources.Text{Columns: []string{"a,a"}}, "empty or repeated"},
		{"city\nGraz\nGy\xf5r\n", sources.Text{}, `f.csv:3: the text is not UTF-8, and does not look like Windows-1252: name the encoding with --encoding (windows-1250 reads "Győr"`},
	} {
		if got := said(t, c.text, sources.Options{Text: c.options}); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}

func TestUsualHeadersRaiseNoDoubt(t *testing.T) {
	for _, text := range []string{
		"name,2023,2024\nAnn,1,2\n", ",0,1\n0,5,6\n1,7,8\n", "0,1,2\n5,6,7\n", "name,1,2,3,4\nAnn,5,6,7,8\n", "#,name\n1,Ann\n",
		"land,2024-01-01,2024-02-01\nAT,5,6\n", "id,36,38\n1,5,6\n", "name,city\nAnn,Graz\n", "a,b\n",
	} {
		if got := said(t, text, sources.Options{}); got != "" {
			t.Errorf("%q: %s", text, got)
		}
	}
	if got := said(t, "1,2.5\n3,4.5\n", sources.Options{Text: sources.Text{HeaderLine: 1}}); got != "" {
		t.Errorf("a header that was confirmed: %s", got)
	}
}

func TestNoRowComesBeforeACodePageIsRefused(t *testing.T) {
	if got, _, err := show(strings.NewReader("city\nGraz\n\xddstanbul\n"), sources.Options{}); got != "" || err == nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestRaggedRowsTakeTypes(t *testing.T) {
	o := sources.Options{Text: sources.Text{Ragged: true}, Types: map[string]string{"n": "integer", "column_3": "integer"}}
	reader, err := csv.Open(t.Context(), testfiles.Write(t, "f.csv", "id;n\na;1.234\nb;2;3\n"), o)
	if err != nil {
		t.Fatal(err)
	}
	sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"id": "a", "n": int64(1234)}, {"id": "b", "n": int64(2), "column_3": int64(3)}})
}
