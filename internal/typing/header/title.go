package header

import (
	"fmt"
	"slices"
	"strings"
)

// maxTitleLines is how far down a header is looked for.
const maxTitleLines = 20

// Find returns the index of the first line that has only a possible title above it, or else 0. [IsSure] tells whether
// to go by it.
func Find(lines []Line) int {
	for at := 1; at < min(len(lines), maxTitleLines+1); at++ {
		if heads(lines[at], lines[at+1:]) && !slices.ContainsFunc(lines[:at], func(l Line) bool { return !isTitle(l, lines[at], lines[at+1:]) }) {
			return at
		}
	}
	return 0
}

// EndsInFullest reports whether the last line has more values than each above it. Only a line below it can then tell
// whether it is the header.
func EndsInFullest(lines []Line) bool {
	last := len(lines) - 1
	if last < 1 || last > maxTitleLines {
		return false
	}
	return !slices.ContainsFunc(lines[:last], func(l Line) bool { return l.filled() >= lines[last].filled() })
}

// heads reports whether a line could be the header of those below it.
func heads(line Line, below []Line) bool {
	if line.filled() < 2 || isData(line.Cells[line.First()]) && line.First() == 0 || len(below) == 0 && !line.AfterGap {
		return false
	}
	wider, asWide, width := 0, false, line.Width()
	for _, l := range below {
		asWide = asWide || len(l.Cells) >= width
		if l.Width() > width {
			wider++
		}
	}
	return wider <= len(below)/2 && (line.AfterGap || asWide && !recurs(line, below))
}

// recurs reports whether a line's first cell is met again below it, as a value would be and a name would not.
func recurs(line Line, below []Line) bool {
	first := line.Cells[line.First()]
	return slices.ContainsFunc(below, func(l Line) bool { return slices.Contains(l.Cells, first) && !slices.Equal(l.Cells, line.Cells) })
}

// isTitle reports whether a line is a title above this header. If not, it may be a header whose names are missing.
func isTitle(line, header Line, below []Line) bool {
	filled, columns := line.filled(), header.filled()
	padded := len(line.Cells) >= len(header.Cells)
	allNames := !slices.ContainsFunc(header.Cells, isData)
	phrase := strings.Contains(strings.TrimSpace(strings.Join(line.Cells, "")), " ")
	switch {
	case filled >= columns && (line.Width() >= header.Width() || !header.AfterGap), line.Width() > header.Width():
		return false
	case header.AfterGap:
		return !padded || filled <= max(columns/2, 1) || allNames
	case line.First() > header.First(): // Data frames leave the column of their index with no name.
		return false
	case !padded:
		// Under a header of one word, "Smith, Ann" is a row with a stray comma.
		return filled <= columns/2 && (phrase && (allNames || columns > 2) || allNames && !strings.HasPrefix(header.Cells[1], " ")) || allNames && phrase && hasProse(line)
	}
	if filled == 1 && phrase && columns > 2 { // The header's names may be years.
		return true
	}
	dataBelow := len(below) > 0 && slices.ContainsFunc(below[0].Cells, isData)
	return allNames && (filled == 1 && (phrase || columns > 2) || filled <= columns/2 && dataBelow)
}

// hasProse recognises a sentence that its commas have split.
func hasProse(line Line) bool {
	return line.filled() > 1 && !slices.ContainsFunc(line.Cells[1:], func(cell string) bool { return cell != "" && cell[0] != ' ' })
}

// IsSure reports whether the evidence is strong that the lines above the one at an index are a title, and no data.
func IsSure(lines []Line, at int) bool {
	if at == 0 {
		return true
	}
	title, head, rows := lines[:at], lines[at], lines[at+1:]
	hasData := NamesData(head, rows)
	switch {
	case all(title, isComment):
		return true
	case isTable(title):
		// A report may start with labelled values, such as an account and a period.
		isLabelled := all(title, func(l Line) bool { return l.filled() <= 2 }) && !NamesData(title[0], title[1:])
		return isLabelled && head.AfterGap && hasData && head.filled() > 2
	case hasData:
		return at <= 2 || head.AfterGap || slices.ContainsFunc(title, isSentence)
	case hasProse(head), slices.ContainsFunc(rows, func(l Line) bool { return len(l.Cells) == 1 }) && len(title[0].Cells) == 1:
		return false // Both are signs of one column, some of whose values hold a comma.
	}
	const manyRows = 10
	isGrid := len(rows) >= manyRows && all(rows, func(l Line) bool { return len(l.Cells) == len(head.Cells) })
	isPadded := len(title[0].Cells) >= len(head.Cells)
	isLoneCell := at == 1 && title[0].filled() == 1
	return all(title, isSentence) || head.AfterGap && (at <= 2 || isPadded) || isLoneCell && head.filled() > 2 && (isGrid || isPadded)
}

func all(lines []Line, holds func(Line) bool) bool {
	return !slices.ContainsFunc(lines, func(l Line) bool { return !holds(l) })
}

func (l Line) text() string { return strings.TrimSpace(strings.Join(l.Cells, " ")) }

func isComment(line Line) bool { return CommentMark(line.text()) != "" }

// CommentMark returns the sign of a comment with which a text starts, or nothing.
func CommentMark(text string) string {
	for _, mark := range []string{"#", "//", "%", "--"} {
		if strings.HasPrefix(text, mark) {
			return mark
		}
	}
	return ""
}

// isSentence reports whether a line has a cell of three words or more, or a label with its colon.
func isSentence(line Line) bool {
	return isComment(line) || hasProse(line) && len(strings.Fields(line.text())) > 2 || slices.ContainsFunc(line.Cells, func(cell string) bool {
		return len(strings.Fields(cell)) > 2 || strings.Contains(cell+" ", ": ")
	})
}

// isTable reports whether lines could be a header and its rows.
func isTable(lines []Line) bool {
	width := lines[0].filled()
	return width > 1 && !isSentence(lines[0]) && slices.ContainsFunc(lines[1:], func(l Line) bool { return l.filled() == width })
}

// Unsure returns the error for lines that could be a title or data. The header is then the first, or the one at an index.
func Unsure(source string, lines []Line, at int) error {
	first := "the header"
	if len(lines[0].Cells) == 1 {
		first = "the name of a single column"
	}
	return fmt.Errorf("%s: %.40q could be %s, or a title above a table: say which with --header-line %d or --header-line %d",
		source, lines[0].text(), first, lines[0].Number, lines[at].Number)
}

// Title describes the lines above the header, which is at an index, that are left out.
func Title(lines []Line, at int) string {
	count := "1 line of title that is"
	if at > 1 {
		count = fmt.Sprintf("%d lines of title that are", at)
	}
	return fmt.Sprintf("the header on line %d, below %s left out, from %.40q (--header-line overrides)", lines[at].Number, count, lines[0].text())
}
