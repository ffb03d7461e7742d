package writer

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// Doomed is elements of one shape that are to be deleted.
type Doomed struct {
	Shape *plan.Shape
	Which target.Which
	Len   int64
	keys  *spill.Spool
}

// NewDoomed returns an empty list.
func NewDoomed(space *spill.Space, shape *plan.Shape, which target.Which) *Doomed {
	return &Doomed{Shape: shape, Which: which, keys: space.NewSpool()}
}

// Add adds an element by its keys, as in a plan.Change.
func (d *Doomed) Add(keys []any) error {
	d.Len++
	_, err := d.keys.Append(plan.AppendKey(nil, keys))
	return err
}

// Close gives the list's room back.
func (d *Doomed) Close() { d.keys.Close() }

// Delete deletes the elements in batches, and returns what went. It leaves out those for which keeps, if it is not nil,
// says so.
func Delete(ctx context.Context, store Store, doomed *Doomed, keeps func(*plan.Change) (bool, error), options pipeline.Options) (pipeline.Counts, error) {
	d := &deleter{store: store, doomed: doomed, keeps: keeps, records: doomed.keys.Reader(), tally: options.Tally}
	if doomed.Len == 0 {
		return d.counts, nil
	}
	options.Workers, options.Ledger, options.Rejects = 1, nil, nil
	options.Tally.Begin("deleting "+doomed.Shape.Own.Label+" "+changesTo(doomed.Shape).What, nil)
	err := pipeline.Run(ctx, d, d, options)
	return d.counts, err
}

// deleter is the source and the sink of a deletion's batches.
type deleter struct {
	store    Store
	doomed   *Doomed
	keeps    func(*plan.Change) (bool, error)
	records  *spill.SpoolReader
	tally    *pipeline.Tally
	position int64
	counts   pipeline.Counts
}

func (d *deleter) Next(context.Context) (next pipeline.Item[[]any], err error) {
	for {
		record, err := d.records.Next()
		if err != nil {
			return next, err
		}
		next = pipeline.Item[[]any]{Value: plan.DecodeKey(record), Position: d.position, Size: len(record)}
		d.position++
		if d.keeps == nil {
			return next, nil
		}
		kept, err := d.keeps(d.changeOf(next.Value))
		if !kept || err != nil {
			return next, err
		}
	}
}

func (d *deleter) changeOf(keys []any) *plan.Change {
	return &plan.Change{Shape: d.doomed.Shape, Values: keys}
}

func (d *deleter) Rows(keys []any) ([]graph.Row, error) {
	return []graph.Row{{Origin: graph.Origin{Source: "deleting " + d.changeOf(keys).String()}}}, nil
}

// Write may take several transactions. If a later one fails, the earlier ones have only deleted what had to go.
func (d *deleter) Write(ctx context.Context, batch pipeline.Batch[[]any]) (pipeline.Result, error) {
	for {
		deletion := target.Deletion{Shape: d.doomed.Shape, Keys: batch.Values, Which: d.doomed.Which, Detached: map[string]int64{}}
		counts, done, err := d.store.Delete(ctx, deletion)
		if err != nil {
			return pipeline.Result{}, err
		}
		d.counts.Add(counts)
		d.countDeleted(deletion, counts)
		if done {
			d.tally.Advance(int64(len(batch.Values)))
			return pipeline.Result{Counts: counts}, nil
		}
		d.tally.Add(counts)
	}
}

func (d *deleter) countDeleted(deletion target.Deletion, counts pipeline.Counts) {
	changes := changesTo(deletion.Shape)
	changes.Deleted = counts.RelationshipsDeleted
	if deletion.Shape.IsNode() {
		changes.Deleted = counts.NodesDeleted
	}
	d.tally.AddChanges(changes)
	for name, count := range deletion.Detached {
		d.tally.AddChanges(pipeline.Changes{What: pipeline.OfRelationships, Name: name, Deleted: count})
	}
}
