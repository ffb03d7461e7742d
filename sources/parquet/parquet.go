// Package parquet reads rows from Parquet files, with their logical and nested types, a page of each column at a time.
package parquet

import (
	"context"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the Parquet at a location: a path, a folder of parts, a glob, a URL, an archive's member, or - for standard input.
func Open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	rows, err := location.Seeking(NewReader).Rows(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

// NewReader reads a file's content, which it does not close. It leaves Types, Skip and Limit to the caller.
func NewReader(content io.ReaderAt, size int64, name string, o sources.Options) (graph.RowReader, error) {
	reader, err := parquetfile.NewReader(content, size, name, o)
	if err != nil {
		return nil, err
	}
	return reader, nil
}
