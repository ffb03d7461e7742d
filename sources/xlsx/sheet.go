package xlsx

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/sources"
)

// sheetRow is a row that has values. Its cells are those that have one, from left to right.
type sheetRow struct {
	number int64
	cells  []cell
	fault  error
	// size is the bytes of its texts, of which the shared ones take no room in the sheet itself.
	size int64
}

type cell struct {
	column int // from 0
	value  any
}

func (r sheetRow) line() header.Line {
	texts := make([]string, r.cells[len(r.cells)-1].column+1)
	for _, c := range r.cells {
		texts[c.column] = graph.Text(c.value)
	}
	return header.Line{Number: r.number, Cells: texts}
}

func (r sheetRow) isBlank() bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool {
		text, isText := c.value.(string)
		return !isText || !header.Blank(text)
	})
}

// sheetScanner reads a sheet's XML.
type sheetScanner struct {
	book    *workbook
	decoder *xmltoken.Decoder
	options sources.Options
	source  string

	number int64
	width  int
	warned bool
}

// next returns the next row that is not blank, or io.EOF.
func (s *sheetScanner) next() (sheetRow, error) {
	for {
		token, err := s.decoder.Next()
		if err != nil {
			return sheetRow{}, err
		}
		if token.Kind != xmltoken.Start || token.Local != "row" || s.decoder.Depth() != 3 {
			continue
		}
		s.number++
		given, err := strconv.ParseInt(attribute(token, "r"), 10, 32)
		if err == nil && given > 0 {
			s.number = given
		}
		row, err := s.row()
		if err != nil || !row.isBlank() {
			return row, err
		}
	}
}

func (s *sheetScanner) row() (sheetRow, error) {
	row := sheetRow{number: s.number, cells: make([]cell, 0, s.width)}
	for column, start := -1, s.decoder.Offset(); ; {
		token, err := s.decoder.Next()
		switch {
		case err != nil:
			return row, err
		case s.decoder.Depth() < 3:
			s.width = len(row.cells)
			return row, nil
		case s.decoder.Offset()-start > limit.RecordSize(s.book.limits):
			return row, s.placed(limit.RecordSizeError(s.book.limits))
		case token.Kind != xmltoken.Start || token.Local != "c":
			continue
		}
		reference, _ := token.Attr("r")
		previous := column
		column = columnOf(reference)
		if column < 0 {
			column = previous + 1
		}
		if column >= limit.Columns(s.book.limits) {
			return row, s.placed(limit.ColumnsError(s.book.limits))
		}
		if column <= previous {
			return row, s.placed(errors.New("the workbook is damaged: the row's cells are out of order"))
		}
		value, fault, err := s.cell(token)
		if err != nil {
			return row, err
		}
		if fault != nil && row.fault == nil {
			row.fault = fmt.Errorf("cell %s%d: %w", letters(column), s.number, fault)
		}
		text, _ := value.(string)
		row.size += int64(len(text))
		if row.size > limit.RecordSize(s.book.limits) {
			return row, s.placed(limit.RecordSizeError(s.book.limits))
		}
		if value != nil {
			row.cells = append(row.cells, cell{column, value})
		}
	}
}

func (s *sheetScanner) placed(err error) error {
	return fmt.Errorf("%s:%d: %w", s.source, s.number, err)
}

// columnOf returns the column of a reference such as AB12, or -1.
func columnOf(reference []byte) int {
	column := 0
	for _, b := range reference[:min(len(reference), 6)] {
		b |= 0x20
		if b < 'a' || b > 'z' {
			break
		}
		column = column*26 + int(b-'a') + 1
	}
	return column - 1
}

func letters(column int) string {
	if column < 0 {
		return ""
	}
	return letters(column/26-1) + string(rune('A'+column%26))
}

// cell reads a cell to its end. With a fault, the value is what the cell holds in place of a good one.
func (s *sheetScanner) cell(start *xmltoken.Token) (value any, fault, err error) {
	kind, m := attribute(start, "t"), plainNumber
	style, _ := strconv.Atoi(cmp.Or(attribute(start, "s"), "0"))
	if style >= 0 && style < len(s.book.styles) {
		m = s.book.styles[style]
	}
	var text string
	var hasText, hasFormula bool
	for depth := s.decoder.Depth(); s.decoder.Depth() >= depth; {
		token, err := s.decoder.Next()
		switch {
		case err != nil || token.Kind != xmltoken.Start:
		case token.Local == "v":
			var content []byte
			content, _, err = s.decoder.Content()
			text, hasText = string(content), len(content) > 0 || kind == "str"
		case token.Local == "is":
			text, err = richText(s.decoder, s.book.limits)
			kind, hasText = "inlineStr", true
		case token.Local == "f":
			hasFormula = true
		}
		if err != nil {
			return nil, nil, err
		}
	}
	if !hasText {
		if hasFormula && !s.warned {
			s.warned = true
			s.options.Warnf("%s:%d: formulas with no stored result are read as null: open and save the workbook to compute them", s.source, s.number)
		}
		return nil, nil, nil
	}
	switch kind {
	case "s":
		value, err = s.book.strings.at(text)
		if err != nil {
			return nil, nil, s.placed(err)
		}
	case "inlineStr":
		value = text
	case "str":
		value = unescape(text)
	case "b":
		value = text == "1" || text == "true"
	case "d":
		value, fault = isoValue(text, m)
	case "e":
		value = text
		if !slices.Contains(s.options.Null, text) {
			fault = fmt.Errorf("it holds the error %.20s: mend it, or read it as null with --null '%.20[1]s'", text)
		}
	default:
		value, fault = number(text, m, s.book.from1904)
	}
	return value, fault, nil
}
