// Package jsonl writes rows as JSON Lines: an object a line, with temporals as ISO 8601 and bytes as base64.
package jsonl

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say how the file is written.
type Options struct {
	// Overwrite allows a file that exists to be replaced.
	Overwrite bool
	// Durable puts each batch on disk before Write returns, as a queue's acknowledgements need. The file then grows in
	// place, where otherwise it appears on Finish. It must be a regular file, and not compressed.
	Durable bool
}

// Sink is a [pipeline.Sink] for rows. Whoever reads its standard output sees each batch at once.
type Sink struct {
	mu   sync.Mutex
	file *output.File
	// synced is the file that a durable sink writes to.
	synced *os.File
	lines  []byte
}

// Create begins a file, compressed if its name ends in .gz or .zst. The path - is standard output.
func Create(path string, o Options) (*Sink, error) {
	return CreateContext(context.Background(), path, o)
}

// CreateContext is [Create] for a file whose upload to a bucket fails once ctx ends.
func CreateContext(ctx context.Context, path string, o Options) (*Sink, error) {
	if o.Durable && output.Extension(path) != strings.ToLower(filepath.Ext(path)) {
		return nil, graph.Usagef("a compressed file is not safe until it is complete: write to a plain .jsonl file")
	}
	if o.Durable && filestore.InBucket(path) {
		return nil, graph.Usagef("an object in a bucket holds nothing until it is complete, so a queue's messages could be lost: write them to a local .jsonl file")
	}
	file, err := output.Create(ctx, path, o.Overwrite)
	if err != nil {
		return nil, err
	}
	s := &Sink{file: file}
	switch {
	case !o.Durable:
	case path == output.Stdout:
		s.synced = os.Stdout
	default:
		if err = file.Commit(); err == nil {
			s.synced, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		}
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return s, nil
}

// Write adds a line for each row.
func (s *Sink) Write(_ context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lines = s.lines[:0]
	for _, row := range batch.Values {
		s.lines = append(row.AppendJSON(s.lines), '\n')
	}
	if s.synced != nil {
		if _, err := s.synced.Write(s.lines); err != nil {
			return pipeline.Result{}, err
		}
		return pipeline.Result{}, s.synced.Sync()
	}
	if _, err := s.file.Write(s.lines); err != nil {
		return pipeline.Result{}, err
	}
	return pipeline.Result{}, s.file.Flush()
}

// Finish completes the file and gives it its name.
func (s *Sink) Finish(context.Context) error { return s.file.Commit() }

// Close discards a file that was neither finished nor durable. It may be called more than once.
func (s *Sink) Close() error {
	if s.synced != nil && s.synced != os.Stdout {
		_ = s.synced.Close() // Every write has been synced.
	}
	return s.file.Close()
}
