package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	life    context.Context
	dir     string
	options sources.Options
	err     error

	rules []graph.Element
	// files are those still to be opened, of which the last relationshipFiles hold relationships.
	files             []listedFile
	relationshipFiles int

	file *openFile
	rows *parquetfile.Reader
}

// NewReader reads a folder that [NewWriter] wrote: its rules, then its nodes, then its relationships.
// It first checks that each file is there and has all its rows.
func NewReader(dir string, o sources.Options) (graph.ElementReader, error) {
	return Open(context.Background(), dir, o)
}

// Open is [NewReader] with a context, which bounds the reading of a folder in a bucket.
func Open(ctx context.Context, dir string, o sources.Options) (graph.ElementReader, error) {
	ctx, err := manifest.Enter(ctx, dir)
	if err != nil {
		return nil, err
	}
	var m contents
	found, err := manifest.Parquet.Read(ctx, dir, &m)
	switch {
	case err != nil:
		return nil, err
	case !found:
		return nil, fmt.Errorf("%s has no %s of graphferry's, so it is not a complete Parquet export", dir, manifest.Parquet.File)
	case len(o.Types) > 0:
		return nil, graph.Usagef("--types does not apply to %s, which keeps its types", dir)
	}
	r := &reader{life: ctx, dir: dir, options: o, files: slices.Concat(m.Nodes, m.Relationships), relationshipFiles: len(m.Relationships)}
	r.rules, err = render.ParseSchema(m.Schema)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filestore.Join(dir, manifest.Parquet.File), err)
	}
	for _, listed := range r.files {
		openErr := r.open(listed)
		if err := errors.Join(openErr, r.closeFile()); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *reader) open(listed listedFile) (err error) {
	r.file, err = openIn(r.life, r.dir, listed.File)
	if err != nil {
		return fmt.Errorf("the export %s is not complete: %w", r.dir, err)
	}
	name := filestore.Join(r.dir, listed.File)
	r.rows, err = parquetfile.NewReader(r.file.content, r.file.size, name, r.options)
	if err != nil {
		return err
	}
	_, rows := r.rows.Progress()
	if rows != listed.Rows {
		return fmt.Errorf("%s has %d rows, and %s says %d; if you changed it, mend that number", name, rows, manifest.Parquet.File, listed.Rows)
	}
	return nil
}

func (r *reader) closeFile() (err error) {
	if r.rows != nil {
		err = r.rows.Close()
	}
	if r.file != nil {
		err = errors.Join(err, r.file.close())
	}
	r.rows, r.file = nil, nil
	return err
}

func (r *reader) Close() error {
	r.err = cmp.Or(r.err, errors.New("the reader is closed"))
	return r.closeFile()
}

func (r *reader) Next(ctx context.Context) (element graph.Element, err error) {
	for element == nil && r.err == nil {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		element, r.err = r.step(ctx)
	}
	if r.err != nil {
		return nil, r.err
	}
	return element, nil
}

// step reads on a little, and may find an element.
func (r *reader) step(ctx context.Context) (element graph.Element, err error) {
	switch {
	case len(r.rules) > 0:
		element, r.rules = r.rules[0], r.rules[1:]
		return element, nil
	case r.rows == nil && len(r.files) == 0:
		return nil, io.EOF
	case r.rows == nil:
		err, r.files = r.open(r.files[0]), r.files[1:]
		return nil, err
	}
	row, err := nextRow(ctx, r.rows)
	switch {
	case errors.Is(err, io.EOF):
		return nil, r.closeFile()
	case err != nil:
		return nil, err
	case len(r.files) < r.relationshipFiles:
		element, err = relationshipOf(row)
	default:
		element, err = nodeOf(row)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", row.Origin, err)
	}
	return element, nil
}

// nextRow makes a bad row final, since a graph can't do without one of its elements.
func nextRow(ctx context.Context, rows *parquetfile.Reader) (graph.Row, error) {
	row, err := rows.Next(ctx)
	bad, ok := errors.AsType[*graph.RowError](err)
	if ok {
		err = fmt.Errorf("%s: %w", bad.Row.Origin, bad.Err)
	}
	return row, err
}

// take removes a column from a row and returns its value.
func take(row graph.Row, column string) any {
	value := row.Values[column]
	delete(row.Values, column)
	return value
}

func nodeOf(row graph.Row) (graph.Element, error) {
	id, hasID := take(row, idColumn).(string)
	labels, hasLabels := typedjson.Strings(take(row, labelsColumn))
	if !hasID || !hasLabels {
		return nil, fmt.Errorf("a node needs text in %s and a list of texts in %s", idColumn, labelsColumn)
	}
	return &graph.Node{ID: id, Labels: labels, Properties: row.Values, Origin: row.Origin}, toProperties(row.Values)
}

func relationshipOf(row graph.Row) (graph.Element, error) {
	start, hasStart := take(row, startColumn).(string)
	end, hasEnd := take(row, endColumn).(string)
	kind, _ := take(row, typeColumn).(string)
	if !hasStart || !hasEnd || kind == "" {
		return nil, fmt.Errorf("a relationship needs text in %s, %s and %s", startColumn, endColumn, typeColumn)
	}
	return &graph.Relationship{Type: kind, Start: start, End: end, Properties: row.Values, Origin: row.Origin}, toProperties(row.Values)
}

// toProperties drops the nulls, and takes the extra underscore off the reserved names.
func toProperties(values map[string]any) error {
	var escaped []string
	for name, value := range values {
		switch {
		case value == nil:
			delete(values, name)
		case !graph.Storable(value):
			return fmt.Errorf("property %.80s: Neo4j can't store %.80s", name, graph.Text(value))
		case isReserved(name) && name[1] == '_':
			escaped = append(escaped, name)
		}
	}
	slices.SortFunc(escaped, func(a, b string) int { return len(a) - len(b) }) // Each then moves to a name that is free.
	for _, name := range escaped {
		values[name[1:]] = values[name]
		delete(values, name)
	}
	return nil
}
