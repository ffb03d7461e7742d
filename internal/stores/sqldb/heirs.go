package sqldb

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// KeyRepeatsInHeirs reports whether a table's key fails to tell apart its rows and those of the tables that inherit
// from it.
func (s *Snapshot) KeyRepeatsInHeirs(ctx context.Context, t *Table) (repeats bool, err error) {
	s, release, err := s.acquire(ctx)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, release()) }()
	key := s.columns("t", t.keyFields())
	query := "SELECT 1 FROM " + s.from(t, false) + " AS t GROUP BY " + strings.Join(key, ", ") +
		" HAVING count(*) > 1 OR " + strings.Join(key, " IS NULL OR ") + " IS NULL"
	_, err = Each(ctx, s.conn, s.dialect.Limit(query, 1), nil, func([]any) { repeats = true })
	if errors.Is(err, ErrDenied) {
		return true, nil // There is no telling.
	}
	if err != nil {
		return false, fmt.Errorf("%s: %w", t, err)
	}
	return repeats, nil
}
