package mirror

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/incremental"
)

// rowKey is a row's key in the map of rows: rowTag, its source's number, its bucket, and its own key or else its number.
type rowKey []byte

const (
	rowTag     = 'w'
	sourceSize = 1 + 2
	bucketSize = 2
)

func (k rowKey) source() int { return int(binary.BigEndian.Uint16(k[1:])) }

// compareRows orders rows by their source and then by their own keys.
func compareRows(a, b rowKey) int {
	if a.source() != b.source() {
		return a.source() - b.source()
	}
	return bytes.Compare(a[sourceSize+bucketSize:], b[sourceSize+bucketSize:])
}

// rowValue is what the map of rows holds of one: its version, and then its parts. The version is its cursor's value, or
// all its fields if a change to it may leave some out.
type rowValue []byte

func (v rowValue) version() []byte {
	version, _ := cutSized(v)
	return version
}

func (v rowValue) encodedParts() []byte {
	if v == nil {
		return nil
	}
	_, rest := cutSized(v)
	return rest
}

func (v rowValue) parts() (parts []part) {
	rest := v.encodedParts()
	for len(rest) > 0 {
		var p part
		p, rest = cutPart(rest)
		parts = append(parts, p)
	}
	return parts
}

// sourceHead is what a cache knows of a source.
type sourceHead struct {
	// Form changes when the source's key or columns do.
	Form string
	// Checksums are those of the source's buckets, or nil if all keys must be listed.
	Checksums map[int64]int64
	// Unsure has the buckets that must be listed whatever their checksums.
	Unsure map[int64]bool
}

// source is one source, as this reading has found it.
type source struct {
	sourceHead
	name   string
	number int
	cursor string
	// Without a listing or a table, the rows are told apart by their numbers.
	listing incremental.Listing
	table   changefeed.Table
	key     []string
	// changedKey is that of the window's row which is being read.
	changedKey []any
	count      int64
	// narrowed says that only the newer rows are read.
	narrowed bool
}

// isInOrder reports whether a first load would read the rows in the order of their keys.
func (s *source) isInOrder() bool { return s.listing == nil || s.listing.InKeyOrder() }

func (s *source) prefix() []byte {
	return binary.BigEndian.AppendUint16([]byte{rowTag}, uint16(s.number))
}

func (s *source) bucketPrefix(dst []byte, bucket int64) []byte {
	dst = binary.BigEndian.AppendUint16(append(dst, rowTag), uint16(s.number))
	return binary.BigEndian.AppendUint16(dst, uint16(bucket+incremental.Buckets))
}

// bucketOf puts all keys but integers into one.
func (s *source) bucketOf(key []any) int64 {
	if s.listing == nil || len(key) > 1 {
		return 0
	}
	number, _ := key[0].(int64)
	return incremental.BucketOf(number)
}

func (s *source) appendKey(dst []byte, key []any) rowKey {
	return plan.AppendKey(s.bucketPrefix(dst, s.bucketOf(key)), key)
}

// keyOf appends a row's own key, or else its number.
func (s *source) keyOf(dst []any, row graph.Row) []any {
	switch {
	case s.changedKey != nil:
		return append(dst, s.changedKey...)
	case s.table != nil:
		return append(dst, s.table.KeyOf(row)...)
	case s.listing == nil:
		return append(dst, s.count)
	}
	for _, field := range s.key {
		dst = append(dst, row.Values[field])
	}
	return dst
}

func (s *source) appendVersion(dst []byte, row graph.Row) []byte {
	_, isAbridged := s.table.(changefeed.Abridged)
	switch {
	case isAbridged:
		return codec.AppendMap(dst, row.Values)
	case s.cursor != "":
		return codec.AppendValue(dst, incremental.ValueIn(row, s.cursor))
	}
	return dst
}

// rowRecorder sorts the good rows that are read, each with its parts. A nil recorder does nothing.
type rowRecorder struct {
	sources map[string]*source
	// sorted has each row's place in the plan and its value, by its key.
	sorted *spill.Sorter

	ownKey       []any
	key, record  []byte
	version      []byte
	isRowPending bool

	mu sync.Mutex
	// rejected has the keys of the rejected rows of narrowed sources.
	rejected map[string]bool
}

func newRowRecorder(p *plan.Job) *rowRecorder {
	return &rowRecorder{sources: map[string]*source{}, sorted: p.Space().NewSorter(), rejected: map[string]bool{}}
}

// addSource takes note of a source that has been opened. They are opened in the same order in every run of a job.
func (r *rowRecorder) addSource(name, cursorField string, listing incremental.Listing) *source {
	s := &source{name: name, number: len(r.sources), cursor: cursorField, listing: listing}
	s.Unsure = map[int64]bool{}
	if listing != nil {
		s.key = listing.Key()
		s.Form = strings.Join(slices.Concat(s.key, []string{listing.Columns()}), "\x00")
	}
	r.sources[name] = s
	return s
}

// prefixes returns those of the rows' keys, in order, for the sources that are narrowed or else for the others.
func (r *rowRecorder) prefixes(narrowed bool) (prefixes [][]byte) {
	for _, s := range r.sources {
		if s.narrowed == narrowed {
			prefixes = append(prefixes, s.prefix())
		}
	}
	slices.SortFunc(prefixes, bytes.Compare)
	return prefixes
}

func (r *rowRecorder) begin(name string, row graph.Row, place int64) error {
	if r == nil {
		return nil
	}
	if err := r.finish(); err != nil {
		return err
	}
	s := r.sources[name]
	s.count++
	r.ownKey = s.keyOf(r.ownKey[:0], row)
	if len(r.ownKey) == 0 {
		return fmt.Errorf("%s: the row has no key, so its changes can't be followed", row.Origin)
	}
	r.key = s.appendKey(r.key[:0], r.ownKey)
	r.version = s.appendVersion(r.version[:0], row)
	r.record = appendSized(binary.AppendVarint(r.record[:0], place), r.version)
	r.isRowPending = true
	return nil
}

func (r *rowRecorder) add(p part) {
	if r != nil {
		r.record = appendPart(r.record, p)
	}
}

// finish stores the current row.
func (r *rowRecorder) finish() error {
	if r == nil || !r.isRowPending {
		return nil
	}
	r.isRowPending = false
	return r.sorted.Add(r.key, r.record)
}

// reject has a rejected row's bucket listed again next time, so that the row is read again whatever its cursor.
func (r *rowRecorder) reject(name string, row graph.Row) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.sources[name]
	if s == nil || s.listing == nil {
		return
	}
	key := s.keyOf(nil, row)
	if slices.Contains(key, nil) {
		s.Checksums = nil
		return
	}
	s.Unsure[s.bucketOf(key)] = true
	if s.narrowed {
		r.rejected[string(s.appendKey(nil, key))] = true
	}
}

// cutPlace splits a recorded row. Its value is nil if it is gone.
func cutPlace(record []byte) (place int64, value rowValue) {
	place, size := binary.Varint(record)
	if size == len(record) {
		return place, nil
	}
	return place, record[size:]
}
