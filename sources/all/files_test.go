package all_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// fileRows returns a location's rows as JSON, or the error.
func fileRows(t *testing.T, loc string, o sources.Options) string {
	t.Helper()
	reader, err := new(all.Session).Open(t.Context(), loc, o)
	if err != nil {
		return err.Error()
	}
	rows, bad, err := sourcetest.Drain(t.Context(), reader)
	if err != nil || len(bad) > 0 {
		return fmt.Sprint(bad, err)
	}
	var text []byte
	for _, row := range rows {
		delete(row.Values, "_type")
		text = graph.AppendJSON(text, row.Values)
	}
	return string(text)
}

const zoe = `{"id":"1","name":"Zoë"}`

var textFiles = map[string]string{
	"csv": "id,name\n1,Zoë\n", "tsv": "id\tname\n1\tZoë\n", "json": "[\n" + zoe + "\n]\n", "jsonl": zoe + "\n", "xml": "\n<p id=\"1\"\n name=\"Zoë\"/>\n",
}

func TestFormatIsFoundWhateverTheName(t *testing.T) {
	type person struct {
		ID   string `parquet:"id"`
		Name string `parquet:"name"`
	}
	var columnar, workbook strings.Builder
	book := excelize.NewFile()
	err := errors.Join(parquet.Write(&columnar, []person{{"1", "Zoë"}}),
		book.SetSheetRow("Sheet1", "A1", &[]any{"id", "name"}), book.SetSheetRow("Sheet1", "A2", &[]any{"1", "Zoë"}), book.Write(&workbook))
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{"parquet": columnar.String(), "xlsx": workbook.String()}
	for format, content := range textFiles {
		files[format] = content
	}
	for format, content := range files {
		for _, name := range []string{"my Zoë." + strings.ToUpper(format), "data", "x.txt", "x.csv", "x.json", "x.xml", "x.xlsx", "x.parquet"} {
			if got := fileRows(t, testfiles.Write(t, name, content), sources.Options{}); got != zoe {
				t.Errorf("%s named %s: got %s", format, name, got)
			}
		}
		if got := fileRows(t, testfiles.Write(t, "data", content), sources.Options{Format: strings.ToUpper(format)}); got != zoe {
			t.Errorf("--format %s: got %s", format, got)
		}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, content) }))
		if got := fileRows(t, server.URL, sources.Options{}); got != zoe {
			t.Errorf("%s over HTTP: got %s", format, got)
		}
		server.Close()
	}
}

func TestEveryTextFormatInEveryEncoding(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8BOM, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		for format, content := range textFiles {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				raw, err := e.NewEncoder().String(strings.ReplaceAll(content, "\n", end))
				var notes []string
				got := fileRows(t, testfiles.Write(t, "data", raw), sources.Options{Note: func(note string) { notes = append(notes, note) }})
				if got != zoe || len(notes) != 1 || err != nil {
					t.Errorf("%s in %v with %q: got %s and the notes %q, %v", format, e, end, got, notes, err)
				}
			}
		}
	}
}

func TestTheFirstAccentComesMegabytesIn(t *testing.T) {
	padding := strings.Repeat("x", 2<<20)
	for name, content := range map[string]string{
		"x.csv":   "name\n" + padding + "\nZo\xeb\n",
		"x.json":  `[{"name":"` + padding + `"},{"name":"Zo` + "\xeb" + `"}]`,
		"x.jsonl": `{"name":"` + padding + "\"}\n{\"name\":\"Zo\xeb\"}\n",
		"x.xml":   `<p a="` + padding + `" name="Zo` + "\xeb" + `"/>`,
	} {
		notes := ""
		got := fileRows(t, testfiles.Write(t, name, content), sources.Options{Note: func(note string) { notes += note }})
		if !strings.HasSuffix(got, `"name":"Zoë"}`) || !strings.Contains(notes, "Windows-1252") {
			t.Errorf("%s: got …%s, saying %q", name, got[max(len(got)-200, 0):], notes)
		}
	}
}

func TestTypesReadTheSameSpellingsInEveryFormat(t *testing.T) {
	types := map[string]string{"price": "float", "day": "date", "paid": "boolean"}
	var workbook strings.Builder
	book := excelize.NewFile()
	err := errors.Join(book.SetSheetRow("Sheet1", "A1", &[]any{"price", "day", "paid"}), book.SetSheetRow("Sheet1", "A2", &[]any{"1.234", "01/02/2024", "Yes"}),
		book.SetSheetRow("Sheet1", "A3", &[]any{"2,5", "13/02/2024", "N"}), book.Write(&workbook))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ name, content, path string }{
		{"x.tsv", "price\tday\tpaid\n1.234\t01/02/2024\tYes\n2,5\t13/02/2024\tN\n", ""},
		{"x.json", `[{"price":"1.234","day":"01/02/2024","paid":"Yes"},{"price":"2,5","day":"13/02/2024","paid":"N"}]`, ""},
		{"x.xml", `<r><p price="1.234" day="01/02/2024" paid="Yes"/><p price="2,5" day="13/02/2024" paid="N"/></r>`, "//p"},
		{"x.xlsx", workbook.String(), ""},
	} {
		const want = `{"day":"2024-02-01","paid":true,"price":1234.0}{"day":"2024-02-13","paid":false,"price":2.5}`
		if got := fileRows(t, testfiles.Write(t, c.name, c.content), sources.Options{Types: types, Path: c.path}); got != want {
			t.Errorf("%s: got %s", c.name, got)
		}
	}
}

func TestContentThatMisleads(t *testing.T) {
	for _, c := range []struct {
		name, content string
		options       sources.Options
		want          string
	}{
		{"data", "[id],[name]\n1,a\n", sources.Options{}, `{"[id]":"1","[name]":"a"}`},
		{"x.csv", "<ticker>,<date>\na,b\n", sources.Options{}, `{"<date>":"b","<ticker>":"a"}`},
		{"x.csv", "PAR1,b\n1,2\n", sources.Options{}, `"PAR1":"1"`},
		{"data", "[1, 2]", sources.Options{}, `{"value":1}{"value":2}`},
		{"data", "// people\n[[\"a\"]]", sources.Options{}, `{"value":["a"]}`},
		{"data", "<a>\n\t<b/>\n</a>", sources.Options{}, `"_children"`},
		{"x.xml", `<?xml version="1.0" encoding="ISO-8859-2"?><p name="` + "\xb3" + `"/>`, sources.Options{}, `{"name":"ł"}`},
		{"x.json", "Not found, sorry\n", sources.Options{}, "x.json:1"},
		{"x.json", "\"a\": 1,\n\"b\": 2,\n", sources.Options{}, "x.json:1"},
		{"x.csv", "<!DOCTYPE html>\n<html>Log in", sources.Options{}, "is a web page"},
		{"x.csv", "{\"a\":1}\nb\n", sources.Options{Format: "csv"}, `{"{\"a\":1}":"b"}`},
		{"x.csv", "a\n", sources.Options{Format: "yaml"}, "rows can be read from csv, tsv, json"},
		{"x.json", "{}", sources.Options{Text: sources.Text{Delimiter: ";"}}, "--delimiter does not apply to"},
	} {
		if got := fileRows(t, testfiles.Write(t, c.name, c.content), c.options); !strings.Contains(got, c.want) {
			t.Errorf("%q in %s: got %s, want %s", c.content, c.name, got, c.want)
		}
	}
}

func TestContentTypeAndCharset(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/vnd.api+json; charset=iso-8859-2")
		_, _ = io.WriteString(w, "\"\xb3\"")
	}))
	defer server.Close()
	if got := fileRows(t, server.URL+"/get.php", sources.Options{}); got != `{"value":"ł"}` {
		t.Errorf("got %s", got)
	}
}

func TestEachMemberOfAnArchiveHasItsOwnFormat(t *testing.T) {
	for _, archive := range []string{"zip", "tar", "tar.gz", "tgz"} {
		got := fileRows(t, testfiles.Outside(t, "apoc/core/testload."+archive)+"!**", sources.Options{})
		for _, want := range []string{`{"age":"18","name":"Selina"}`, `"age":41`, `"id":"bk112"`} {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %s: %.300s", archive, want, got)
			}
		}
	}
}
