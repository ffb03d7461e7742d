package kafka

import (
	"context"
	"errors"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// foldMemory is how much of a table's rows is held in memory. The rest goes to temporary files.
const foldMemory = 64 << 20

// openDebezium reads a topic of change events as the rows that its table has after those that are there now.
func openDebezium(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if err := store.Only(o, "a topic of change events", "format"); err != nil {
		return nil, err
	}
	cluster, err := kafkaconn.Parse(location, o)
	switch {
	case err != nil:
		return nil, err
	case o.Table == "":
		return nil, graph.Usagef("name the table's topic with --table, such as prefix.schema.table")
	case o.Since != nil:
		return nil, graph.Usagef("a topic of change events can't have a cursor; --follow reads only what is new")
	case cluster.Group != "":
		return nil, graph.Usagef("a topic of change events is read whole by one process; take group out of the Kafka URL")
	}
	client, err := cluster.Connect(ctx, fewRetries)
	if err != nil {
		return nil, passingIfItMay(ctx, err)
	}
	space := spill.NewSpace(foldMemory)
	r := &tableReader{followed: &followedTopic{location: location, cluster: cluster, options: o}, options: o}
	r.release = func() error {
		client.Close()
		return space.Close()
	}
	r.table, err = newFoldedTable(ctx, client, debezium.NewDecoder(cluster, o), o.Table, space)
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return shape.Apply(r, o)
}

// tableReader gives the rows of a folded table.
type tableReader struct {
	table    *foldedTable
	followed *followedTopic
	options  sources.Options
	release  func() error

	next    func() (graph.Row, error)
	columns []string
	partial string
	closed  bool
}

var (
	_ changefeed.Followable = (*tableReader)(nil)
	_ graph.Partial         = (*tableReader)(nil)
	_ graph.Table           = (*tableReader)(nil)
)

func (r *tableReader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	if r.closed {
		return graph.Row{}, errors.New("the reader is closed")
	}
	if r.next == nil {
		if err := r.start(ctx); err != nil {
			return graph.Row{}, err
		}
	}
	return r.next()
}

func (r *tableReader) start(ctx context.Context) error {
	if err := r.table.fold(ctx); err != nil {
		return err
	}
	r.partial = r.table.whyPartial(ctx)
	if r.partial != "" {
		r.options.Warnf("%s", r.partial)
	}
	r.columns = r.table.rows.Columns()
	r.next = r.table.rows.Reader(r.columns)
	return nil
}

func (r *tableReader) Columns() []string { return r.columns }

func (r *tableReader) MayBePartial() string { return r.partial }

// Progress counts messages. No row comes before they are all read.
func (r *tableReader) Progress() (done, total int64) { return r.table.done.Load(), r.table.total }

func (r *tableReader) Followed(context.Context) (changefeed.Table, error) {
	if r.options.Skip != 0 || r.options.Limit != 0 {
		return nil, graph.Usagef("a source can't be followed with skip or limit")
	}
	return r.followed, nil
}

func (r *tableReader) Close() error {
	if r.closed {
		return nil
	}
	r.closed = true
	return r.release()
}
