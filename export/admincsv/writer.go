// Package admincsv writes a graph as a folder for neo4j-admin's offline import, and reads such a folder.
//
// The folder holds typed CSV files, the arguments that describe them (import.args), the indexes and constraints as
// statements to run afterwards (schema.cypher), and the same for this package's reader (manifest.json).
package admincsv

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
)

// ImportCommand loads the folder, when it is run inside it while the database is stopped.
const ImportCommand = "neo4j-admin database import full neo4j @" + ArgsFile

// The files of a folder, besides its CSV files.
const (
	// ArgsFile holds neo4j-admin's arguments, and marks a folder as one of this format.
	ArgsFile = "import.args"
	// SchemaFile creates the indexes and constraints, which the import does not.
	SchemaFile = "schema.cypher"
)

// Options vary a writer.
type Options struct {
	// Losses hears what neo4j-admin can't import.
	Losses *export.Losses
}

type writer struct {
	dir    string
	space  *spill.Space
	tables tables
	cells  cells
	// rows holds every row by table, so that one file is open at a time.
	rows     *spill.Sorter
	rowCount uint64
	rules    []*graph.SchemaRule

	properties []render.Property
	byColumn   []*render.Property
	row        []byte
	longestRow int
}

// NewWriter returns a writer into the folder dir, which it makes if need be. Headers and delimiters depend on all the
// data, so nothing is written before Finish; until then the rows wait in temporary files.
func NewWriter(dir string, o Options) graph.ElementWriter {
	space := spill.NewSpace(48 << 20)
	return &writer{dir: dir, space: space, rows: space.NewSorter(), cells: cells{Reporter: render.Reporter{Losses: o.Losses}}}
}

func (w *writer) Write(_ context.Context, element graph.Element) error {
	if err := w.choose(element); err != nil {
		return err
	}
	switch e := element.(type) {
	case *graph.Node:
		w.row = w.cells.labels(append(render.AppendID(w.row[:0], e.ID), ','), e.Labels)
		return w.add(w.tables.fitting(false, e.Labels, w.properties))
	case *graph.Relationship:
		w.row = append(render.AppendID(append(render.AppendID(w.row[:0], e.Start), ','), e.End), ',')
		w.row = w.cells.quoted(w.row, e.Type)
		return w.add(w.tables.fitting(true, []string{e.Type}, w.properties))
	case *graph.SchemaRule:
		w.rules = append(w.rules, e)
	}
	return nil
}

// choose sets w.properties to those that neo4j-admin can import, under names that a header can hold.
func (w *writer) choose(element graph.Element) (err error) {
	w.properties, err = render.Properties(w.properties, element)
	if err != nil {
		return err
	}
	w.properties = slices.DeleteFunc(w.properties, func(p render.Property) bool {
		what := emptyCell(p.Value)
		if what != "" {
			w.cells.Lose(what + " in property " + p.Name + " is left out")
		}
		return what != ""
	})
	for i, p := range w.properties {
		if p.Type.Kind == graph.KindUUID { // neo4j-admin has no such type.
			w.cells.LoseType(p.Name, p.Type)
			w.properties[i].Type.Kind = graph.KindString
		}
	}
	if slices.ContainsFunc(w.properties, func(p render.Property) bool { return headerName(p.Name) != p.Name }) {
		w.rename()
	}
	return nil
}

// rename gives w.properties distinct names that a header can hold.
func (w *writer) rename() {
	taken, repeats := map[string]bool{}, map[string]int{}
	for _, p := range w.properties {
		taken[p.Name] = true
	}
	for i, p := range w.properties {
		stem := headerName(p.Name)
		if stem == p.Name {
			continue
		}
		name := stem
		for taken[name] {
			repeats[stem]++
			name = stem + strconv.Itoa(repeats[stem]+1)
		}
		w.cells.Lose(fmt.Sprintf("a header can't name property %q, so it becomes %q", p.Name, name))
		w.properties[i].Name, taken[name] = name, true
	}
}

// emptyCell describes a value whose cell would be empty, which neo4j-admin takes for no value.
func emptyCell(value any) string {
	switch v := value.(type) {
	case []byte:
		if len(v) == 0 {
			return "an empty byte array"
		}
	case []any:
		if len(v) == 0 {
			return "an empty list"
		} else if len(v) == 1 && v[0] == "" {
			return "a list of one empty string"
		}
	}
	return ""
}

// headerName returns a name that survives neo4j-admin's header parser, which reads one line and cuts out whatever is
// in parentheses or braces, even within quotes.
func headerName(name string) string {
	return strings.Map(func(r rune) rune {
		switch r {
		case '(', '{':
			return '['
		case ')', '}':
			return ']'
		case '\r', '\n':
			return ' '
		}
		return r
	}, name)
}

// add completes w.row with the properties, in the order of the table's columns, and stores it.
func (w *writer) add(t *table) error {
	w.byColumn = append(w.byColumn[:0], make([]*render.Property, len(t.columns))...)
	for i := range w.properties {
		w.byColumn[t.positions[w.properties[i].Name]] = &w.properties[i]
	}
	for _, p := range w.byColumn {
		w.row = append(w.row, ',')
		if p != nil {
			w.row = w.cells.value(w.row, p.Value)
		}
	}
	if w.cells.Err != nil {
		return w.cells.Err
	}
	w.longestRow = max(w.longestRow, len(w.row))
	w.rowCount++
	var key rowKey
	binary.BigEndian.PutUint32(key[:], uint32(t.number))
	binary.BigEndian.PutUint64(key[4:], w.rowCount)
	binary.BigEndian.PutUint32(key[12:], uint32(len(t.columns)))
	return w.rows.Add(key[:], w.row)
}

// rowKey is a row's table, its number, and how many columns the table had so far.
type rowKey [16]byte

func (k rowKey) table() int   { return int(binary.BigEndian.Uint32(k[:])) }
func (k rowKey) columns() int { return int(binary.BigEndian.Uint32(k[12:])) }

func (w *writer) Close() error { return w.space.Close() }
