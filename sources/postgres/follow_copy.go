package postgres

import (
	"cmp"
	"context"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// firstCopy is the database as it was where the stream starts.
type firstCopy struct {
	*sqldb.Snapshot
	// opened has the sources that have been read.
	opened map[string]bool
}

// importing is a dialect whose first connection sees an exported snapshot. One that is taken later is newer, and so
// leaves no gap either.
type importing struct {
	dialect
	snapshot string
}

func (i *importing) Connect(ctx context.Context) (sqldb.Conn, error) {
	snapshot := i.snapshot
	if snapshot == "" {
		return i.dialect.Connect(ctx)
	}
	i.snapshot = ""
	return i.connectWith(ctx, begin+"SET TRANSACTION SNAPSHOT "+sqldb.Quote("'", snapshot, "'")+";"+takeSnapshot)
}

func (f *feed) importSnapshot(ctx context.Context, name string) error {
	snapshot, err := sqldb.Connect(ctx, f.location, &importing{f.dialect, name})
	if err != nil {
		return err
	}
	f.copy = &firstCopy{Snapshot: snapshot.(*sqldb.Snapshot), opened: map[string]bool{}}
	return nil
}

func (f *feed) endCopy() {
	if f.copy != nil {
		_ = f.copy.Close() // It has only read.
		f.copy = nil
	}
}

// Open has the snapshot end with the last source's reader, so that it holds no locks while the graph is written.
func (f *feed) Open(ctx context.Context, source string, options sources.Options) (graph.RowReader, error) {
	if f.copy == nil {
		return nil, fmt.Errorf("the copy of %s can be read only between a restart and the first changes", source)
	}
	reader, err := f.copy.Open(ctx, f.location, options)
	if changefeed.IsPassing(err) {
		return nil, err
	}
	if err != nil {
		return nil, cmp.Or(f.checkLayouts(ctx, f.sql), err)
	}
	f.copy.opened[source] = true
	if len(f.copy.opened) == len(f.sources) {
		_ = f.copy.Release() // It has only read.
	}
	return reader, nil
}
