// Package header finds the header of a table as people lay it out, and gives its columns usable names.
package header

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Check refuses options about the header that make no sense.
func Check(o sources.Text) error {
	if o.HeaderLine < 0 || o.HeaderLine > 0 && o.NoHeader {
		return graph.Usagef("--header-line counts from 1, and can't go with --no-header")
	}
	return nil
}

// Line is one of the first rows of a table. It has at least one cell that is not empty.
type Line struct {
	Number int64
	Cells  []string
	// AfterGap says that an empty row lies above it.
	AfterGap bool
}

// Blank reports whether a cell holds nothing but spaces.
func Blank(cell string) bool { return strings.TrimSpace(cell) == "" }

// Width returns the number of cells up to the last that is not blank.
func (l Line) Width() int {
	width := len(l.Cells)
	for width > 0 && Blank(l.Cells[width-1]) {
		width--
	}
	return width
}

// first returns the index of the first cell that is not blank, or -1.
func (l Line) first() int {
	return slices.IndexFunc(l.Cells, func(cell string) bool { return !Blank(cell) })
}

func (l Line) filled() (n int) {
	for _, cell := range l.Cells {
		if !Blank(cell) {
			n++
		}
	}
	return n
}

// isData recognises numbers and dates, which seldom name a column.
func isData(cell string) bool {
	return !strings.ContainsFunc(cell, unicode.IsLetter) && strings.ContainsFunc(cell, unicode.IsDigit)
}

// NamesData reports whether a line has a name above a column of numbers or dates, as a header would.
func NamesData(line Line, below []Line) bool {
	for i, name := range line.Cells {
		data := 0
		for _, l := range below {
			if i < len(l.Cells) && isData(l.Cells[i]) {
				data++
			}
		}
		if !isData(name) && data > len(below)/2 {
			return true
		}
	}
	return false
}

// maxTitleLines is how far down a header is looked for.
const maxTitleLines = 20

// Find returns the index of the header among the first lines: the first, unless those above it are clearly a title.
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
	if line.filled() < 2 || isData(line.Cells[line.first()]) && line.first() == 0 || len(below) == 0 && !line.AfterGap {
		return false
	}
	wider, asWide, width := 0, false, line.Width()
	for _, l := range below {
		if asWide = asWide || len(l.Cells) >= width; l.Width() > width {
			wider++
		}
	}
	return wider <= len(below)/2 && (line.AfterGap || asWide && !recurs(line, below))
}

// recurs reports whether a line's first cell is met again below it, as a value would be and a name would not.
func recurs(line Line, below []Line) bool {
	first := line.Cells[line.first()]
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
	case line.first() > header.first(): // Data frames leave the column of their index with no name.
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

// Layout says which cells of a row are the table's, and what they are called.
type Layout struct {
	// First is the number of empty columns to the left of the table.
	First int
	Names []string
	// Changes describes what differs from the header as it is written.
	Changes []string
}

// Numbered returns the layout of a table with no header.
func Numbered(width int) Layout {
	names := make([]string, width)
	for i := range names {
		names[i] = numbered(i)
	}
	return Layout{Names: names}
}

func numbered(index int) string { return "column_" + strconv.Itoa(index+1) }

// AddStray puts a value from outside the table's columns into a row, under a name that the row does not have yet.
func AddStray(values map[string]any, index int, value any) {
	name := numbered(index)
	for _, taken := values[name]; taken; _, taken = values[name] {
		name += "_"
	}
	values[name] = value
}

// Name returns the layout for a header and the first rows below it. Columns at either side that have neither a name
// nor a value are left out. An empty name becomes column_3, and a repeated one name_2.
func Name(header Line, below []Line) Layout {
	first := header.first()
	if first < 0 {
		return Numbered(len(header.Cells))
	}
	end := header.Width()
	for _, line := range below {
		if at := line.first(); at >= 0 {
			first = min(first, at)
		}
		if width := line.Width(); width <= len(header.Cells) {
			end = max(end, width)
		}
	}
	layout := Layout{First: first}
	taken, trimmed := map[string]bool{}, false
	for _, cell := range header.Cells[first:end] {
		name := strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
		layout.Names, taken[name], trimmed = append(layout.Names, name), true, trimmed || name != cell
	}
	if trimmed {
		layout.Changes = append(layout.Changes, "spaces around names")
	}
	if renamed := makeUnique(layout.Names, taken); len(renamed) > 5 {
		layout.Changes = append(layout.Changes, fmt.Sprintf("%d empty or repeated names, now %s and so on", len(renamed), renamed[0]))
	} else if len(renamed) > 0 {
		layout.Changes = append(layout.Changes, "empty or repeated names, now "+strings.Join(renamed, " and "))
	}
	if header.filled() == 1 && header.first() == first && len(layout.Names) > 1 {
		layout.Changes = append(layout.Changes, "a header with one name (if it is a title, --header-line gives the header's line)")
	}
	return layout
}

// makeUnique renames the empty and the repeated, never to a name that is taken, and returns the new names.
func makeUnique(names []string, taken map[string]bool) (renamed []string) {
	uses := map[string]int{}
	for i, name := range names {
		if uses[name]++; name != "" && uses[name] == 1 {
			continue
		}
		fresh := name
		if name == "" {
			name = numbered(i)
			fresh = name
		}
		for n := max(uses[name], 2); taken[fresh]; n++ {
			if fresh = name + "_" + strconv.Itoa(n); names[i] != "" {
				uses[name] = n
			}
		}
		names[i], taken[fresh], renamed = fresh, true, append(renamed, fresh)
	}
	return renamed
}

// Title describes the lines above a header that are left out.
func Title(first, header Line) string {
	return fmt.Sprintf("the header on line %d, below %.40q (--header-line overrides)", header.Number, strings.TrimSpace(strings.Join(first.Cells, " ")))
}
