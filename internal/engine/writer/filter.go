package writer

import (
	"github.com/graphferry/graphferry/internal/engine/fingerprint"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
)

// Filter leaves out the changes that are as the last run wrote them, and records them all for the next.
// A nil filter lets everything pass.
type Filter struct {
	prints *fingerprint.Pass
	// settled says that the last run had the very same input, and that all of it landed.
	settled bool
	// onLoss hears that the new fingerprints could not be stored.
	onLoss func(error)

	// For a stream in row order, handles has each key's handle among the fingerprints, negated if it is left out.
	handles *spill.Table
}

// NewFilter returns a filter over a pass of fingerprints. The caller must close it.
func NewFilter(prints *fingerprint.Pass, settled bool, onLoss func(error)) *Filter {
	return &Filter{prints: prints, settled: settled, onLoss: onLoss}
}

// skipAll returns the number of the step's elements if none can have changed, without even sorting them, and else 0.
func (f *Filter) skipAll() int64 {
	if f == nil || !f.settled {
		return 0
	}
	return f.prints.CarryOver()
}

// prepareRowOrder compares the sorted changes now, since those in row order can't be.
//
// Where two keys can name one element, the last row decides, so all pass. Under a constraint, so does an element that
// several rows give: on the way to its last values it takes others, which it may have to fight for.
func (f *Filter) prepareRowOrder(step *plan.Step, space *spill.Space, aliased, constrained bool) error {
	if f == nil {
		return nil
	}
	stream, err := step.Sorted()
	if err != nil {
		return err
	}
	defer stream.Close()
	f.handles = space.NewTable()
	return stream.Each(func() error {
		unchanged, handle := f.prints.See(stream.Key, stream.Fingerprint())
		competes := constrained && stream.Changes > 1
		if unchanged && !aliased && !competes {
			handle = -handle
		}
		_, err := f.handles.Put(stream.Key, handle)
		return err
	})
}

// pass returns the stream's current change, or nil if it need not be written.
func (f *Filter) pass(step *plan.Step, stream *plan.Stream) (*target.Edit, error) {
	if f == nil {
		return &target.Edit{Change: stream.Change()}, nil
	}
	if f.handles == nil {
		unchanged, handle := f.prints.See(stream.Key, stream.Fingerprint())
		if unchanged {
			return nil, nil
		}
		return &target.Edit{Change: stream.Change(), Fingerprint: handle}, nil
	}
	change := stream.Change()
	handle, _, err := f.handles.Get(step.KeyOf(change))
	if err != nil || handle < 0 {
		return nil, err
	}
	return &target.Edit{Change: change, Fingerprint: handle}, nil
}

func (f *Filter) forget(e *target.Edit) {
	if f != nil {
		f.prints.Forget(e.Fingerprint)
	}
}

// finish stores the new fingerprints. They are only a cache, so a failure is no error.
func (f *Filter) finish() {
	if f == nil {
		return
	}
	if err := f.prints.Finish(); err != nil {
		f.onLoss(err)
	}
}

// Close frees what the filter holds.
func (f *Filter) Close() {
	if f == nil {
		return
	}
	f.prints.Close()
	if f.handles != nil {
		f.handles.Close()
	}
}
