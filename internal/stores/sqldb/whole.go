package sqldb

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Inspector is a [Conn] whose server can answer with a part of the rows and no error.
type Inspector interface {
	// Inspect asks what would keep a statement that is prepared, and not yet run, from giving all.
	Inspect(ctx context.Context, statement Statement) (Findings, error)
}

// Statement is what a reader is about to run.
type Statement struct {
	SQL  string
	Args []any
	// Table is the table or view that it reads, quoted for SQL, and Name is the same for a message. Both are empty for
	// a user's query.
	Table, Name string
	View        bool
}

// Findings are what an [Inspector] found.
type Findings struct {
	// Hidden says what the login is kept from seeing, and the cure.
	Hidden string
	// Rewritten names a table that was truncated, rebuilt or replaced after the snapshot was taken. The snapshot can't
	// see its rows, old or new.
	Rewritten string
}

// Remarker is a [Cursor] whose server tells only afterwards, and only when asked, that it cut a result short.
type Remarker interface {
	// Remarks returns the server's warnings about the query. It is called after the last row.
	Remarks(ctx context.Context) ([]Remark, error)
}

// Remark is a server's warning.
type Remark struct {
	Text string
	// Cut says that rows, or parts of values, are missing.
	Cut bool
}

// Holder is a [Conn] whose snapshot does not keep a table from being truncated or replaced.
type Holder interface {
	// Hold runs a query, and keeps its locks until the connection is closed.
	Hold(ctx context.Context, query string) error
}

// ErrDenied is in the error of a statement that the login has no right to run.
var ErrDenied = errors.New("grant it SELECT, or choose other tables with --schema or --table")

// Hold takes the lock of a reader on each table now, so that none is truncated before its turn comes. It returns the
// tables that the login may not read.
func (s *Snapshot) Hold(ctx context.Context, tables []*Table) (denied []*Table, err error) {
	if !s.turn.TryLock() {
		return nil, nil // A reader finds out by itself if its table was rewritten.
	}
	defer func() { err = errors.Join(err, s.endTurn()) }()
	holder, ok := s.conn.(Holder)
	if !ok {
		return nil, nil
	}
	for _, t := range tables {
		err := holder.Hold(ctx, s.dialect.Limit("SELECT 1 FROM "+s.from(t, true), 0))
		switch {
		case errors.Is(err, ErrDenied):
			denied = append(denied, t)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", t, cause(ctx, err))
		}
	}
	return denied, nil
}

func (s *Snapshot) inspect(ctx context.Context, p *plan) (Findings, error) {
	inspector, ok := s.conn.(Inspector)
	if !ok {
		return Findings{}, nil
	}
	statement := Statement{SQL: p.statement, Args: p.args}
	if p.table != nil {
		statement.Table, statement.Name, statement.View = s.from(p.table, false), p.source, p.table.View
	}
	return inspector.Inspect(ctx, statement)
}

// mostRetakes bounds the snapshots that one reader takes of a table that is rewritten again and again.
const mostRetakes = 5

// readAfresh reads from a new snapshot, since this one is too old to see a table.
func (s *Snapshot) readAfresh(ctx context.Context, o sources.Options, table string) (graph.RowReader, error) {
	if s.retakes == mostRetakes {
		return nil, fmt.Errorf("%s is truncated or rewritten each time that it is about to be read; try again when that is over", table)
	}
	fresh, err := s.another(ctx, s.dialect)
	if err != nil {
		return nil, err
	}
	fresh.retakes = s.retakes + 1
	if s.retakes == 0 {
		o.Warnf("%s was truncated, rewritten or replaced after the run began, so it is read as it is now, and any other table as it was", table)
	}
	return fresh.read(ctx, o, fresh.Close)
}

func (p *plan) hasHints() bool {
	return p.table != nil && (p.table.Hint != "" || slices.ContainsFunc(p.lookups, func(l lookup) bool { return l.target.Hint != "" }))
}

func (s *Snapshot) readWithoutSnapshot(ctx context.Context, o sources.Options, table string) (graph.RowReader, error) {
	plain, err := s.another(ctx, s.dialect.(Hinting).WithoutSnapshot())
	if err != nil {
		return nil, err
	}
	plain.plain = true
	o.Warnf("the database's snapshot can't read %s, so it is read at a moment of its own", table)
	return plain.read(ctx, o, plain.Close)
}

// MayBePartial implements [graph.Partial].
func (r *reader) MayBePartial() string { return r.partial }

func (r *reader) warnPartial(cause string) {
	r.partial = r.rows.source + " may be incomplete: " + cause
	r.rows.o.Warnf("%s", r.partial)
}

// passOnRemarks is called after the last row.
func (r *reader) passOnRemarks(ctx context.Context) error {
	remarker, ok := r.cursor.(Remarker)
	if !ok {
		return nil
	}
	remarks, err := remarker.Remarks(ctx)
	for _, remark := range remarks {
		if remark.Cut {
			r.warnPartial("the server says: " + remark.Text)
		} else {
			r.rows.o.Warnf("%s: the server warns: %s", r.rows.source, remark.Text)
		}
	}
	return err
}
