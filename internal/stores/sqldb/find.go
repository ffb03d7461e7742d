package sqldb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// Only is the prefix of a table's name that leaves out the rows of the tables which inherit from it.
const Only = "ONLY "

// Tables returns the tables of a schema, or with no name of all schemas but the system's. If names is not empty, it
// returns just those tables or views: one, or several with commas between them.
func (s *Snapshot) Tables(ctx context.Context, schema, names string) (tables []*Table, err error) {
	s, release, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, release()) }()
	if names == "" {
		tables, err = s.tables(ctx, schema)
		return slices.DeleteFunc(slices.Clone(tables), func(t *Table) bool { return t.View }), err
	}
	if t, err := s.find(ctx, schema, names); err == nil {
		return []*Table{t}, nil
	}
	for name := range strings.SplitSeq(names, ",") {
		t, err := s.find(ctx, schema, strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(tables, func(other *Table) bool { return other.Schema == t.Schema && other.Name == t.Name }) {
			tables = append(tables, t)
		}
	}
	return tables, nil
}

// find looks a table up in the catalog, so a name is never taken for SQL.
func (s *Snapshot) find(ctx context.Context, schema, name string) (*Table, error) {
	tables, err := s.tables(ctx, schema)
	if err != nil {
		return nil, err
	}
	t, err := match(tables, name)
	if t != nil || err != nil {
		return t, err
	}
	prefix, _, qualified := strings.Cut(name, ".")
	if qualified && schema == "" {
		others, err := s.tables(ctx, prefix) // Such as the system's, or another database on a MySQL server.
		if err != nil {
			return nil, err
		}
		t, err := match(others, name)
		if t != nil || err != nil {
			return t, err
		}
	}
	nearest, near := suggest.Nearest(name, names(tables))
	if near {
		return nil, graph.Usagef("there is no table %q; did you mean %q?", name, nearest)
	}
	return nil, graph.Usagef("there is no table %q; %s", name, list(tables))
}

// match returns the table that a name fits best, or nil.
func match(tables []*Table, name string) (*Table, error) {
	for _, equal := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for _, fits := range []func(t *Table) bool{
			func(t *Table) bool { return t.Default && equal(t.Name, name) },
			func(t *Table) bool { return equal(t.Schema+"."+t.Name, name) },
			func(t *Table) bool { return equal(t.Name, name) },
		} {
			found := slices.DeleteFunc(slices.Clone(tables), func(t *Table) bool { return !fits(t) })
			if len(found) > 1 {
				return nil, graph.Usagef("%q could be more than one table, so write it exactly or add --schema; %s", name, list(found))
			}
			if len(found) == 1 {
				return found[0], nil
			}
		}
	}
	return nil, nil
}

func list(tables []*Table) string {
	const shown = 20
	if len(tables) == 0 {
		return "the database, or the schema, has no tables that this user can see"
	}
	listed := names(tables)
	if len(listed) > shown {
		listed = append(listed[:shown], fmt.Sprintf("and %d more", len(tables)-shown))
	}
	return "the tables are " + strings.Join(listed, ", ")
}

func names(tables []*Table) (names []string) {
	for _, t := range tables {
		names = append(names, t.String())
	}
	return names
}
