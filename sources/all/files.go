package all

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
	_ "github.com/graphferry/graphferry/sources/buckets" // It links the clouds' clients.
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/parquet"
	"github.com/graphferry/graphferry/sources/xlsx"
	"github.com/graphferry/graphferry/sources/xml"
)

// fileFormat is a format of files that hold rows.
type fileFormat struct {
	// names are what Options.Format and a file's ending may say. The first is the format's own.
	names []string
	// mediaTypes are the endings of its content types.
	mediaTypes []string
	// family is the format that the content shows, which is the same for CSV and TSV.
	family string
	// options are the job keys that apply to it besides those of every file.
	options []string
	decode  location.Decoder
}

func fileFormats() []fileFormat {
	table, tree := shape.CSVOptions, shape.JSONOptions
	return []fileFormat{
		{[]string{"csv"}, []string{"/csv"}, "csv", table, location.Streaming(csv.NewReader)},
		{[]string{"tsv", "tab"}, []string{"/tab-separated-values"}, "csv", table, location.Streaming(csv.NewReader)},
		{[]string{"json", "geojson"}, []string{"/json", "+json"}, "json", tree, location.Streaming(json.NewReader)},
		{[]string{"jsonl", "ndjson"}, []string{"ndjson", "jsonl", "jsonlines"}, "json", tree, location.Streaming(json.NewReader)},
		{[]string{"rejects"}, nil, "json", tree, location.Streaming(json.NewReader)},
		{[]string{"xml"}, []string{"/xml", "+xml"}, "xml", []string{"path", "encoding", "simple", "entities"}, location.Streaming(xml.NewReader)},
		{[]string{"parquet"}, []string{"parquet"}, "parquet", nil, location.Seeking(parquet.NewReader)},
		{[]string{"xlsx", "xlsm"}, []string{"spreadsheetml.sheet"}, "xlsx", shape.XLSXOptions, location.Seeking(xlsx.NewReader)},
	}
}

// formatNamed returns the format of that name, or one with no family.
func formatNamed(name string) fileFormat {
	for _, format := range fileFormats() {
		if slices.Contains(format.names, name) {
			return format
		}
	}
	return fileFormat{}
}

func fileOrigins() []origin {
	return []origin{{
		schemes: append([]string{"http", "https", "file"}, filestore.Schemes()...),
		claims:  func(location string, _ sources.Options) bool { return scheme(location) == "" },
		open:    openFiles,
	}}
}

func openFiles(ctx context.Context, _ *Session, loc string, o sources.Options) (graph.RowReader, error) {
	given := formatNamed(strings.ToLower(o.Format))
	if o.Format != "" && given.family == "" {
		var names []string
		for _, format := range fileFormats() {
			names = append(names, format.names[0])
		}
		return nil, graph.Usagef("unknown format %q: rows can be read from %s", o.Format, strings.Join(names, ", "))
	}
	rows, err := location.Rows(ctx, loc, o, func(s *location.Stream) (reader graph.RowReader, err error) {
		format, o := given, o
		if format.family == "" {
			format, err = detectFormat(s, o)
			if err != nil {
				return nil, err
			}
		}
		if err := shape.CheckFileOptions(o, s.Name+", which is "+strings.ToUpper(format.names[0]), format.options...); err != nil {
			return nil, err
		}
		if o.Format != "" || format.family != "csv" { // Whatever a table's name says, its delimiter is detected.
			o.Format = format.names[0]
		}
		return format.decode(s, o)
	})
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

// detectFormat goes by the name, or else by the content type, unless the content is plainly something else.
func detectFormat(s *location.Stream, o sources.Options) (fileFormat, error) {
	claimed := formatNamed(strings.TrimPrefix(s.Ext(), "."))
	for _, format := range fileFormats() {
		if claimed.family == "" && slices.ContainsFunc(format.mediaTypes, func(ending string) bool { return strings.HasSuffix(s.ContentType, ending) }) {
			claimed = format
		}
	}
	head, err := s.Head()
	if err != nil {
		return claimed, err
	}
	if bytes.HasPrefix(head, []byte(sqliteMagic)) {
		return claimed, graph.Usagef("%s is a SQLite database, which can be read only as a plain file: unpack or download it, and give its path", s.Name)
	}
	shown := contentFormat(head, cmp.Or(o.Encoding, s.Charset))
	switch {
	case shown == "html" && claimed.family != "xml" && o.Path == "":
		return claimed, fmt.Errorf("%s is a web page, not data: check the location and any login, or read XHTML with --format xml", s.Name)
	case shown == "html":
		shown = "xml"
	case shown == "" && claimed.family == "" && o.Path != "":
		shown = "json"
	}
	if claimed.family != "" && (shown == "" || shown == claimed.family) {
		return claimed, nil
	}
	if claimed.family != "" {
		o.Notef("%s: read as %s, which its content is, though it claims to be %s", s.Name, strings.ToUpper(shown), strings.ToUpper(claimed.names[0]))
	}
	return formatNamed(cmp.Or(shown, "csv")), nil
}

var (
	// A CSV header may start with a bracket too, as in [id],[name] or <ticker>,<date>.
	jsonStart = regexp.MustCompile(`^(?s:\s|//[^\n]*\n|/\*.*?\*/)*(\[\s*)*(\{\s*(["}/]|$)|\[\s*(\]\s*$|$|["/]|(-?\d[\d.eE+-]*|true|false|null|NaN)\s*(,|$|\]\s*($|[\[\]{]))))`)
	htmlStart = regexp.MustCompile(`^(?i)<(!doctype\s+html|html)[\s>]`)
	xmlStart  = regexp.MustCompile(`^<([?!]|[\pL_][^<>]*($|>($|[^,;|\t]|\t+<)))`)
)

// contentFormat returns the format that a file's first bytes leave no doubt about, or nothing.
func contentFormat(head []byte, encoding string) string {
	switch {
	case bytes.HasPrefix(head, []byte("PAR1\x15")):
		return "parquet"
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")):
		return "xlsx"
	case bytes.HasPrefix(head, []byte("PAR1")) && bytes.HasSuffix(head, []byte("PAR1")):
		return "parquet"
	}
	decoded, err := textenc.NewReader(bytes.NewReader(head), "", sources.Options{Text: sources.Text{Encoding: encoding}})
	if err != nil {
		return ""
	}
	text, _ := io.ReadAll(decoded) // The text before a fault is enough, and the format's reader reports the fault.
	text = bytes.TrimSpace(text)
	start := text[:min(len(text), 4096)]
	switch {
	case htmlStart.Match(start):
		return "html"
	case xmlStart.Match(start):
		return "xml"
	case jsonStart.Match(start):
		return "json"
	case looksTabular(text):
		return "csv"
	}
	return ""
}

// looksTabular reports whether the first two lines share a delimiter, and neither could be part of a damaged tree.
func looksTabular(text []byte) bool {
	lines := bytes.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
	if len(lines) < 2 || bytes.ContainsAny(lines[0], "{[<") || bytes.Contains(lines[0], []byte(`":`)) || bytes.ContainsAny(lines[1][:1], "{[<") {
		return false
	}
	return slices.ContainsFunc([]byte(",;|\t"), func(delimiter byte) bool {
		return bytes.IndexByte(lines[0], delimiter) > 0 && bytes.IndexByte(lines[1], delimiter) >= 0
	})
}
