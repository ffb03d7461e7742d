package mongodb

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// othersInterval is how often new collections are looked for, in case the streams don't show them.
const othersInterval = time.Minute

// checkOthers fails if a collection has documents that an inferred job would take, and does not know of.
func (f *feed) checkOthers(ctx context.Context) error {
	if f.survey == nil {
		return nil
	}
	f.othersChecked = time.Now()
	names, _, err := f.connection.Siblings(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		if f.byCollection[name] != nil || !f.survey.Awaits(name) {
			continue
		}
		other := f.connection.Committed(name)
		err := other.FindOne(mongo.NewSessionContext(ctx, f.session), bson.M{}, options.FindOne().SetProjection(bson.M{"_id": 1})).Err()
		if err == nil {
			return fmt.Errorf("%w: the collection %s has its first documents", changefeed.ErrReshaped, other)
		}
		if !errors.Is(err, mongo.ErrNoDocuments) {
			return other.Explain(err)
		}
	}
	return nil
}

// checkFields fails if an inferred job would leave out a part of a row.
func (f *feed) checkFields(t *followed, row graph.Row) error {
	field := f.survey.NewField(t.options.Table, row)
	if field == "" {
		return nil
	}
	return fmt.Errorf("%w: %s has a new kind of value, in the field %s", changefeed.ErrReshaped, row.Origin, field)
}

// checkedCopy reads a table's first copy. A field that has come since the inference ends the first window, so that the
// copy is finished however often new ones come.
type checkedCopy struct {
	graph.RowReader
	feed  *feed
	table *followed
}

func (c checkedCopy) Unwrap() graph.RowReader { return c.RowReader }

func (c checkedCopy) Next(ctx context.Context) (graph.Row, error) {
	row, err := c.RowReader.Next(ctx)
	if err == nil && c.feed.reshaped == nil {
		c.feed.reshaped = c.feed.checkFields(c.table, row)
	}
	return row, err
}
