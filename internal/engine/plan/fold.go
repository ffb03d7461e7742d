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

	step    *Step
	records *spill.Iterator
	fold    bool
	close   func()

	// ahead is the record after the current change, or nil at the end.
	aheadKey, ahead []byte

	shape  *Shape
	values []byte
	rows   []int64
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
	for {
		_, record, err := records.Next()
		if errors.Is(err, io.EOF) {
			return s.stream(bySequence, false, RowOrderBase, bySequence.Close)
		} else if err != nil {
			return nil, err
		}
		d := codec.Decoder(record)
		d.Int()
		key = appendInteger(key[:0], d.Int())
		if err := bySequence.Add(key, record); err != nil {
			return nil, err
		}
	}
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
	if s.aheadKey, s.ahead, err = s.records.Next(); errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// take makes the record ahead the current one.
func (s *Stream) take() error {
	d := codec.Decoder(s.ahead)
	if row := d.Int(); len(s.rows) == 0 || s.rows[len(s.rows)-1] != row {
		s.rows = append(s.rows, row)
	}
	d.Int()
	if number := d.Int(); number >= 0 {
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
		return io.EOF
	}
	s.Position++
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
		folded.absorb(s.decode())
	}
	if folded != nil {
		s.shape, s.values = folded.Shape, s.step.appendValues(s.values[:0], folded)
	}
	return nil
}

// Fingerprint is a hash of all that the current change says.
func (s *Stream) Fingerprint() uint64 { return xxh3.HashSeed(s.values, s.shape.hash) }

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
	change := &Change{Shape: shape, Values: make([]any, len(shape.Start.Key)+len(shape.End.Key)+len(shape.Own.Key)+len(shape.Names))}
	for i := range change.Values {
		change.Values[i] = d.Value()
	}
	if s.step.timed() {
		change.Time = d.Value()
	}
	return change
}

// Each calls visit with every change of a step, in row order or else sorted.
func (s *Step) Each(inRowOrder bool, visit func(*Change) error) error {
	open := s.Sorted
	if inRowOrder {
		open = s.InRowOrder
	}
	stream, err := open()
	if err != nil {
		return err
	}
	defer stream.Close()
	for err == nil {
		if err = stream.Next(); err == nil {
			err = visit(stream.Change())
		} else if errors.Is(err, io.EOF) {
			return nil
		}
	}
	return err
}
