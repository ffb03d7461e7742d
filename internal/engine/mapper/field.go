package mapper

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/alike"
)

// scope is what a mapping's values are read from.
type scope struct {
	row  graph.Row
	item *item
}

// field reads one path.
type field struct {
	path string
	// relative is nil for a path that starts at the row.
	relative *relative
	warn     func(string)

	// column is the header that stands for path in the rows that share columns, or empty if none does.
	columns []string
	column  string
	warned  bool
}

func newField(path string, hasItem bool, warn func(string)) *field {
	f := &field{path: path, warn: warn}
	if hasItem {
		f.relative = parseRelative(path)
	}
	return f
}

// get returns the field's value, and whether the row has the field at all.
func (f *field) get(s *scope) (value any, present bool, err error) {
	if f.relative != nil {
		value, present = f.relative.get(s.item)
		return value, present, nil
	}
	value, present = descend(s.row.Values, f.path)
	if present || len(s.row.Columns) == 0 {
		return value, present, nil
	}
	err = f.matchColumn(s.row)
	if err != nil || f.column == "" {
		return nil, false, err
	}
	value, present = s.row.Values[f.column]
	return value, present, nil
}

// descend follows a path through maps and lists. A name may itself hold dots; the longest that leads somewhere wins.
func descend(from any, path string) (any, bool) {
	switch container := from.(type) {
	case map[string]any:
		value, ok := container[path]
		if ok {
			return value, true
		}
		for cut := strings.LastIndexByte(path, '.'); cut >= 0; cut = strings.LastIndexByte(path[:cut], '.') {
			inner, ok := container[path[:cut]]
			if ok {
				value, ok := descend(inner, path[cut+1:])
				if ok {
					return value, true
				}
			}
		}
	case []any:
		first, rest, deeper := strings.Cut(path, ".")
		i, err := strconv.Atoi(first)
		if err == nil && i >= 0 && i < len(container) {
			if deeper {
				return descend(container[i], rest)
			}
			return container[i], true
		}
	}
	return nil, false
}

// matchColumn looks for the one header that differs from the path only in case or in the spaces around it.
func (f *field) matchColumn(row graph.Row) error {
	if len(f.columns) == len(row.Columns) && &f.columns[0] == &row.Columns[0] {
		return nil
	}
	f.columns, f.column = nil, ""
	for _, column := range row.Columns {
		if !alike.Names(column, f.path) {
			continue
		}
		if f.column != "" {
			return fmt.Errorf("the field %q could be the column %q or %q; spell it as one of them", f.path, f.column, column)
		}
		f.column = column
	}
	if f.column != "" && f.column != f.path && !f.warned {
		f.warned = true
		f.warn(fmt.Sprintf("the field %q is read from the column %q", f.path, f.column))
	}
	f.columns = row.Columns
	return nil
}
