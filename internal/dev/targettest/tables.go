package targettest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Row is a row's values. One with the field "bad" is a bad row for its reader.
type Row = map[string]any

// Tables are a job's sources, by the last part of their locations.
type Tables map[string][]Row

// Open is a sources.Opener. A row's origin is its table and its number.
func (t Tables) Open(_ context.Context, location string, options sources.Options) (graph.RowReader, error) {
	name := path.Base(location)
	reader := &Reader{}
	for i, values := range t[name] {
		reader.Rows = append(reader.Rows, graph.Row{Values: values, Origin: graph.Origin{Source: name, Line: int64(i + 1)}})
	}
	if options.Since != nil {
		reader.Narrow(*options.Since)
	}
	return reader, nil
}

// Reader reads rows from memory.
type Reader struct{ Rows []graph.Row }

// Narrow leaves out the rows that are known to be older.
func (r *Reader) Narrow(since sources.Since) {
	r.Rows = slices.DeleteFunc(r.Rows, func(row graph.Row) bool {
		order, comparable := cursor.Compare(row.Values[since.Field], since.From)
		return comparable && order < 0
	})
}

// Next implements graph.RowReader.
func (r *Reader) Next(context.Context) (graph.Row, error) {
	if len(r.Rows) == 0 {
		return graph.Row{}, io.EOF
	}
	row := r.Rows[0]
	r.Rows = r.Rows[1:]
	row.Values = maps.Clone(row.Values)
	if row.Values["bad"] != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: errors.New("bad row")}
	}
	return row, nil
}

// Close implements graph.RowReader.
func (*Reader) Close() error { return nil }

// Rejects collects rejected rows.
type Rejects struct {
	mu   sync.Mutex
	Rows []graph.Row
}

// Reject implements pipeline.Rejecter.
func (r *Rejects) Reject(rejects []pipeline.Reject) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, reject := range rejects {
		r.Rows = append(r.Rows, reject.Row)
	}
	return nil
}

// Origins lists where the rows came from, sorted.
func (r *Rejects) Origins() (origins []string) {
	for _, row := range r.Rows {
		origins = append(origins, row.Origin.String())
	}
	slices.Sort(origins)
	return origins
}

// ParseJob parses a job that lacks its version.
func ParseJob(text string) (*job.Job, error) {
	spec, err := job.Parse([]byte("version: 1\n"+text), "job.yaml", "/jobs")
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, text)
	}
	return spec, nil
}

// SmallMemory keeps the buffers of the thousands of runs in a test small.
const SmallMemory = 400_000

// Write writes as someone else would: it runs a job on one source, named rows, with no bookkeeping and no constraints.
func Write(ctx context.Context, to target.Target, mappings string, rows ...Row) error {
	spec, err := ParseJob("sources: {rows: {location: rows}}\n" + mappings)
	if err != nil {
		return err
	}
	return run.Job(ctx, to, spec, Tables{"rows": rows}.Open, run.Options{NoConstraints: true, Memory: SmallMemory})
}

// Delete deletes as someone else would.
func Delete(ctx context.Context, from target.Target, deletion target.Deletion) error {
	session, err := from.Begin(ctx, target.Options{})
	if err != nil {
		return err
	}
	for done := false; !done && err == nil; {
		_, done, err = session.Delete(ctx, deletion)
	}
	return session.End(ctx, err, nil)
}
