package parquet

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
)

// Options is empty, since the format loses nothing and offers no choice.
type Options struct{}

const (
	nodesFolder         = "nodes"
	relationshipsFolder = "relationships"
	// maxTables bounds the files. The further label sets share one, as do the further types.
	maxTables = 1000
)

type writer struct {
	dir   string
	space *spill.Space
	// rows holds every row under its table's number, since a table's types are known only at the end.
	rows   *spill.Sorter
	tables []*table
	// byTokens finds a table by its folder and its labels or type, and taken has the file names in lower case.
	byTokens map[string]*table
	taken    map[string]bool
	rules    []*graph.SchemaRule

	row         map[string]any
	key, record []byte
}

type table struct {
	parquetfile.Table
	listedFile
	number []byte
}

// NewWriter returns a writer that fills a folder when it is finished. Until then the rows wait in temporary files.
func NewWriter(dir string, _ Options) graph.ElementWriter {
	space := spill.NewSpace(32 << 20)
	return &writer{
		dir: dir, space: space, rows: space.NewSorter(),
		byTokens: map[string]*table{}, taken: map[string]bool{}, row: map[string]any{},
	}
}

func (w *writer) Write(ctx context.Context, element graph.Element) error {
	clear(w.row)
	switch e := element.(type) {
	case *graph.Node:
		labels := make([]any, len(e.Labels))
		for i, label := range e.Labels {
			labels[i] = label
		}
		w.row[idColumn], w.row[labelsColumn] = e.ID, labels
		return w.add(w.table(nodesFolder, e.Labels), e.Properties)
	case *graph.Relationship:
		w.row[startColumn], w.row[endColumn], w.row[typeColumn] = e.Start, e.End, e.Type
		return w.add(w.table(relationshipsFolder, []string{e.Type}), e.Properties)
	case *graph.SchemaRule:
		w.rules = append(w.rules, e)
	}
	return ctx.Err()
}

func (w *writer) add(t *table, properties map[string]any) error {
	for name, value := range properties {
		if isReserved(name) {
			name = "_" + name
		}
		w.row[name] = value
	}
	t.Rows++
	t.Observe(graph.Row{Values: w.row})
	w.record = codec.AppendMap(w.record[:0], w.row)
	return w.rows.Add(t.number, w.record)
}

func (w *writer) table(folder string, tokens []string) *table {
	if !slices.IsSorted(tokens) {
		tokens = slices.Sorted(slices.Values(tokens))
	}
	w.key = codec.AppendStrings(append(w.key[:0], folder...), tokens)
	if w.byTokens[string(w.key)] == nil && len(w.tables) >= maxTables {
		w.key, tokens = w.key[:len(folder)], []string{"others"}
	}
	t := w.byTokens[string(w.key)]
	if t != nil {
		return t
	}
	t = &table{number: binary.BigEndian.AppendUint32(nil, uint32(len(w.tables)))}
	t.File = w.fileName(folder, tokens)
	if folder == nodesFolder {
		t.Declare(idColumn, labelsColumn)
	} else {
		t.Declare(startColumn, endColumn, typeColumn)
	}
	w.tables, w.byTokens[string(w.key)] = append(w.tables, t), t
	return t
}

var (
	unportable = regexp.MustCompile(`[^A-Za-z0-9_-]+`)
	// Windows keeps these names for devices, and Spark passes over a file whose name starts with an underscore.
	unusable = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d|[_-].*)$`)
)

// fileName returns a name that every file system takes, and none confuses with an earlier one.
func (w *writer) fileName(folder string, tokens []string) string {
	const longest = 80
	stem := unportable.ReplaceAllString(strings.Join(tokens, "-"), "_")
	stem = stem[:min(len(stem), longest)]
	if stem == "" {
		stem = "unlabelled"
	} else if unusable.MatchString(stem) {
		stem = "x" + stem
	}
	name := fmt.Sprintf("%s/%s.parquet", folder, stem)
	for n := 2; w.taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s/%s.%d.parquet", folder, stem, n)
	}
	w.taken[strings.ToLower(name)] = true
	return name
}

func (w *writer) Finish(ctx context.Context) error {
	rows, err := w.rows.Sorted()
	if err != nil {
		return err
	}
	m := contents{manifest.Parquet.Format, version.Current, []listedFile{}, []listedFile{}, render.AppendSchema(nil, w.rules)}
	for _, t := range w.tables {
		if err := t.write(ctx, filepath.Join(w.dir, t.File), rows); err != nil {
			return err
		}
		if strings.HasPrefix(t.File, nodesFolder) {
			m.Nodes = append(m.Nodes, t.listedFile)
		} else {
			m.Relationships = append(m.Relationships, t.listedFile)
		}
	}
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(w.dir, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(w.dir, manifest.Parquet.File), append(text, '\n'), 0o666)
}

// write writes the table's file from the rows that come next.
func (t *table) write(ctx context.Context, path string, rows *spill.Iterator) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	left := t.Rows
	err = t.Write(ctx, file, func() ([]byte, error) {
		left--
		if left < 0 {
			return nil, io.EOF
		}
		_, record, err := rows.Next()
		return record, err
	})
	return errors.Join(err, file.Close())
}

func (w *writer) Close() error { return w.space.Close() }
