package admincsv

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

func (w *writer) Finish(ctx context.Context) error {
	delimiter, err := w.cells.delimiter()
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(w.tables.all, func(t *table) bool { return !t.relationships }) {
		w.tables.fitting(false, nil, nil) // neo4j-admin insists on a file of nodes.
	}
	if err := os.MkdirAll(w.dir, 0o777); err != nil {
		return err
	}
	sorted, err := w.rows.Sorted()
	if err != nil {
		return err
	}
	rows := &sortedRows{sorted: sorted, delimiter: []byte(string(delimiter)), out: bufio.NewWriterSize(nil, 64<<10)}
	rows.advance()
	sizes := map[string]any{}
	for _, t := range w.tables.all {
		header := w.header(t)
		w.longestRow = max(w.longestRow, len(header))
		sizes[t.file], err = rows.writeFile(ctx, filepath.Join(w.dir, t.file), t, header)
		if err != nil {
			return err
		}
	}
	var schema []byte
	for _, rule := range cypher.PortableFirst(w.rules) {
		schema = append(schema, cypher.SchemaStatement(rule, true)+";\n"...)
	}
	return errors.Join(
		os.WriteFile(filepath.Join(w.dir, SchemaFile), schema, 0o666),
		os.WriteFile(filepath.Join(w.dir, manifest.AdminCSV.File), manifestText(sizes, w.rules), 0o666),
		os.WriteFile(filepath.Join(w.dir, ArgsFile), w.arguments(delimiter), 0o666),
	)
}

func (w *writer) header(t *table) []byte {
	header := []byte(":ID,:LABEL")
	if t.relationships {
		header = []byte(":START_ID,:END_ID,:TYPE")
	}
	for _, c := range t.columns {
		field := c.name + ":" + typeName(c.kind)
		header = append(header, ',')
		if strings.ContainsAny(field, "\", \t") {
			header = w.cells.quoted(header, field)
		} else {
			header = append(header, field...)
		}
	}
	return append(header, '\n')
}

// arguments returns import.args. It spells out what the files rely on, whatever the defaults of a release are.
func (w *writer) arguments(delimiter rune) []byte {
	const defaultBuffer = 4 << 20
	args := []byte("--id-type=string\n--input-encoding=UTF-8\n--legacy-style-quoting=false\n--trim-strings=false\n")
	if delimiter == ';' {
		args = append(args, "--array-delimiter=;\n"...)
	} else {
		args = fmt.Appendf(args, "--array-delimiter=%U\n", delimiter)
	}
	if w.cells.multiline {
		args = append(args, "--multiline-fields=true\n"...)
	}
	need := 2 * (w.longestRow + widest)
	if need > defaultBuffer {
		args = fmt.Appendf(args, "--read-buffer-size=%d\n", need)
	}
	// The neo4j-admin of 2026 finds no file by a path that has no folder.
	for _, t := range w.tables.all {
		if t.relationships {
			args = append(args, "--relationships=./"+t.file+"\n"...)
		} else {
			args = append(args, "--nodes=./"+t.file+"\n"...)
		}
	}
	return args
}

// sortedRows hands the stored rows out to their files, table by table.
type sortedRows struct {
	sorted    *spill.Iterator
	delimiter []byte
	out       *bufio.Writer
	key, row  []byte
	err       error
}

func (s *sortedRows) advance() { s.key, s.row, s.err = s.sorted.Next() }

// writeFile writes a table, which must be the next one, and returns the number of its rows.
func (s *sortedRows) writeFile(ctx context.Context, path string, t *table, header []byte) (count int64, err error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	s.out.Reset(file)
	_, err = s.out.Write(header)
	for ; err == nil && s.err == nil && rowKey(s.key).table() == t.number; s.advance() {
		line := s.out.AvailableBuffer()
		for rest, more := s.row, true; more; {
			var part []byte
			part, rest, more = bytes.Cut(rest, []byte{itemBreak})
			line = append(line, part...)
			if more {
				line = append(line, s.delimiter...)
			}
		}
		for range len(t.columns) - rowKey(s.key).columns() {
			line = append(line, ',')
		}
		_, err = s.out.Write(append(line, '\n'))
		if err == nil {
			err = ctx.Err()
		}
		count++
	}
	if err == nil && !errors.Is(s.err, io.EOF) {
		err = s.err
	}
	if err != nil {
		return 0, err
	}
	return count, s.out.Flush()
}
