package mirror

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline/job"
)

// element is a wanted element: all its parts, folded.
type element struct {
	// staged is the first part, but with the content of all.
	staged
	// places has the rows that gave it, as far as they were read.
	places []int64
	// missing is what the writer does about each end, and timeTree is the tree that it links a node to.
	missing  [2]job.Missing
	timeTree *job.TimeTree
}

// folder reads the wanted elements of one sorter, in order.
type folder struct {
	*wanted
	records *spill.Iterator
	// folds has, by step, what became of the rows that gave an element again. It may be nil.
	folds []plan.Folds
	// ahead is the part after the current element, with a nil id at the end.
	ahead   staged
	current element
	// last is the content of the part that was folded last.
	last []byte
	// fromStep has the properties that the parts of the last step have given the element, once two parts differ.
	fromStep plan.Names
}

func newFolder(w *wanted, sorter *spill.Sorter, folds []plan.Folds) (*folder, error) {
	records, err := sorter.Sorted()
	if err != nil {
		return nil, err
	}
	f := &folder{wanted: w, records: records, folds: folds}
	return f, f.advance()
}

func (f *folder) advance() error {
	key, record, err := f.records.Next()
	if errors.Is(err, io.EOF) {
		f.ahead = staged{}
		return nil
	}
	if err != nil {
		return err
	}
	f.ahead = unstage(key, record)
	return nil
}

// next returns the next element, which is valid until the next call, or nil at the end.
func (f *folder) next() (*element, error) {
	if f.ahead.id == nil {
		return nil, nil
	}
	e := &f.current
	*e = element{
		staged: staged{
			part:    part{id: append(e.id[:0], f.ahead.id...), step: f.ahead.step, content: append(e.content[:0], f.ahead.content...)},
			aliased: f.ahead.aliased,
		},
		places: e.places[:0],
	}
	var folded *plan.Change
	last := e.staged
	for {
		f.takeSettings(e, f.ahead)
		if err := f.advance(); err != nil {
			return nil, err
		}
		if !bytes.Equal(f.ahead.id, e.id) {
			break
		}
		folded = f.absorb(folded, last)
		f.last = append(f.last[:0], f.ahead.content...)
		last.step, last.content = f.ahead.step, f.last
	}
	if folded != nil {
		set := f.registry.set(folded.Shape.Names, folded.Shape.Extra)
		e.content = appendContent(e.content[:0], set, folded.Keys(), folded.Properties(), folded.Time)
		e.aliased = 0
	}
	return e, nil
}

// absorb folds the part ahead into the current element. Decoding waits until two parts differ, so folded may be nil.
func (f *folder) absorb(folded *plan.Change, last staged) *plan.Change {
	later := f.ahead
	overwritten := ""
	if later.step != last.step || !bytes.Equal(later.content, last.content) {
		if folded == nil {
			folded = f.decode(f.current.staged)
			f.fromStep = plan.Names{}
			f.fromStep.Add(folded.Shape.Names...)
		}
		if later.step != last.step {
			clear(f.fromStep)
		}
		change := f.decode(later)
		f.removeFlattened(change)
		time := folded.Time
		overwritten = folded.Absorb(change)
		if !f.plan.Steps[later.step].IsTimed() {
			folded.Time = time
		}
	}
	if f.folds != nil && later.step == last.step {
		f.folds[later.step].Add(folded, overwritten)
	}
	return folded
}

// removeFlattened has a null in a map's place remove what earlier rows of the same mapping have given from that map.
func (f *folder) removeFlattened(change *plan.Change) {
	names := change.Shape.Names
	f.fromStep.Add(names...)
	if len(f.fromStep) == len(names) {
		return
	}
	shape := *change.Shape
	shape.Names = slices.Clip(names)
	values := slices.Clone(change.Properties())
	for _, given := range f.fromStep.Sorted() {
		for i, name := range names {
			if values[i] == nil && strings.HasPrefix(given, name+"_") && !slices.Contains(shape.Names, given) {
				shape.Names = append(shape.Names, given)
				change.Values = append(change.Values, nil)
			}
		}
	}
	change.Shape = &shape
}

// takeSettings notes a part's row and mapping. An end is created if any mapping creates it, and else rejected if any rejects it.
func (f *folder) takeSettings(e *element, s staged) {
	if s.place != noPlace {
		e.places = append(e.places, s.place)
	}
	step := f.plan.Steps[s.step]
	if step.IsTimed() {
		e.timeTree = step.Node.TimeTree
	}
	if e.id.isNode() {
		return
	}
	for side, end := range endsOf(step) {
		if e.missing[side] != job.MissingCreate && (e.missing[side] == "" || end.Missing != job.MissingSkip) {
			e.missing[side] = end.Missing
		}
	}
}
