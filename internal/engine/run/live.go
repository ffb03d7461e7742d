package run

import (
	"context"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/sources"
)

// liveSources are those of a job's sources that are read after the mappings have been written.
type liveSources struct {
	queueName string
	queue     graph.RowReader
	// queryResults names the sources that query the target.
	queryResults []string
	readers      []io.Closer
	failed       failedRows
}

// openSource opens a source, and returns what a plan is to read now. That is nothing for a queue, which is kept for
// later, and for a query of the target that no mapping reads.
func (r *runner) openSource(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
	feed := r.feeds.of(name)
	if feed != nil {
		return feed.Open(ctx, name, options)
	}
	reader, err := r.feeds.noteHolder(r.open(ctx, r.spec.Sources[name].Location, options))
	if err != nil {
		return nil, err
	}
	if r.session.IsQueryResult(reader) {
		r.live.queryResults = append(r.live.queryResults, name)
		if !isMapped(r.spec, name) {
			return nil, reader.Close()
		}
	}
	_, isQueue := graph.As[graph.Queue](reader)
	_, isTopic := graph.As[topiclog.Topic](reader)
	if isQueue || isTopic {
		return nil, r.keepQueue(name, reader)
	}
	return reader, nil
}

// keepQueue judges a queue by its reader, since an alias hides it from the checks of the job's text.
func (r *runner) keepQueue(name string, reader graph.RowReader) error {
	r.live.readers = append(r.live.readers, reader)
	source := r.spec.Sources[name]
	switch {
	case r.spec.Mirror:
		return graph.Usagef("%s: a mirror needs all of its sources' rows, so it can't go with a queue", source.At)
	case decidesDeletions(r.spec, name):
		return graph.Usagef("%s: delete: missing needs all of the source's rows, so it can't go with a queue", source.At)
	case source.Cursor != "":
		return graph.Usagef("%s: cursor needs a database that can select the newer rows", source.At)
	case r.options.DryRun != nil:
		r.options.Tally.Warn("a dry run leaves out the queue " + name)
		return nil
	case r.options.Name.Phase != "" || r.options.isSharded():
		return graph.Usagef("a queue gives each message only once, so it can't go with --phase or --shard; to share the work, start the job several times: under one name for Kafka, and under several for RabbitMQ")
	case r.live.queue != nil || r.options.Follow:
		return graph.Usagef("a run can wait for one queue, or follow change streams: make a job for each")
	}
	r.live.queueName, r.live.queue = name, reader
	return nil
}

func (l *liveSources) close() {
	if l == nil {
		return
	}
	for _, reader := range l.readers {
		_ = reader.Close() // Nothing was written through it.
	}
}
