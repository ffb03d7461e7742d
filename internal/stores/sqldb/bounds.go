package sqldb

import (
	"context"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/incremental"
)

// Settling is a [Conn] that knows from when the transactions are that its snapshot may not show.
type Settling interface {
	// Settled returns a time by the server's clock before which they all had ended, or the zero time.
	Settled() time.Time
}

// Clocked is a [Dialect] that can ask the server for the time.
type Clocked interface {
	// Clock returns a query for the whole seconds since 1970.
	Clock() string
}

// Bounds implements incremental.Bounded.
func (r *reader) Bounds(ctx context.Context, field string) (incremental.Bounds, error) {
	s := r.snapshot
	settled, err := s.settled(ctx)
	bounds := incremental.Bounds{Settled: settled}
	caveat, hasCaveat := s.conn.(Caveat)
	bounds.NoSnapshot = s.plain || hasCaveat && caveat.Caveat() != ""
	if err != nil || !bounds.NoSnapshot {
		return bounds, err
	}
	from, args := r.rows.from, []any(nil)
	if r.rows.table == nil {
		from = s.dialect.Subquery(r.rows.o.Query) + " AS t"
		args = r.rows.args[:len(r.rows.o.Bind)]
	}
	// If the server won't say, the cursor takes no value from this read.
	_, _ = Each(ctx, s.conn, "SELECT MAX(t."+s.dialect.Quote(field)+") FROM "+from, args, func(values []any) {
		bounds.Newest = incremental.Typed(ctx, graph.Row{Values: map[string]any{field: values[0]}}, field, r.rows.o)
	})
	return bounds, ctx.Err()
}

// settled returns the time before which the snapshot is expected to show all changes.
func (s *Snapshot) settled(ctx context.Context) (time.Time, error) {
	settling, isSettling := s.conn.(Settling)
	if isSettling && !settling.Settled().IsZero() {
		return settling.Settled(), nil
	}
	takenAt := s.takenAt
	var err error
	clocked, ok := s.dialect.(Clocked)
	if ok {
		_, err = Each(ctx, s.conn, clocked.Clock(), nil, func(values []any) {
			seconds, ok := values[0].(int64)
			if ok {
				takenAt = time.Unix(seconds, 0).Add(-time.Since(s.takenAt))
			}
		})
	}
	return takenAt.Add(-incremental.Allowance), err
}
