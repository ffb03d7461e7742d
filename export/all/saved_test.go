package all_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

var noOptions sources.Options

// reading is all that came of a file.
type reading struct {
	format          string
	elements        []graph.Element
	warnings, notes []string
	err             error
}

func readWith(t *testing.T, location string, o sources.Options) (r reading) {
	o.Warn = func(message string) { r.warnings = append(r.warnings, message) }
	o.Note = func(message string) { r.notes = append(r.notes, message) }
	reader, err := all.Open(t.Context(), location, o)
	if r.err = err; err == nil {
		r.format = reader.Format()
		r.elements, r.err = graphtest.Drain(t.Context(), reader)
	}
	return r
}

// is fails the test unless the plain graph was read, with a note that holds the text, or with none if that is empty.
func (r reading) is(t *testing.T, note string) {
	t.Helper()
	check(t, r.err)
	graphtest.Equal(t, r.elements, plainGraph())
	if notes := strings.Join(r.notes, "\n"); !strings.Contains(notes, note) || note == "" && notes != "" || len(r.warnings) > 0 {
		t.Errorf("got the notes %q and the warnings %q, want a note with %q", r.notes, r.warnings, note)
	}
}

func exported(t *testing.T, format, name string, elements []graph.Element) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	_, err := write(t, path, all.Options{Format: format}, elements)
	check(t, err)
	return path
}

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string {
		text, _ = e.NewEncoder().String(text)
		return text
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for form, c := range map[string]struct {
		change func(string) string
		note   string
	}{
		"a mark":              {func(text string) string { return "\ufeff" + text }, "byte-order mark"},
		"UTF-16LE":            {encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), "UTF-16LE"},
		"UTF-16BE":            {encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)), "UTF-16BE"},
		"UTF-16 with no mark": {encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)), "UTF-16LE"},
		"Windows-1252":        {encoded(charmap.Windows1252), "Windows-1252"},
		"CRLF":                {strings.NewReplacer("\n", "\r\n").Replace, ""},
		"CR":                  {strings.NewReplacer("\n", "\r").Replace, ""},
		"empty lines":         {func(text string) string { return "\n" + strings.ReplaceAll(text, "\n", "\n\n") }, ""},
	} {
		for _, format := range readableFormats() {
			t.Run(form+"/"+format, func(t *testing.T) {
				path := exported(t, format, "nameless", plainGraph())
				eachFile(t, path, func(file, content string) string {
					if filepath.Ext(file) == ".parquet" {
						return content
					}
					return c.change(content)
				})
				if got := readWith(t, path, noOptions); format == "parquet" {
					got.is(t, "")
				} else {
					got.is(t, c.note)
				}
			})
		}
	}
}

var textFormats = []string{"cypher", "geoff", "gexf", "graphml", "jsonl"}

func TestALateAccentInWindows1252(t *testing.T) {
	for _, format := range append(textFormats, "admin-csv") {
		long := &graph.Node{ID: "0", Properties: props{"a": strings.Repeat("x", 2<<20)}}
		want := append([]graph.Element{long}, plainGraph()...)
		path := exported(t, format, "g", want)
		eachFile(t, path, func(_, content string) string { return encoded(charmap.Windows1252)(content) })
		graphtest.Equal(t, read(t, path), want)
	}
}

func TestADeclaredEncodingIsFollowed(t *testing.T) {
	latin9 := encoded(charmap.ISO8859_15)
	want := []graph.Element{&graph.Node{ID: "1", Properties: props{"fare": "9 €"}}} // Windows-1252 would give ¤.
	declare := strings.NewReplacer(`encoding="UTF-8"`, `encoding="ISO-8859-15"`, "encoding=UTF-8", "encoding=ISO-8859-15")
	for _, format := range []string{"graphml", "gexf", "admin-csv"} {
		path := exported(t, format, "g", want)
		eachFile(t, path, func(_, content string) string { return latin9(declare.Replace(content)) })
		graphtest.Equal(t, read(t, path), want)
	}
	for _, format := range textFormats {
		content := latin9(testfiles.Read(t, exported(t, format, "g", want)))
		graphtest.Equal(t, readWith(t, testfiles.Write(t, "g", content), sources.Options{Text: sources.Text{Encoding: "ISO-8859-15"}}).elements, want)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/plain; charset=ISO-8859-15")
			_, _ = w.Write([]byte(content))
		}))
		graphtest.Equal(t, read(t, server.URL), want)
		server.Close()
	}
}

func TestNamesAsPeopleGiveThem(t *testing.T) {
	for _, format := range readableFormats() {
		for _, name := range []string{"G." + strings.ToUpper(format), "g.txt", "g.xml", "mes fichiers [1] d'été"} {
			readWith(t, exported(t, format, name, plainGraph()), noOptions).is(t, "")
		}
		decomposed := exported(t, format, "e\u0301te\u0301", plainGraph())
		readWith(t, filepath.Join(filepath.Dir(decomposed), "\u00e9t\u00e9"), noOptions).is(t, "")
	}
	for _, format := range textFormats {
		for _, ending := range append(textFormats, "parquet") {
			if path := exported(t, format, "g", plainGraph()); ending != format {
				check(t, os.Rename(path, path+"."+ending))
				readWith(t, path+"."+ending, noOptions).is(t, "the content is "+format)
			}
		}
	}
}

func TestWhatComesFirstDoesNotHideTheFormat(t *testing.T) {
	for content, want := range map[string]string{
		"// create (it)\r/* ( */ " + `{"type":"node","id":1}`: "jsonl",
		"[ // nodes\n" + `{"type":"node","id":1}]`:            "jsonl",
		"/* {\"a\" */ (a)":                                                     "geoff",
		"// (a)\r/* <gexf> */ create ()":                                       "cypher",
		"<?xml version='1.0'?><!-- <graphml > --><gexf/>":                      "gexf",
		"<!DOCTYPE graphml [<!ENTITY e '<gexf >'>]>\n<g:graphml xmlns:g='x'/>": "graphml",
	} {
		if got := readWith(t, testfiles.Write(t, "nameless", content), noOptions); got.format != want || got.err != nil && want != "cypher" {
			t.Errorf("%q is taken for %q: %v", content, got.format, got.err)
		}
	}
}

func TestAnErrorHasTheSameLineHoweverLinesEnd(t *testing.T) {
	for _, format := range textFormats {
		content := testfiles.Read(t, exported(t, format, "g", plainGraph()))
		content = content[:strings.LastIndex(content, "2.5")]
		message := func(lineEnd string) string {
			path := testfiles.Write(t, "g", strings.ReplaceAll(content, "\n", lineEnd))
			return strings.TrimPrefix(readWith(t, path, noOptions).err.Error(), path)
		}
		if lf := message("\n"); strings.HasPrefix(lf, ":1:") || message("\r") != lf || message("\r\n") != lf {
			t.Errorf("%s: got %q, %q and %q", format, lf, message("\r"), message("\r\n"))
		}
	}
}

func TestANullIsNoProperty(t *testing.T) {
	content := testfiles.Read(t, exported(t, "jsonl", "g", plainGraph()))
	readWith(t, testfiles.Write(t, "g", strings.Replace(content, `"hours"`, `"none":null,"hours"`, 1)), noOptions).is(t, "")
}
