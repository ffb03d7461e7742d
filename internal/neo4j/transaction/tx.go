package transaction

import (
	"context"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/pipeline"
)

// Tx is an open transaction that adds up the server's counts. Parameters and results are the driver's values.
type Tx struct {
	neo4j.ExplicitTransaction
	counts  pipeline.Counts
	changed bool
}

// Wrap returns a Tx for a transaction that the caller begins and ends.
func Wrap(open neo4j.ExplicitTransaction) *Tx { return &Tx{ExplicitTransaction: open} }

// Counts returns what the transaction has changed so far.
func (t *Tx) Counts() pipeline.Counts { return t.counts }

// Changed reports whether a counted statement has changed data, labels included.
func (t *Tx) Changed() bool { return t.changed }

// Add adds to the transaction's counts.
func (t *Tx) Add(counts pipeline.Counts) { t.counts.Add(counts) }

// Query runs a statement, counts its changes and returns its records.
func (t *Tx) Query(ctx context.Context, statement string, params map[string]any) ([]*neo4j.Record, error) {
	result, err := t.Run(ctx, statement, params)
	if err != nil {
		return nil, err
	}
	records, err := result.Collect(ctx)
	if err != nil {
		return nil, err
	}
	return records, t.Consume(ctx, result)
}

// Exec runs a statement, counts its changes and discards its records.
func (t *Tx) Exec(ctx context.Context, statement string, params map[string]any) error {
	result, err := t.Run(ctx, statement, params)
	if err != nil {
		return err
	}
	return t.Consume(ctx, result)
}

// Value runs a statement that always returns one record of one column, and counts its changes.
func (t *Tx) Value(ctx context.Context, statement string, params map[string]any) (any, error) {
	records, err := t.Query(ctx, statement, params)
	if err != nil {
		return nil, err
	}
	return records[0].Values[0], nil
}

// QueryUncounted is [Tx.Query] for bookkeeping, whose changes are not the user's.
func (t *Tx) QueryUncounted(ctx context.Context, statement string, params map[string]any) ([]*neo4j.Record, error) {
	return Wrap(t.ExplicitTransaction).Query(ctx, statement, params)
}

// Consume discards the rest of a result, and counts its changes.
func (t *Tx) Consume(ctx context.Context, result neo4j.ResultWithContext) error {
	summary, err := result.Consume(ctx)
	if err != nil {
		return err
	}
	t.counts.Add(CountsOf(summary.Counters()))
	t.changed = t.changed || summary.Counters().ContainsUpdates()
	return nil
}

// CountsOf returns the server's counts of one statement.
func CountsOf(counters neo4j.Counters) pipeline.Counts {
	return pipeline.Counts{
		NodesCreated:         int64(counters.NodesCreated()),
		NodesDeleted:         int64(counters.NodesDeleted()),
		RelationshipsCreated: int64(counters.RelationshipsCreated()),
		RelationshipsDeleted: int64(counters.RelationshipsDeleted()),
		PropertiesSet:        int64(counters.PropertiesSet()),
		LabelsAdded:          int64(counters.LabelsAdded()),
		LabelsRemoved:        int64(counters.LabelsRemoved()),
	}
}

// Integer returns a value that should be an integer, and 0 if it is not.
func Integer(value any) int64 {
	n, _ := value.(int64)
	return n
}
