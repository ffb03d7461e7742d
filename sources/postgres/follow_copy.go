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

func (f *feed) Restart(ctx context.Context) (changefeed.Positions, error) {
	if err := f.restart(ctx); err != nil {
		return nil, f.orDisconnect(ctx, err)
	}
	return f.positions(), nil
}

func (f *feed) restart(ctx context.Context) error {
	history, _, err := f.connectToLog(ctx)
	if err != nil {
		return err
	}
	if err := f.check(ctx); err != nil {
		return err
	}
	p, err := findPublication(ctx, f.sql, f.publication)
	if err != nil {
		return err
	}
	s, err := findSlot(ctx, f.sql, f.slot)
	if err != nil {
		return err
	}
	ownSlot := f.ownsSlot(s, p)
	if ownSlot {
		err = dropSlot(ctx, f.sql, f.slot)
	} else {
		err = f.checkUsersSlot(s)
	}
	if err != nil {
		return err
	}
	if err := f.publishIfOwn(ctx, p, ownSlot); err != nil {
		return err
	}
	f.at = position{history: history, slot: f.slot, tables: f.tablesDigest()}
	f.at.publication, err = f.publicationDigest(ctx, f.sql)
	if err != nil {
		return err
	}
	if ownSlot {
		f.at.copied, err = f.copyAtNewSlot(ctx, f.slot == f.job || f.owns(p))
	} else {
		f.at.copied, err = f.copyBesideSlot(ctx)
	}
	if err != nil {
		return err
	}
	f.at.read = f.at.copied
	return f.watch(ctx)
}

func (f *feed) publishIfOwn(ctx context.Context, p *publication, ownSlot bool) error {
	if !f.owns(p) {
		return nil
	}
	m := mark{job: f.job, slot: noSlot}
	if ownSlot {
		m.slot = f.slot
	}
	if err := f.publish(ctx, m); err != nil {
		return err
	}
	f.published = true
	if p == nil {
		f.config.Note("created the publication " + f.publication + " in PostgreSQL, which lists the tables that are followed")
	}
	return nil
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
