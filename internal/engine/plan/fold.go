package plan

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// RowOrderBase is the first position of a stream in row order, so that its positions never pass for a sorted one's.
const RowOrderBase = 1 << 40

// Stream reads a step's changes. Decoding waits until Change is called, so passing over one is cheap.
type Stream struct {
	// Key is the current change's sort key, Position its number, and Read the number of unfolded changes so far.
	Key      []byte
	Position int64
	Read     int64
	// Changes is how many were folded into the current one.
	Changes int

	step    *Step
	records *spill.Iterator
	fold    bool
	close   func()

	// ahead is the record after the current change, or nil at the end.
	aheadKey, ahead []byte

	shape  *Shape
	values []byte
	rows   []int64
	folds  Folds
}

// Sorted returns the changes in key order, with those of one key folded into one if the step merges.
func (s *Step) Sorted() (*Stream, error) { return s.stream(s.sorter, s.Merges(), 0, func() {}) }

// InRowOrder returns the changes as the rows gave them.
func (s *Step) InRowOrder() (*Stream, error) {
	records, err := s.sorter.Sorted()
	if err != nil {
		return nil, err
	}
	bySequence := s.space.NewSorter()
	var key []byte
	err = records.Each(func(_, record []byte) error {
		d := codec.Decoder(record)
		key = appendInteger(key[:0], d.Int())
		return bySequence.Add(key, record)
	})
	if err != nil {
		return nil, err
	}
	return s.stream(bySequence, false, RowOrderBase, bySequence.Close)
}

func (s *Step) stream(sorter *spill.Sorter, fold bool, first int64, done func()) (*Stream, error) {
	records, err := sorter.Sorted()
	if err != nil {
		return nil, err
	}
	stream := &Stream{step: s, records: records, fold: fold, Position: first - 1, close: done}
	return stream, stream.advance()
}

// Close frees what the stream holds.
func (s *Stream) Close() { s.close() }

func (s *Stream) advance() (err error) {
	s.aheadKey, s.ahead, err = s.records.Next()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// take makes the record ahead the current one.
func (s *Stream) take() error {
	d := codec.Decoder(s.ahead)
	d.Int() // The change's number in its step.
	for range d.Int() {
		row := d.Int()
		if len(s.rows) == 0 || s.rows[len(s.rows)-1] != row {
			s.rows = append(s.rows, row)
		}
	}
	number := d.Int()
	if number >= 0 {
		s.shape = s.step.shapes[number]
	} else {
		s.shape = decodeShape(d.Bytes())
	}
	s.values = append(s.values[:0], d...)
	s.Read++
	return s.advance()
}

// Next moves to the next change, or returns io.EOF.
func (s *Stream) Next() error {
	if s.ahead == nil {
		if s.fold {
			s.step.folds = &s.folds
		}
		return io.EOF
	}
	s.Position++
	s.Changes = 1
	s.Key, s.rows = append(s.Key[:0], s.aheadKey...), s.rows[:0]
	if err := s.take(); err != nil {
		return err
	}
	var folded *Change
	for s.fold && s.ahead != nil && bytes.Equal(s.aheadKey, s.Key) {
		if folded == nil {
			folded = s.decode()
		}
		if err := s.take(); err != nil {
			return err
		}
		s.Changes++
		s.folds.Add(folded, folded.Absorb(s.decode()))
	}
	if folded != nil {
		s.shape, s.values = folded.Shape, s.step.appendValues(s.values[:0], folded)
	}
	return nil
}

// Fingerprint is a hash of all that the current change says.
func (s *Stream) Fingerprint() uint64 { return xxh3.HashSeed(s.values, s.shape.hash) }

// Shape returns the shape of the current change.
func (s *Stream) Shape() *Shape { return s.shape }

// Size is about how many bytes the current change takes.
func (s *Stream) Size() int { return len(s.values) }

// Change returns the current change, which the caller then owns.
func (s *Stream) Change() *Change {
	change := s.decode()
	change.rows = slices.Clone(s.rows)
	return change
}

func (s *Stream) decode() *Change {
	shape, d := s.shape, codec.Decoder(s.values)
	change := &Change{Shape: shape, Values: make([]any, shape.KeyLen()+len(shape.Names))}
	for i := range change.Values {
		change.Values[i] = d.Value()
	}
	if s.step.IsTimed() {
		change.Time = d.Value()
	}
	return change
}

// Open returns the changes in row order, or else sorted.
func (s *Step) Open(inRowOrder bool) (*Stream, error) {
	if inRowOrder {
		return s.InRowOrder()
	}
	return s.Sorted()
}

// Each calls visit once for each of the remaining changes, while it is the current one.
func (s *Stream) Each(visit func() error) error {
	for {
		err := s.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
}
