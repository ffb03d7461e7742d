package parquet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/graphferry/graphferry/export/internal/apocvalue"
	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/sources"
)

type apocReader struct {
	*parquetfile.Reader
	restorer *apocvalue.Restorer
}

// NewAPOCReader reads the file that apoc.export.parquet writes of a graph, from content that it does not close.
// APOC writes points, durations and the items of lists as text; the options' Types give them their types back.
func NewAPOCReader(content io.ReaderAt, size int64, name string, o sources.Options) (graph.ElementReader, error) {
	restorer, err := apocvalue.New(name, o)
	if err != nil {
		return nil, err
	}
	rows, err := parquetfile.NewReader(content, size, name, o)
	if err != nil {
		return nil, err
	}
	has := func(column string) bool { return slices.Contains(rows.Columns(), column) }
	switch {
	case has("__labels") || has("__source_id"):
		return &apocReader{rows, restorer}, nil
	case rows.IsOurs() && (has(labelsColumn) || has(startColumn)):
		return nil, fmt.Errorf("%s is one table of an export: give the folder that holds %s", name, manifest.Parquet.File)
	}
	return nil, fmt.Errorf("%s is no graph file: it lacks APOC's columns __id and __labels. For rows, see the commands iterate and run", name)
}

func (r *apocReader) Next(ctx context.Context) (graph.Element, error) {
	row, err := nextRow(ctx, r.Reader)
	if errors.Is(err, io.EOF) {
		r.restorer.WarnOfUnused()
	}
	if err != nil {
		return nil, err
	}
	element, err := r.element(row)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", row.Origin, err)
	}
	return element, nil
}

func (r *apocReader) element(row graph.Row) (graph.Element, error) {
	id, hasID := apocvalue.ID(take(row, "__id"))
	labels, hasLabels := typedjson.Strings(take(row, "__labels"))
	start, hasStart := apocvalue.ID(take(row, "__source_id"))
	end, hasEnd := apocvalue.ID(take(row, "__target_id"))
	kind, _ := take(row, "__type").(string)
	properties, err := r.restorer.Properties(row.Values)
	switch {
	case kind != "" && hasStart && hasEnd:
		return &graph.Relationship{Type: kind, Start: start, End: end, Properties: properties, Origin: row.Origin}, err
	case kind == "" && hasID && hasLabels:
		return &graph.Node{ID: id, Labels: labels, Properties: properties, Origin: row.Origin}, err
	}
	return nil, errors.New("the row needs __id and __labels to be a node, or __type, __source_id and __target_id to be a relationship")
}
