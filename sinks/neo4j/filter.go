package neo4j

import (
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/engine/fingerprint"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
)

// changeFilter leaves out the changes that are as the last run wrote them, and records them all for the next.
// A nil filter lets everything pass.
type changeFilter struct {
	prints *fingerprint.Pass
	// failed hears that the new fingerprints could not be stored.
	failed func(error)
	// settled says that the last run had the very same input, and that all of it landed.
	settled bool

	// For a stream in row order, handles has each key's handle, negated if the key is unchanged.
	handles *spill.Table
	passAll bool
}

// skipAll returns the number of the step's elements if none can have changed, without even sorting them, and else 0.
func (f *changeFilter) skipAll() int64 {
	if f == nil || !f.settled {
		return 0
	}
	return f.prints.CarryOver()
}

// prepareRowOrder compares the sorted changes now, since those in row order can't be. Where two keys can name one
// element, the last row decides, so all pass.
func (f *changeFilter) prepareRowOrder(step *plan.Step, space *spill.Space, aliased bool) error {
	if f == nil {
		return nil
	}
	stream, err := step.Sorted()
	if err != nil {
		return err
	}
	defer stream.Close()
	f.handles, f.passAll = space.NewTable(), aliased
	for {
		if err := stream.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		unchanged, handle := f.prints.See(stream.Key, stream.Fingerprint())
		if unchanged {
			handle = -handle
		}
		if _, err := f.handles.Put(stream.Key, handle); err != nil {
			return err
		}
	}
}

// pass returns the stream's current change, or nil if it need not be written.
func (f *changeFilter) pass(step *plan.Step, stream *plan.Stream) (*edit, error) {
	if f == nil {
		return &edit{Change: stream.Change()}, nil
	}
	if f.handles == nil {
		if unchanged, handle := f.prints.See(stream.Key, stream.Fingerprint()); !unchanged {
			return &edit{Change: stream.Change(), handle: handle}, nil
		}
		return nil, nil
	}
	change := stream.Change()
	handle, _, err := f.handles.Get(step.KeyOf(change))
	if err != nil || handle < 0 && !f.passAll {
		return nil, err
	}
	return &edit{Change: change, handle: max(handle, -handle)}, nil
}

func (f *changeFilter) forget(e *edit) {
	if f != nil {
		f.prints.Forget(e.handle)
	}
}

// finish stores the new fingerprints. They are only a cache, so a failure is no error.
func (f *changeFilter) finish() {
	if f == nil {
		return
	}
	if err := f.prints.Finish(); err != nil {
		f.failed(err)
	}
}

func (f *changeFilter) close() {
	if f == nil {
		return
	}
	f.prints.Close()
	if f.handles != nil {
		f.handles.Close()
	}
}
