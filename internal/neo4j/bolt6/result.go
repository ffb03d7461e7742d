package bolt6

import (
	"context"

	v5 "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	v6 "github.com/neo4j/neo4j-go-driver/v6/neo4j"
)

type result struct {
	v5.ResultWithContext
	inner v6.Result
}

func oldResult(inner v6.Result, err error) (v5.ResultWithContext, error) {
	if err != nil {
		return nil, oldError(err)
	}
	return &result{inner: inner}, nil
}

// oldRecord converts a record in place. Doing so again changes nothing.
func oldRecord(record *v6.Record) *v5.Record {
	if record != nil {
		oldList(record.Values)
	}
	return (*v5.Record)(record)
}

func (r *result) Keys() ([]string, error) {
	keys, err := r.inner.Keys()
	return keys, oldError(err)
}

func (r *result) Next(ctx context.Context) bool {
	more := r.inner.Next(ctx)
	oldRecord(r.inner.Record())
	return more
}

func (r *result) Record() *v5.Record { return (*v5.Record)(r.inner.Record()) }

func (r *result) NextRecord(ctx context.Context, record **v5.Record) bool {
	more := r.Next(ctx)
	if record != nil {
		*record = r.Record()
	}
	return more
}

func (r *result) Peek(ctx context.Context) bool { return r.inner.Peek(ctx) }

func (r *result) PeekRecord(ctx context.Context, record **v5.Record) bool {
	var next *v6.Record
	more := r.inner.PeekRecord(ctx, &next)
	if record != nil {
		*record = oldRecord(next)
	}
	return more
}

func (r *result) Err() error { return oldError(r.inner.Err()) }

func (r *result) IsOpen() bool { return r.inner.IsOpen() }

func (r *result) Collect(ctx context.Context) ([]*v5.Record, error) {
	records, err := r.inner.Collect(ctx)
	return convertAll(records, oldRecord), oldError(err)
}

func (r *result) Records(ctx context.Context) func(yield func(*v5.Record, error) bool) {
	return func(yield func(*v5.Record, error) bool) {
		for record, err := range r.inner.Records(ctx) {
			if !yield(oldRecord(record), oldError(err)) {
				return
			}
		}
	}
}

func (r *result) Single(ctx context.Context) (*v5.Record, error) {
	record, err := r.inner.Single(ctx)
	return oldRecord(record), oldError(err)
}

func (r *result) Consume(ctx context.Context) (v5.ResultSummary, error) {
	inner, err := r.inner.Consume(ctx)
	if err != nil {
		return nil, oldError(err)
	}
	return summary{inner}, nil
}

// convertAll keeps a nil list nil.
func convertAll[From, To any](items []From, convert func(From) To) []To {
	if items == nil {
		return nil
	}
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
