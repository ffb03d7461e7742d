package admincsv

import (
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/syntax/csvscan"
	"github.com/graphferry/graphferry/sources"
)

// records splits a file as neo4j-admin does. Its faults name cures that suit such a file, which takes no flags.
type records struct {
	*csvscan.Scanner
	// text is the last record, to which the scanner's cells refer.
	text []byte
	// ended says whether a line break followed the last record.
	ended bool
}

func newRecords(in io.Reader, firstLine int64, delimiter, quote byte, limits sources.Limits) *records {
	dialect := csvscan.Dialect{Delimiter: string([]byte{delimiter}), Quote: quote}
	scanner := csvscan.New(nil, nil, placedInput{in}, dialect, limits)
	scanner.Lines = firstLine - 1
	return &records{Scanner: scanner}
}

// inputError is a fault below the records, which names its own place.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// placedInput makes each of a reader's faults an inputError.
type placedInput struct{ io.Reader }

func (in placedInput) Read(p []byte) (int, error) {
	n, err := in.Reader.Read(p)
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		return n, io.EOF
	}
	return n, inputError{err}
}

// next reads a record, or returns io.EOF.
func (r *records) next() error {
	text, err := r.Next()
	switch {
	case errors.Is(err, csvscan.ErrUnclosed):
		return errors.New("the file ends inside quotes: it is cut off, or a quote is not doubled")
	case err != nil:
		return err
	case r.Fault != nil:
		return errors.New("text follows a closing quote: double each quote inside a cell")
	}
	r.text, r.ended = text, r.Whole
	return nil
}

// blank reports whether the last record has nothing but delimiters and spaces.
func (r *records) blank() bool { return r.IsEmpty(r.text) }

// width returns the number of the last record's cells, without the empty ones at its end.
func (r *records) width() int {
	n := len(r.Cells)
	for n > 1 && !holdsValue(r.Cells[n-1]) {
		n--
	}
	return n
}

// cell returns the text of the i-th cell of the last record, and whether it holds a value.
func (r *records) cell(i int) (text string, given bool) {
	if i >= len(r.Cells) {
		return "", false
	}
	c := r.Cells[i]
	return string(r.text[c.Start:c.End]), holdsValue(c)
}

// holdsValue is false for an empty cell, unless it was quoted.
func holdsValue(c csvscan.Cell) bool { return c.Quoted || c.End > c.Start }
