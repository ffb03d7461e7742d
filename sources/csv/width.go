package csv

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/internal/typing/shape"
)

// ragged is no [graph.Table], since any row may bring a further column.
type ragged struct {
	graph.RowReader
	shape.Delimited
}

// fitWidth adds to a row the values outside its columns. Unless rows may be ragged, it fails if there are any, or if
// the row lacks cells.
func (r *reader) fitWidth(row *graph.Row, text string) error {
	cells, end := r.scanner.Cells, r.layout.First+len(r.layout.Names)
	var strays []string
	for i, c := range cells {
		value := text[c.Start:c.End]
		if (i < r.layout.First || i >= end) && !header.Blank(value) {
			strays = append(strays, header.AddStray(row.Values, i, value))
		}
	}
	if r.options.Ragged {
		r.fillRagged(row, len(cells) < end, strays)
		return nil
	}
	switch {
	case len(cells) < end:
		return fmt.Errorf("the row has only %d of the %d cells: %s", len(cells), end, cmp.Or(r.commentCure(text), "--ragged fills the others with nulls"))
	case len(cells) > r.written && (strays != nil || !r.trailing):
		return fmt.Errorf("the row has %d cells in place of %d: %s", len(cells), r.written, cmp.Or(r.commentCure(text), r.longRowCure()))
	case strays != nil:
		return errors.New("the row has a value in a column that has no name in the header: give it one, or keep it with --ragged")
	}
	return nil
}

func (r *reader) fillRagged(row *graph.Row, isShort bool, strays []string) {
	if isShort {
		r.short++
		for _, name := range r.layout.Names {
			_, has := row.Values[name]
			if !has {
				row.Values[name] = nil
			}
		}
	}
	if strays == nil {
		return
	}
	r.long++
	if r.wide == nil || !slices.Equal(r.wide[len(r.layout.Names):], strays) {
		r.wide = slices.Concat(r.layout.Names, strays)
	}
	row.Columns = r.wide
}

// commentCure names the flag for a row that looks like a comment, or whose table's width was taken from one.
func (r *reader) commentCure(text string) string {
	if r.options.Comment != "" {
		return ""
	}
	mark := header.CommentMark(text)
	if mark != "" {
		return fmt.Sprintf("if it is a comment, pass over it with --comment '%s'", mark)
	}
	if r.firstMark != "" && r.written == 1 {
		return fmt.Sprintf("if the first line is a comment, pass over it with --comment '%s', and with no header below it use --columns", r.firstMark)
	}
	return ""
}

func (r *reader) longRowCure() string {
	if r.written == 1 {
		return fmt.Sprintf("put a cell that holds %q in quotes, read whole lines with --delimiter none, or keep the extra cells with --ragged", r.scanner.Delimiter)
	}
	return fmt.Sprintf("put a cell that holds %q in quotes, check --delimiter, or keep the extra cells with --ragged", r.scanner.Delimiter)
}

// tellCounts says, once, what the options have let through.
func (r *reader) tellCounts() {
	if r.counted {
		return
	}
	r.counted = true
	var counts []string
	add := func(n int64, one, several string) {
		if n == 1 {
			counts = append(counts, "1 "+one)
		} else if n > 1 {
			counts = append(counts, fmt.Sprintf("%d %s", n, several))
		}
	}
	add(r.scanner.Comments, "comment line was passed over", "comment lines were passed over")
	add(r.short, "short row was filled with nulls", "short rows were filled with nulls")
	add(r.long, "long row has extra cells, as column_N", "long rows have extra cells, as column_N")
	if counts != nil {
		r.note(strings.Join(counts, ", "))
	}
}
