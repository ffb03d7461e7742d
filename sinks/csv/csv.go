// Package csv writes rows as CSV in UTF-8, under a header that has every column of every row.
//
// Null is a bare empty cell, and empty text is "". Lists, maps and points are JSON. Rows wait in a temporary file until
// Finish, since the last row may still bring a new column.
package csv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say how the file is written.
type Options struct {
	// Overwrite allows a file that exists to be replaced.
	Overwrite bool
	// Tabs separates the cells with tabs instead of commas.
	Tabs bool
	// Raw leaves text as it is, even if a spreadsheet would run it as a formula. Otherwise it gets a leading apostrophe.
	Raw bool
	// Warn, if not nil, hears on Finish of the values that had to take another form.
	Warn func(message string)
}

// Sink is a [pipeline.Sink] for rows.
type Sink struct {
	options   Options
	delimiter byte

	mu    sync.Mutex
	file  *output.File
	space *spill.Space
	// lines holds each row's cells for the columns that were known by then, after the number of those.
	lines   *spill.Spool
	columns []string
	known   map[string]bool
	line    []byte
	guarded int64
}

// Create begins a file, compressed if its name ends in .gz or .zst. The path - is standard output.
func Create(path string, o Options) (*Sink, error) {
	return CreateContext(context.Background(), path, o)
}

// CreateContext is [Create] for a file whose upload to a bucket fails once ctx ends.
func CreateContext(ctx context.Context, path string, o Options) (*Sink, error) {
	file, err := output.Create(ctx, path, o.Overwrite)
	if err != nil {
		return nil, err
	}
	s := &Sink{options: o, delimiter: ',', file: file, space: spill.NewSpace(16 << 20), known: map[string]bool{}}
	s.lines = s.space.NewSpool()
	if o.Tabs {
		s.delimiter = '\t'
	}
	return s, nil
}

// Write takes a batch of rows.
func (s *Sink) Write(_ context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, row := range batch.Values {
		for _, name := range row.Names() {
			if !s.known[name] {
				s.known[name], s.columns = true, append(s.columns, name)
			}
		}
		s.line = s.appendCells(codec.AppendInt(s.line[:0], int64(len(s.columns))), func(name string) any { return row.Values[name] })
		if _, err := s.lines.Append(s.line); err != nil {
			return pipeline.Result{}, err
		}
	}
	return pipeline.Result{}, nil
}

func (s *Sink) appendCells(dst []byte, valueOf func(column string) any) []byte {
	for i, name := range s.columns {
		if i > 0 {
			dst = append(dst, s.delimiter)
		}
		switch value := valueOf(name); value.(type) {
		case nil:
		case int64, float64, bool:
			dst = append(dst, graph.Text(value)...)
		default:
			dst = s.appendText(dst, graph.Text(value))
		}
	}
	return dst
}

// appendText also quotes the delimiters of other locales, lest a spreadsheet split the cell and find a formula there.
func (s *Sink) appendText(dst []byte, text string) []byte {
	if !s.options.Raw && isFormula(text) {
		s.guarded++
		text = "'" + text
	}
	if text != "" && !strings.ContainsAny(text, "\",;|\t\r\n\uFEFF") && strings.TrimSpace(text) == text {
		return append(dst, text...)
	}
	return append(append(append(dst, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

var signedNumber = regexp.MustCompile(`^[-+](\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?$`)

func isFormula(text string) bool {
	text = strings.TrimLeft(text, " \n")
	for _, start := range []string{"=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠"} {
		if strings.HasPrefix(text, start) {
			return !signedNumber.MatchString(text)
		}
	}
	return false
}

// Finish writes the file and gives it its name.
func (s *Sink) Finish(ctx context.Context) error {
	if len(s.columns) > 0 {
		if _, err := s.file.Write(append(s.appendCells(nil, func(name string) any { return name }), '\n')); err != nil {
			return err
		}
	}
	var blank int64
	padding := append(bytes.Repeat([]byte{s.delimiter}, len(s.columns)), '\n')
	for lines := s.lines.Reader(); ; {
		record, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		line := codec.Decoder(record)
		cells := min(max(int(line.Int()), 1), len(s.columns))
		if len(line) == 0 && len(s.columns) <= 1 {
			blank++
		}
		s.line = append(append(s.line[:0], line...), padding[cells:]...)
		if _, err := s.file.Write(s.line); err != nil {
			return err
		}
	}
	s.warn(s.guarded, "text that a spreadsheet would run as a formula got a leading apostrophe; --raw leaves it as it is")
	s.warn(blank, "a row whose only column is null is an empty line, which many programs skip")
	return s.file.Commit()
}

func (s *Sink) warn(count int64, what string) {
	if count > 0 && s.options.Warn != nil {
		s.options.Warn(fmt.Sprintf("%s (%d in all)", what, count))
	}
}

// Close discards a file that was not finished. It may be called more than once.
func (s *Sink) Close() error { return errors.Join(s.file.Close(), s.space.Close()) }
