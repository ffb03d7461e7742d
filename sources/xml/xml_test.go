package xml_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
	"github.com/graphferry/graphferry/sources/xml"
)

func file(content string) sourcetest.Opener {
	return func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
		o.Path = "/r/i"
		return xml.Open(ctx, testfiles.Write(t, "rows.xml", content), o)
	}
}

func TestConformance(t *testing.T) {
	sourcetest.Run(t, sourcetest.Source{
		Open: file("<r>\n<i n='007'/>\n<i>é</i>\n\n<i><j/></i></r>"),
		Want: []map[string]any{
			{"_type": "i", "n": "007"}, {"_type": "i", "_text": "é"}, {"_type": "i", "_children": []any{map[string]any{"_type": "j"}}},
		},
		Origins: []string{"rows.xml:2", "rows.xml:3", "rows.xml:5"},
		Broken:  file("<r><i/><i/>"),
	})
}

func read(ctx context.Context, document string, o sources.Options) ([]graph.Row, error) {
	reader, err := xml.NewReader(strings.NewReader(document), "f", o)
	if err != nil {
		return nil, err
	}
	rows, _, err := sourcetest.Drain(ctx, reader)
	return rows, err
}

// describe renders the rows as JSON without the quotes.
func describe(t *testing.T, document string, o sources.Options) string {
	t.Helper()
	rows, err := read(t.Context(), document, o)
	if err != nil {
		t.Fatal(err)
	}
	var text []byte
	for _, row := range rows {
		text = row.AppendJSON(text)
	}
	return strings.ReplaceAll(string(text), `"`, "")
}

func TestShapes(t *testing.T) {
	for _, c := range []struct{ document, plain, simple string }{
		{"<p:a xmlns:p='u' p:k='1'> x\n  y </p:a>", "{_type:a,xmlns:p:u,p:k:1,_text:x y}", "{_type:a,xmlns:p:u,p:k:1,_text:x y}"},
		{"<b>x<p>y</p>z</b>", "{_type:b,_children:[x,{_text:y,_type:p},z]}", "{_type:b,_text:x z,_p:{_text:y,_type:p}}"},
		{"<b>x<p/></b>", "{_type:b,_text:x,_children:[{_type:p}]}", "{_type:b,_text:x,_p:{_type:p}}"},
		{"<b><p/>z</b>", "{_type:b,_text:z,_children:[{_type:p},z]}", "{_type:b,_text:z,_p:{_type:p}}"},
		{"<a><b/> <c/> <b/></a>", "{_type:a,_children:[{_type:b},{_type:c},{_type:b}]}", "{_type:a,_b:[{_type:b},{_type:b}],_c:{_type:c}}"},
		{"<a _type='1'>x<type/><text/></a>",
			"{_type:a,_text:x,_children:[{_type:type},{_type:text}],@_type:1}", "{_type:a,_text:x,__type:{_type:type},__text:{_type:text},@_type:1}"},
	} {
		for simple, want := range map[bool]string{false: c.plain, true: c.simple} {
			if got := describe(t, c.document, sources.Options{Text: sources.Text{Simple: simple}}); got != want {
				t.Errorf("%s\n got %s\nwant %s", c.document, got, want)
			}
		}
	}
}

const nested = `<r xmlns="u" xmlns:p="v"><b n="1"><b n="2">x</b></b><c><b n="3" k=""/><p:b n="4"/></c><b n="5"/></r>`

func TestPaths(t *testing.T) {
	numbers := func(path string) (found string) {
		rows, err := read(t.Context(), nested, sources.Options{Path: path, Warn: func(string) { found += "warned" }})
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			found += graph.Text(row.Values["n"]) + graph.Text(row.Values["value"])
		}
		return found
	}
	for path, want := range map[string]string{
		"/r/b": "15", "r/b": "15", "//b": "1235", "//p:b": "4", "/r/*/b": "23", "/r//b//b": "2", "//b[@k]": "3", "//*[@n='2']": "2", "/b": "warned",
	} {
		// The brackets make the library evaluate the same path on the whole document.
		if streamed, evaluated := numbers(path), numbers("("+path+")"); streamed != want || evaluated != want {
			t.Errorf("%s gave %q streamed and %q evaluated, want %q", path, streamed, evaluated, want)
		}
	}
	for path, want := range map[string]string{
		"/r/b[2]": "5", "//b[@n > 2]": "35", "//b/@n": "1235", "//b/text()": "x", "/r/b[2] | //b[b] | /r/b": "15", "count(//b)": "4.0",
		"//*[local-name()='b'][not(b)]": "2345",
	} {
		if got := numbers(path); got != want {
			t.Errorf("%s gave %q, want %q", path, got, want)
		}
	}
	if _, err := read(t.Context(), nested, sources.Options{Path: "/r/["}); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("a wrong path gave %v", err)
	}
}

// A record's limit that is far below the document's size shows that the document is never held.
func TestPlainPathsStream(t *testing.T) {
	document := "<r>" + strings.Repeat("<i/>", 100_000) + "</r>"
	options := sources.Options{Limits: sources.Limits{MaxRecordSize: 1000}}
	if _, err := read(t.Context(), document, options); !errors.Is(err, limit.ErrExceeded) || !strings.Contains(err.Error(), "--path") {
		t.Errorf("the whole document gave %v, want a limit's error that names the cure", err)
	}
	for _, options.Path = range []string{"/r/i", "//i"} {
		if rows, err := read(t.Context(), document, options); len(rows) != 100_000 || err != nil {
			t.Errorf("%s gave %d rows and %v", options.Path, len(rows), err)
		}
	}
}

func TestNoPartOfAPathIsIgnored(t *testing.T) {
	for _, path := range []string{"//b]", "//b c", "//b)[@n='2']", "//b,//r", "5)<7", "//b) | (//r"} {
		if _, err := read(t.Context(), nested, sources.Options{Path: path}); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%s gave %v, want a usage error", path, err)
		}
	}
}

func TestNamedEntities(t *testing.T) {
	const document = "<!DOCTYPE a SYSTEM 'dblp.dtd'>\n<a>&Ouml;</a>"
	if got := describe(t, document, sources.Options{Text: sources.Text{Entities: true}}); got != "{_type:a,_text:Ö}" {
		t.Errorf("got %s", got)
	}
	if _, err := read(t.Context(), document, sources.Options{}); err == nil || !strings.Contains(err.Error(), "f:2:") {
		t.Errorf("got %v, want an error on line 2", err)
	}
}

func TestEncodings(t *testing.T) {
	declared := func(encoding, text string) string {
		return `<?xml version="1.0" encoding="` + encoding + `"?><a>` + text + "</a>"
	}
	utf16 := "\xff\xfe"
	for _, r := range declared("UTF-16", "€") {
		utf16 += string([]byte{byte(r), byte(r >> 8)})
	}
	for _, document := range []string{declared("ISO-8859-15", "\xa4"), declared("windows-1252", "\x80"), declared("UTF-16", "€"), "\uFEFF" + declared("ISO-8859-1", "€"), utf16} {
		if got := describe(t, document, sources.Options{}); got != "{_type:a,_text:€}" {
			t.Errorf("%q gave %s", document, got)
		}
	}
}

func TestAPOCSamples(t *testing.T) {
	sample := func(name string) string { return testfiles.Read(t, testfiles.Outside(t, "apoc/core/xml/"+name)) }
	for _, c := range []struct{ name, path, want string }{
		{"mixedcontent.xml", "//text", "{_type:text,_children:[text0,{_type:mixed},text1]}{_type:text,_text:text as cdata}"},
		{"databases.xml", "//grandchild[@name='MySQL']", "{_type:grandchild,name:MySQL,_text:MySQL is a database & relational}"},
		{"singleLine.xml", "", "{_type:table,_children:[{_children:[{_children:[{_type:img,src:pix/logo-tl.gif}],_type:td}],_type:tr}]}"},
		{"books.xml", "/catalog/book[@id='bk102']/author", "{_type:author,_text:Ralls, Kim}"},
	} {
		if got := describe(t, sample(c.name), sources.Options{Path: c.path}); got != c.want {
			t.Errorf("%s gave %s", c.name, got)
		}
	}
	books, err := read(t.Context(), sample("books.xml"), sources.Options{Path: "/catalog/book"})
	if len(books) != 12 || err != nil {
		t.Fatalf("got %d books and %v, want 12", len(books), err)
	}
	table := strings.Split(sample("booksResult.txt"), "\n")[3:]
	for i, book := range books {
		child := func(n int) any { return book.Values["_children"].([]any)[n].(map[string]any)["_text"] }
		for column, value := range []any{book.Values["id"], child(0), child(1)} {
			if want := strings.Trim(strings.Split(table[i], "|")[column+1], ` "`); value != want {
				t.Errorf("book %d has %v, want %s", i+1, value, want)
			}
		}
	}
}

// FuzzReader holds the paths that stream against the XPath library.
func FuzzReader(f *testing.F) {
	f.Add(nested, uint8(0), false)
	f.Add("<r>x<b _text='1'>y<text/></b><![CDATA[z]]></r>", uint8(1), true)
	f.Fuzz(func(t *testing.T, document string, choice uint8, simple bool) {
		paths := []string{"//b", "/r/*", "//b//b", "//*[@n]"}
		options := sources.Options{Path: paths[int(choice)%len(paths)], Text: sources.Text{Simple: simple}}
		streamed, err := read(t.Context(), document, options)
		if err != nil {
			return
		}
		options.Path = "(" + options.Path + ")"
		evaluated, err := read(t.Context(), document, options)
		if err != nil {
			t.Fatal(err)
		}
		sourcetest.Equal(t, streamed, sourcetest.Values(evaluated))
	})
}

func BenchmarkRows(b *testing.B) {
	document := "<r>" + strings.Repeat("<book id='b1'>\n <title>Night and day</title>\n <price>5.95</price>\n</book>\n", 5000) + "</r>"
	b.SetBytes(int64(len(document)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := read(b.Context(), document, sources.Options{Path: "/r/book"}); err != nil {
			b.Fatal(err)
		}
	}
}

// FuzzPath checks that no path causes a panic, and that one which streams finds what the XPath library does.
func FuzzPath(f *testing.F) {
	const document = `<r n="1"><b n="2">x<b n='"'/><p:b p:n="3"/></b><a-b><b><r n=""/></b></a-b></r>`
	for _, path := range []string{
		"/r/b", "r/*", "//b[@n]", `//*[ @n = '"' ]`, "//p:b[@p:n='3']", "//b//*", "//a-b/b/r[@n='']", "//b[1]/@n", "count(//b)",
		"//b | //r/@n | //b[@n='|']", "//b[b | r] | /r", "//r | //b = 'x'",
	} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		if len(path) > 60 {
			return
		}
		streamed, err := read(t.Context(), document, sources.Options{Path: path})
		evaluated, evaluatedErr := read(t.Context(), document, sources.Options{Path: "(" + path + ")"})
		if err == nil && evaluatedErr == nil {
			sourcetest.Equal(t, streamed, sourcetest.Values(evaluated))
		}
	})
}
