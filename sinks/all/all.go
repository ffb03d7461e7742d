// Package all writes rows to any location, with the sink that it calls for. It links every driver; a program that needs
// only some should import their packages instead.
package all

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	_ "github.com/graphferry/graphferry/internal/files/filestore/clouds" // It links the clouds' clients.
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say how rows are written. One that does not apply to the location is refused.
type Options struct {
	// Format is a file's format, where its name doesn't tell: jsonl, csv, tsv or parquet.
	Format string
	// Table is a collection or an index.
	Table string
	// Key names the fields that identify a document, which a row with the same key then replaces.
	Key []string
	// Raw leaves text in CSV as it is, even if a spreadsheet would run it as a formula.
	Raw bool
	// Overwrite allows a file that exists to be replaced.
	Overwrite bool
}

// Copy writes all of a reader's rows to a location: a file or an object in a bucket, - for standard output, or the URL of a MongoDB or an
// Elasticsearch. It does not close the reader.
//
// A file appears whole or not at all, except under a [graph.Queue], which is acknowledged only for rows that are
// stored: then the file must be JSON Lines, and each batch is on disk before it is acknowledged. Rows that go to a pipe
// or a terminal are not stored, so they stay in their queue.
func Copy(ctx context.Context, reader graph.RowReader, location string, o Options, run pipeline.Options) error {
	if !strings.Contains(location, "://") || filestore.InBucket(location) {
		return copyToFile(ctx, reader, location, o, run)
	}
	sink, err := openStore(ctx, location, o, run.Tally.Warn)
	if err != nil {
		return err
	}
	return errors.Join(pipeline.RunRows(ctx, reader, sink, run), sink.Close())
}

// sink is a place for rows that must be closed.
type sink interface {
	pipeline.Sink[graph.Row]
	io.Closer
}

// A file gains nothing from large batches, and small ones keep memory low and a pipe flowing.
const (
	fileBatchBytes = 256 << 10
	fileBatchWait  = 50 * time.Millisecond
)

func copyToFile(ctx context.Context, reader graph.RowReader, path string, o Options, run pipeline.Options) (err error) {
	if run.Workers > 1 {
		return graph.Usagef("a file is written in order, by one worker: leave --workers out")
	}
	run.BatchBytes, run.Wait = cmp.Or(run.BatchBytes, fileBatchBytes), cmp.Or(run.Wait, fileBatchWait)
	_, durable := graph.As[graph.Queue](reader)
	stored := isStored(path)
	if durable && !stored {
		run.Tally.Note("the messages are only shown, up to --prefetch of them, and stay in the queue; --to FILE.jsonl takes them out")
		reader, durable = struct{ graph.RowReader }{reader}, false
	}
	file, err := createFile(ctx, path, o, durable, run.Tally.Warn)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err = pipeline.RunRows(ctx, reader, file, run); err == nil {
		return file.Finish(ctx)
	}
	if path != output.Stdout && stored && !durable && ctx.Err() == nil {
		return fmt.Errorf("%w\nNothing was written to %s", err, path)
	}
	return err
}
