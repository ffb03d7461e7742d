package xmltoken_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/sources"
)

// describe renders a document's tokens, each start tag with its line.
func describe(r io.Reader, options sources.Options) (string, error) {
	var out strings.Builder
	d, err := xmltoken.NewDecoder(r, "f", options)
	for err == nil {
		var token *xmltoken.Token
		switch token, err = d.Next(); {
		case errors.Is(err, io.EOF):
			return out.String(), nil
		case err != nil:
		case token.Kind == xmltoken.Start:
			fmt.Fprintf(&out, "(%s@%d", token.Name, d.Line())
			for _, attr := range token.Attrs {
				fmt.Fprintf(&out, " %s=%q", attr.Name, attr.Value)
			}
		case token.Kind == xmltoken.End:
			out.WriteString(")")
		default:
			fmt.Fprintf(&out, "%q", token.Text)
		}
	}
	return "", err
}

var wellFormed = map[string]string{
	`<?xml version="1.0"?><!-- c --><a x='1>' p:y = "&lt;&#233;"><b/></a ><?pi?>`:                                         `(a@1 x="1>" p:y="<é"(b@1))`,
	"<a>x<!--c-->y<![CDATA[<&]]]]>&amp;<?p q?>z</a>":                                                                      `(a@1"xy<&]]&z")`,
	"<a v='1\r\n2\t&#10;'>\r\n\r<é/>&#13;</a>":                                                                            `(a@1 v="1 2 \n""\n\n"(é@4)"\r")`,
	`<!DOCTYPE a SYSTEM "a>[.dtd"><a/>`:                                                                                   `(a@1)`,
	`<!DOCTYPE a [<!-- it's --><!ENTITY % p SYSTEM "p">%p;<!ENTITY x "1&y;"><!ENTITY y '&#38;#60;>'>]><a v="&x;">&x;</a>`: `(a@1 v="1<>""1<>")`,
}

func TestTokens(t *testing.T) {
	for document, want := range wellFormed {
		for _, r := range []io.Reader{strings.NewReader(document), iotest.OneByteReader(strings.NewReader(document))} {
			if got, err := describe(r, sources.Options{}); got != want || err != nil {
				t.Errorf("%s\n got %s, %v\nwant %s", document, got, err, want)
			}
		}
	}
}

func TestTokensAcrossBuffers(t *testing.T) {
	long := strings.Repeat("x", 200_000)
	document, want := "<r>", "(r@1"
	for i := range 3 {
		document += strings.Repeat("<i a='b'/>", 9000) + "<l v='" + long + "'>" + long + "\r\n</l>"
		want += strings.Repeat(fmt.Sprintf(`(i@%d a="b")`, i+1), 9000) + fmt.Sprintf(`(l@%d v=%q%q)`, i+1, long, long+"\n")
	}
	if got, err := describe(strings.NewReader(document+"</r>"), sources.Options{}); got != want+")" || err != nil {
		t.Errorf("the tokens differ; the error is %v", err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	laughs := `<!DOCTYPE a [<!ENTITY e0 "">`
	for i := range 12 {
		laughs += fmt.Sprintf(`<!ENTITY e%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&e%d;", i), 10))
	}
	for document, want := range map[string]string{
		"":                        "cut off before the root element",
		"<a>\n<b></a>":            "f:2: invalid XML: found </a>, want </b>",
		"<a>\n\nx & y</a>":        "f:3: invalid XML: & starts no reference",
		"<a>&Ouml;</a>":           "--entities",
		"<a>&notit;</a>":          "&notit; is not declared",
		"<a>&#0;</a>":             "not a character",
		"<a>\x07</a>":             "U+0007",
		"<a>\uffff</a>":           "U+FFFF",
		"<a>]]></a>":              "can't hold ]]>",
		"<a>1 < 2</a>":            "&lt;",
		"<a b='1' b='2'/>":        "attribute b twice",
		"<a b='1'c='2'/>":         "a space",
		"<a b=1/>":                "in quotes",
		"<a b='<'/>":              "&lt;",
		"<1a/>":                   "name",
		"<a/><b/>":                "only one",
		"<a/>x":                   "outside the root",
		"<a><!-- -- --></a>":      "can't hold --",
		laughs + "]><a>&e12;</a>": "entities expand to is over the limit",
		`<!DOCTYPE a [<!ENTITY x "&x;">]><a>&x;</a>`:              "refers to itself",
		`<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a>&x;</a>`: "never opened",
		`<!DOCTYPE a [<!ENTITY x "<b/>">]><a>&x;</a>`:             "holds markup",
	} {
		if _, err := describe(strings.NewReader(document), sources.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %q", document, err, want)
		}
	}
}

func TestEveryCutIsAnError(t *testing.T) {
	const document = `<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "v">]><a x="1"><!--c--><b/>&e;<![CDATA[d]]></a>`
	for size := range len(document) {
		if _, err := describe(strings.NewReader(document[:size]), sources.Options{}); err == nil || !strings.Contains(err.Error(), "cut off") {
			t.Errorf("%s gave %v", document[:size], err)
		}
	}
}

func TestLimits(t *testing.T) {
	options := sources.Options{Limits: sources.Limits{MaxDepth: 2, MaxRecordSize: 100, MaxColumns: 1}}
	long := strings.Repeat("x", 200)
	for _, document := range []string{
		"<a><a><a/></a></a>", "<a>" + long + "</a>", "<a v='" + long + "'/>", "<a b='' c=''/>", "<a><!--" + long,
		"<!DOCTYPE a [<!ENTITY e '" + long[:40] + "'>]><a v='&e;&e;&e;'/>",
	} {
		if _, err := describe(strings.NewReader(document), options); !errors.Is(err, limit.ErrExceeded) {
			t.Errorf("%.30s gave %v, want a limit's error", document, err)
		}
	}
}

func TestContentAndLocalNames(t *testing.T) {
	d, err := xmltoken.NewDecoder(strings.NewReader(`<a xmlns="u"><p:b xmlns:p="v">x<c>y</c>z</p:b></a>`), "f", sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	_, _ = d.Next()
	if token, err := d.Next(); err != nil || token.Local != "b" || token.Name != "p:b" {
		t.Fatalf("got %+v and %v", token, err)
	}
	if text, children, err := d.Content(); string(text) != "xz" || !children || err != nil || d.Depth() != 1 {
		t.Errorf("got %q, %v and %v at depth %d", text, children, err, d.Depth())
	}
}

// FuzzDecoder checks that the size of reads changes nothing, and that encoding/xml takes what this package takes.
// That package knows no DOCTYPE, and only the names of an earlier edition of XML.
func FuzzDecoder(f *testing.F) {
	for document := range wellFormed {
		f.Add(document)
	}
	f.Fuzz(func(t *testing.T, document string) {
		whole, err := describe(strings.NewReader(document), sources.Options{})
		trickled, trickleErr := describe(iotest.OneByteReader(strings.NewReader(document)), sources.Options{})
		if utf8.ValidString(document) && !strings.Contains(document, "\x00") && (whole != trickled || (err == nil) != (trickleErr == nil)) {
			t.Fatalf("whole: %s, %v\ntrickled: %s, %v", whole, err, trickled, trickleErr)
		}
		beyondPeer := strings.ContainsFunc(document, func(r rune) bool { return r > '~' || r == ':' || r == 0 })
		if err != nil || beyondPeer || strings.Contains(document, "<!DOCTYPE") || strings.Contains(document, "<?xml") {
			return
		}
		if err := xml.Unmarshal([]byte(document), new(struct{})); err != nil {
			t.Fatalf("accepted, but encoding/xml says: %v", err)
		}
	})
}

func BenchmarkTokens(b *testing.B) {
	document := []byte("<graph>\n")
	for i := range 5000 {
		document = fmt.Appendf(document, `<node id="n%d" labels=":Person"><data key="name">Café &amp; bar %d</data><data key="age">%d</data></node>`+"\n", i, i, i)
	}
	document = append(document, "</graph>"...)
	run := func(name string, read func(io.Reader) error) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(document)))
			b.ReportAllocs()
			for b.Loop() {
				if err := read(bytes.NewReader(document)); !errors.Is(err, io.EOF) {
					b.Fatal(err)
				}
			}
		})
	}
	run("xmltoken", func(r io.Reader) error {
		d, err := xmltoken.NewDecoder(r, "f", sources.Options{})
		for err == nil {
			_, err = d.Next()
		}
		return err
	})
	run("encoding-xml", func(r io.Reader) (err error) {
		for d := xml.NewDecoder(r); err == nil; {
			_, err = d.Token()
		}
		return err
	})
}
