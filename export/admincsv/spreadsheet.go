package admincsv

import (
	"bufio"
	"bytes"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
)

// A spreadsheet saves a file with the delimiter and the spellings of its locale. neo4j-admin would refuse or misread
// those, and the reader follows them where they leave no doubt.

var (
	separatorLine = regexp.MustCompile(`^"?sep=([,;|\t])"?(?:\r\n?|\n)`)
	// ownHeader matches the start of the headers that we write, whose later names may hold any character.
	ownHeader = regexp.MustCompile(`^"?:(?:START_)?ID"?([,;|\t])`)
	enclosed  = regexp.MustCompile(`"[^"]*"|\([^)]*\)|\{[^}]*\}`)
)

// detectDelimiter returns the delimiter of a file that starts with a header. It passes a line such as sep=; and then
// returns 2 as the header's line.
func detectDelimiter(in *bufio.Reader) (delimiter byte, headerLine int64) {
	head, _ := in.Peek(in.Size()) // The decoder below repeats any error.
	match := separatorLine.FindSubmatch(head)
	if match != nil {
		delimiter = match[1][0]
		_, _ = in.Discard(len(match[0])) // It is in the buffer.
		return delimiter, 2
	}
	header := bytes.TrimLeft(head, "\r\n")
	end := bytes.IndexAny(header, "\r\n")
	if end >= 0 {
		header = header[:end]
	}
	if match := ownHeader.FindSubmatch(header); match != nil {
		return match[1][0], 1
	}
	bare := enclosed.ReplaceAll(header, nil)
	at := bytes.IndexAny(bare, ";|\t")
	if at >= 0 && !bytes.Contains(bare, []byte(",")) {
		return bare[at], 1
	}
	return ',', 1
}

// item reads a value, or one item of a list, as neo4j-admin spells it or else as people do.
func (r *reader) item(f *field, text string) (any, error) {
	kind, spelling := f.kind.Kind, r.options.Text
	if r.args.trim || kind != graph.KindString {
		text = strings.TrimSpace(text)
	}
	value, err := graph.Parse(kind, text)
	if text == "" || err == nil && (spelling.Decimal == "" || kind != graph.KindFloat) {
		return value, err
	}
	if spelling.Decimal == "" && kind == graph.KindFloat && r.args.delimiter == 0 && r.delimiter == ';' {
		spelling.Decimal = "," // That is why a spreadsheet takes to semicolons.
	}
	if f.converter == nil {
		warn := func(message string) { r.options.Warnf("%s: %s", r.origin(), message) }
		f.converter, err = shape.NewConverter(f.name, kind.String(), "", spelling, warn)
		if err != nil {
			return nil, err
		}
	}
	value, err = f.converter.Convert(text)
	if err == nil && !f.respelt {
		f.respelt = true
		r.options.Notef("%s: in property %s, %.40q is read as %s", r.origin(), f.name, text, graph.Text(value))
	}
	return value, err
}
