package changefeed

import (
	"context"
	"errors"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Shape applies a source's Types and Null to the row of a Put, as its reader does. A value that does not fit makes the
// row a bad one.
func (c *Change) Shape(ctx context.Context, o sources.Options) error {
	if c.Kind != Put || c.Err != nil {
		return nil
	}
	row, err := shape.One(ctx, c.Row, o)
	bad, isBad := errors.AsType[*graph.RowError](err)
	if isBad {
		c.Row, c.Err = bad.Row, bad.Err
		return nil
	}
	c.Row = row
	return err
}
