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

// Settle refuses options about the header that make no sense. It returns them with a name for each of Columns, and
// with NoHeader set if those imply it.
func Settle(o sources.Text) (sources.Text, error) {
	if o.HeaderLine < 0 || o.HeaderLine > 0 && o.NoHeader {
		return o, graph.Usagef("--header-line counts from 1, and can't go with --no-header")
	}
	if len(o.Columns) == 0 {
		return o, nil
	}
	given := o.Columns
	if len(given) == 1 {
		given = strings.Split(given[0], ",")
	}
	o.Columns, o.NoHeader = nil, o.HeaderLine == 0
	for _, name := range given {
		name = strings.TrimSpace(name)
		if name == "" || slices.Contains(o.Columns, name) {
			return o, graph.Usagef("--columns needs a name of its own for each column, and %q is empty or repeated", name)
		}
		o.Columns = append(o.Columns, name)
	}
	return o, nil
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

// First returns the index of the first cell that is not blank, or -1.
func (l Line) First() int {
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

// AddStray puts a value from outside the table's columns into a row, and returns its name, which the row did not have yet.
func AddStray(values map[string]any, index int, value any) string {
	name := numbered(index)
	for _, taken := values[name]; taken; _, taken = values[name] {
		name += "_"
	}
	values[name] = value
	return name
}

// Name returns the layout for a header and the first rows below it. Columns at either side that have neither a name
// nor a value are left out. An empty name becomes column_3, and a repeated one name_2.
func Name(header Line, below []Line) Layout {
	first := header.First()
	if first < 0 {
		return Numbered(len(header.Cells))
	}
	end := header.Width()
	for _, line := range below {
		at := line.First()
		if at >= 0 {
			first = min(first, at)
		}
		width := line.Width()
		if width <= len(header.Cells) {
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
	renamed := makeUnique(layout.Names, taken)
	if len(renamed) > 5 {
		layout.Changes = append(layout.Changes, fmt.Sprintf("%d empty or repeated names, now %s and so on", len(renamed), renamed[0]))
	} else if len(renamed) > 0 {
		layout.Changes = append(layout.Changes, "empty or repeated names, now "+strings.Join(renamed, " and "))
	}
	if header.filled() == 1 && header.First() == first && len(layout.Names) > 1 {
		layout.Changes = append(layout.Changes, "a header with one name (if it is a title, --header-line gives the header's line)")
	}
	return layout
}

// makeUnique renames the empty and the repeated, never to a name that is taken, and returns the new names.
func makeUnique(names []string, taken map[string]bool) (renamed []string) {
	uses := map[string]int{}
	for i, name := range names {
		uses[name]++
		if name != "" && uses[name] == 1 {
			continue
		}
		fresh := name
		if name == "" {
			name = numbered(i)
			fresh = name
		}
		for n := max(uses[name], 2); taken[fresh]; n++ {
			fresh = name + "_" + strconv.Itoa(n)
			if names[i] != "" {
				uses[name] = n
			}
		}
		names[i], taken[fresh], renamed = fresh, true, append(renamed, fresh)
	}
	return renamed
}
