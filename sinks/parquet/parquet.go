// Package parquet writes rows as one Parquet file, with native column types, lists and structs.
//
// Rows wait in a temporary file until Finish, since the last row may still bring a new column or type. What a native
// column can't hold exactly is also kept in the column _exact, so sources/parquet reads back the same rows.
package parquet

import (
	"context"
	"errors"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say how the file is written.
type Options struct {
	// Overwrite allows a file that exists to be replaced.
	Overwrite bool
	// Warn, if not nil, hears on Finish of the columns that other programs will see as text.
	Warn func(message string)
}

// Sink is a [pipeline.Sink] for rows.
type Sink struct {
	warn func(string)

	mu     sync.Mutex
	file   *output.File
	space  *spill.Space
	rows   *spill.Spool
	table  parquetfile.Table
	record []byte
}

// Create begins a file. The path - is standard output.
func Create(path string, o Options) (*Sink, error) {
	return CreateContext(context.Background(), path, o)
}

// CreateContext is [Create] for a file whose upload to a bucket fails once ctx ends.
func CreateContext(ctx context.Context, path string, o Options) (*Sink, error) {
	file, err := output.Create(ctx, path, o.Overwrite)
	if err != nil {
		return nil, err
	}
	space := spill.NewSpace(16 << 20)
	return &Sink{warn: o.Warn, file: file, space: space, rows: space.NewSpool()}, nil
}

// Write takes a batch of rows.
func (s *Sink) Write(_ context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, row := range batch.Values {
		s.table.Observe(row)
		s.record = codec.AppendMap(s.record[:0], row.Values)
		if _, err := s.rows.Append(s.record); err != nil {
			return pipeline.Result{}, err
		}
	}
	return pipeline.Result{}, nil
}

// Finish writes the file and gives it its name.
func (s *Sink) Finish(ctx context.Context) error {
	if err := s.table.Write(ctx, s.file, s.rows.Reader().Next); err != nil {
		return err
	}
	for _, warning := range s.table.Warnings() {
		if s.warn != nil {
			s.warn(warning)
		}
	}
	return s.file.Commit()
}

// Close discards a file that was not finished. It may be called more than once.
func (s *Sink) Close() error { return errors.Join(s.file.Close(), s.space.Close()) }
