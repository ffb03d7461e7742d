package csv

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/csvscan"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/sources"
)

// delimiters are those that are detected, with their names.
var delimiters = []struct{ text, name string }{{",", "comma"}, {"\t", "tab"}, {";", "semicolon"}, {"|", "pipe"}}

// noDelimiter is in no text, since it is not UTF-8.
const noDelimiter = "\xff"

// givenDialect returns what the options say. The delimiter is empty if it is to be detected.
func givenDialect(o sources.Options) (d csvscan.Dialect, err error) {
	d.Delimiter = strings.ReplaceAll(o.Delimiter, `\t`, "\t")
	for _, known := range delimiters {
		if strings.EqualFold(o.Delimiter, known.name) {
			d.Delimiter = known.text
		}
	}
	if strings.EqualFold(o.Delimiter, "none") {
		d.Delimiter = noDelimiter
	}
	d.Comment = o.Comment
	if d.Delimiter == "" && strings.EqualFold(o.Format, "tsv") {
		d.Delimiter = "\t"
	}
	d.Quote, err = character("--quote", cmp.Or(o.Quote, `"`))
	if err != nil {
		return d, err
	}
	d.Escape, err = character("--escape", cmp.Or(o.Escape, "none"))
	if d.Escape == d.Quote {
		d.Escape = 0 // A doubled quote is always understood.
	}
	switch {
	case err != nil:
	case strings.ContainsAny(d.Delimiter, "\r\n\x00"+string(rune(d.Quote))+string(rune(d.Escape))):
		err = graph.Usagef("--delimiter can't hold a line end, the quote or the escape character")
	case strings.ContainsAny(d.Comment, "\r\n"):
		err = graph.Usagef("--comment can't hold a line end")
	}
	return d, err
}

func character(flag, text string) (byte, error) {
	if strings.EqualFold(text, "none") {
		return 0, nil
	}
	if len(text) != 1 || text[0] <= ' ' || text[0] > '~' || strings.Contains(",;|", text) {
		return 0, graph.Usagef("%s takes one ASCII character that is no delimiter, or none", flag)
	}
	return text[0], nil
}

// sepPattern matches the line with which Excel is told the delimiter.
var sepPattern = regexp.MustCompile(`^(?i)"?sep=([^\r\n"\x00])"?[,;\t ]*(?:[\r\n]|$)`)

// reading is the sample as one dialect splits it.
type reading struct {
	csvscan.Dialect
	lines []header.Line
	// header indexes lines. Without a header it is the first row.
	header int
	faults int
	// lastTight is the last line on which text follows a delimiter with no space or quote between them.
	lastTight int64
}

// read splits the sample from a line on. A record that the sample cuts short is left out.
func (s sample) read(d csvscan.Dialect, from int64, o sources.Options) reading {
	r := reading{Dialect: d}
	scan := csvscan.New(bytes.Clone(s.text), io.EOF, nil, d, o.Limits)
	scan.SkipTo(from)
	for gap := false; len(r.lines) < sampleLines; {
		record, err := scan.Next()
		if err != nil || !scan.Whole && s.err != io.EOF { //nolint:errorlint // Only a bare EOF is the end.
			break
		}
		line := header.Line{Number: scan.Line, Cells: texts(record, scan.Cells), AfterGap: gap}
		gap = scan.IsEmpty(record)
		if !gap {
			r.lines = append(r.lines, line)
		}
		if scan.Fault != nil {
			r.faults++
		}
		if slices.ContainsFunc(scan.Cells[1:], func(c csvscan.Cell) bool { return !c.Quoted && c.End > c.Start && record[c.Start] != ' ' }) {
			r.lastTight = scan.Line
		}
	}
	switch {
	case o.NoHeader && o.Ragged: // The widest row stands in for a header.
		slices.SortStableFunc(r.lines, func(a, b header.Line) int { return len(b.Cells) - len(a.Cells) })
	case !o.NoHeader && o.HeaderLine == 0:
		r.header = header.Find(r.lines)
	}
	if o.Ragged && !r.isSure() {
		r.header = 0
	}
	return r
}

func texts(record []byte, cells []csvscan.Cell) []string {
	text, all := string(record), make([]string, len(cells))
	for i, c := range cells {
		all[i] = text[c.Start:c.End]
	}
	return all
}

func (r reading) width() int {
	if len(r.lines) == 0 {
		return 0
	}
	return len(r.lines[r.header].Cells)
}

// score is higher the more rows have the header's width. A reading that needs no title is preferred.
func (r reading) score() float64 {
	if r.width() < 2 {
		return -1
	}
	head, rows := r.lines[r.header], r.lines[r.header+1:]
	fits := func(l header.Line) bool { return len(l.Cells) >= head.Width() && l.Width() <= len(head.Cells) }
	fitting := 1.0
	for _, line := range rows {
		if fits(line) {
			fitting++
		}
	}
	score := max(fitting-float64(r.faults), 0) / float64(len(rows)+1)
	if r.header == 0 && len(rows) > 0 && fits(rows[0]) {
		score++
	}
	return score
}

// isSure reports whether the lines above the header, if there are any, are plainly a title.
func (r reading) isSure() bool { return header.IsSure(r.lines, r.header) }

// isColumnOfLists reports whether what could be a table below a title is a column of texts, such as a;b and c;d;e.
func (r reading) isColumnOfLists() bool {
	if r.isSure() || r.Delimiter == "," || r.Delimiter == "\t" { // A column's commas and tabs would be in quotes.
		return false
	}
	return r.isRagged() && !slices.ContainsFunc(r.lines[:r.header], func(line header.Line) bool { return len(line.Cells) > 1 })
}

// isRagged reports whether the rows differ from the header in their number of cells, as lists would.
func (r reading) isRagged() bool {
	return slices.ContainsFunc(r.lines[r.header+1:], func(line header.Line) bool { return len(line.Cells) != r.width() })
}

// isSpaced reports whether a space follows every delimiter, as in "a, b".
func (r reading) isSpaced() bool {
	if r.width() < 2 || r.Delimiter == " " {
		return false
	}
	head := r.lines[r.header]
	return r.lastTight < head.Number && slices.ContainsFunc(head.Cells[1:], func(cell string) bool { return cell != "" && cell[0] == ' ' })
}

// detect settles the dialect and finds the header. from is the first line that belongs to the table or its title.
func (s sample) detect(d csvscan.Dialect, name string, o sources.Options) (r reading, from int64, err error) {
	from = max(o.HeaderLine, 1)
	match := sepPattern.FindSubmatch(s.text)
	if match != nil && match[1][0] != d.Quote && match[1][0] != d.Escape {
		d.Delimiter, from = cmp.Or(d.Delimiter, string(match[1])), max(from, 2)
	}
	if d.Delimiter == "" {
		d.Delimiter, err = s.delimiter(d, from, name, o)
		if err != nil {
			return r, from, err
		}
	}
	r = s.read(d, from, o)
	if !r.isSure() {
		return r, from, header.Unsure(name, r.lines, r.header)
	}
	if o.NoHeader || len(r.lines) == 0 {
		return r, from, nil
	}
	d.Spaced = true
	loose := s.read(d, from, o)
	// A delimiter in quotes that follow a space splits its cell in the plain reading.
	if len(loose.lines) == 0 || !r.isSpaced() && loose.score() <= r.score() {
		return r, from, nil
	}
	// Without its spaces, a value such as "Acme, Inc." looks more like a header than it is.
	if loose.header > r.header && !header.NamesData(loose.lines[loose.header], loose.lines[loose.header+1:]) || !loose.isSure() {
		if o.Ragged {
			return r, from, nil
		}
		return loose, from, header.Unsure(name, loose.lines, loose.header)
	}
	return loose, from, nil
}

func (s sample) delimiter(d csvscan.Dialect, from int64, name string, o sources.Options) (string, error) {
	var readings []reading
	for _, candidate := range delimiters {
		d.Delimiter = candidate.text
		if bytes.Contains(s.text, []byte(candidate.text)) {
			readings = append(readings, s.read(d, from, o))
		}
	}
	readings = s.withoutDecimalCommas(readings)
	rank := func(a, b reading) int { return cmp.Or(cmp.Compare(b.score(), a.score()), b.width()-a.width()) }
	slices.SortStableFunc(readings, rank)
	namedTSV := tsvPattern.MatchString(name)
	tabs := slices.IndexFunc(readings, func(r reading) bool { return r.Delimiter == "\t" && r.width() > 1 })
	switch {
	case len(readings) == 0 || readings[0].width() < 2:
		return loneDelimiter(namedTSV, o), nil
	case tabs >= 0 && (namedTSV || readings[tabs].score() == readings[0].score()): // Text seldom holds a tab.
		return "\t", nil
	case len(readings) > 1 && rank(readings[0], readings[1]) == 0:
		return "", fmt.Errorf("%s: the cells could be separated by %q or by %q: say which with --delimiter",
			name, readings[0].Delimiter, readings[1].Delimiter)
	case readings[0].isColumnOfLists():
		return loneDelimiter(namedTSV, o), nil
	}
	return readings[0].Delimiter, nil
}

// textComma matches a comma that is not between digits.
var textComma = regexp.MustCompile(`(^|\D),|,\D`)

// withoutDecimalCommas drops the reading by commas if they are all inside numbers, and another fits as well: 1,5;2,5.
func (s sample) withoutDecimalCommas(readings []reading) []reading {
	if len(readings) < 2 || readings[0].Delimiter != "," || textComma.Match(s.text) {
		return readings
	}
	if slices.ContainsFunc(readings[1:], func(r reading) bool { return r.score() >= readings[0].score() }) {
		return readings[1:]
	}
	return readings
}

var tsvPattern = regexp.MustCompile(`(?i)\.(tsv|tab)(\.\w+)?(\?.*)?$`)

// loneDelimiter serves a table of one column, in which a comma starts a cell too many unless it is a number's.
func loneDelimiter(namedTSV bool, o sources.Options) string {
	isFloat := func(name string) bool { return strings.EqualFold(name, "float") || strings.EqualFold(name, "double") }
	if namedTSV || o.Decimal != "" || slices.ContainsFunc(slices.Collect(maps.Values(o.Types)), isFloat) {
		return "\t"
	}
	return ","
}

// describe says how the dialect differs from what the name and the options lead one to expect.
func (r reading) describe(given csvscan.Dialect, name string) (found []string) {
	usual := ","
	if tsvPattern.MatchString(name) {
		usual = "\t"
	}
	if given.Delimiter == "" && r.Delimiter != usual && r.width() > 1 {
		called := fmt.Sprintf("%q", r.Delimiter)
		for _, known := range delimiters {
			if known.text == r.Delimiter {
				called = known.name + "s"
			}
		}
		found = append(found, called+" between cells")
	}
	if r.Spaced {
		found = append(found, "spaces after delimiters")
	}
	if r.header > 0 {
		found = append(found, header.Title(r.lines, r.header))
	}
	return found
}
