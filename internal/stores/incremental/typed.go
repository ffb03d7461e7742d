package incremental

import (
	"context"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Typed returns a row with the type that the options give a field, or a row with no values if it does not fit.
func Typed(ctx context.Context, row graph.Row, field string, o sources.Options) graph.Row {
	if o.Types[field] == "" {
		return row
	}
	typed, _ := shape.One(ctx, row, sources.Options{Types: map[string]string{field: o.Types[field]}, Text: o.Text})
	return typed
}

// ChangesAny reports whether the options can give one of some fields another value than the source has.
func ChangesAny(o sources.Options, fields ...string) bool {
	for _, field := range fields {
		if o.Types[field] != "" {
			return true
		}
	}
	return len(o.Null) > 0
}

// ValueIn returns a row's field by its exact name, or else by its path.
func ValueIn(row graph.Row, field string) any {
	value, present := row.Values[field]
	if present {
		return value
	}
	value = row.Values
	for name := range strings.SplitSeq(field, ".") {
		fields, _ := value.(map[string]any)
		value = fields[name]
	}
	return value
}
