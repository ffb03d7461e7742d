package all

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// openKeyed opens a location, and adds the row key for the sources that have none of their own, as SQL has.
func (o origin) openKeyed(ctx context.Context, s *Session, location string, options sources.Options) (graph.RowReader, error) {
	field := options.RowKey
	if field == "" || options.Format == "sqlite" || options.Format == "" && IsSQL(location) {
		return o.open(ctx, s, location, options)
	}
	options.RowKey, options.Fields = "", nil // The key depends on every field.
	reader, err := o.open(ctx, s, location, options)
	if err != nil {
		return nil, err
	}
	return shape.WithRowKey(reader, field)
}
