package journal

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/pipeline"
)

// joint is a transaction that all of a journal's work takes part in for a while.
type joint struct {
	mu sync.Mutex
	tx *transaction.Tx
	// failure is the first error of a part, which has ended the transaction.
	failure error
	// untallied has the counts that go to the tally once the transaction has committed.
	untallied pipeline.Counts
}

// errJointFailed is no *pipeline.Fault, so that nobody tries a part again.
var errJointFailed = errors.New("the transaction has failed")

// run runs one part, and returns its own counts.
func (t *joint) run(work func(*transaction.Tx) error) (pipeline.Counts, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failure != nil {
		return pipeline.Counts{}, errJointFailed
	}
	part := transaction.Wrap(t.tx.ExplicitTransaction)
	t.failure = work(part)
	if t.failure != nil {
		return pipeline.Counts{}, errJointFailed
	}
	return part.Counts(), nil
}

// Together implements target.Journal.
func (j *Journal) Together(ctx context.Context, work func() error) error {
	writing, done := grace.After(ctx)
	defer done()
	return j.together(work, func(joined func(*transaction.Tx) error) error {
		_, err := j.Transact(writing, target.Lead, joined)
		return err
	})
}

// together has work take part in the one transaction that transact runs.
func (j *Journal) together(work func() error, transact func(joined func(*transaction.Tx) error) error) error {
	job, progress := j.job, j.resume
	t := &joint{}
	err := transact(func(tx *transaction.Tx) error {
		t.tx = tx
		j.joint.Store(t)
		defer j.joint.Store(nil)
		err := work()
		return cmp.Or(t.failure, err)
	})
	if err != nil {
		j.remember(job, progress)
		return err
	}
	j.options.Tally.Add(t.untallied)
	return nil
}

// IsTogether reports whether a call of [Journal.Together] is under way.
func (j *Journal) IsTogether() bool { return j.joint.Load() != nil }

// tally adds what a transaction has changed to the tally, once it is certain to last.
func (j *Journal) tally(counts pipeline.Counts) {
	t := j.joint.Load()
	if t == nil {
		j.options.Tally.Add(counts)
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.untallied.Add(counts)
}
