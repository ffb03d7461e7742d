package mirror

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Window has what has changed in the followed sources, by their names, since the cache was written.
type Window map[string]*changefeed.Latest

// Followed has the sources that a run follows, by their names.
type Followed map[string]changefeed.Table

// newFollowedRecorder numbers all of a job's sources. In a window, only a truncated one is whole.
func newFollowedRecorder(p *plan.Job, config Config) *rowRecorder {
	r := newRowRecorder(p)
	for _, name := range (plan.Part{}).Sources(config.Spec) {
		s := r.addSource(name, "", nil)
		s.table = config.Followed[name]
		changes := config.Window[name]
		s.narrowed = config.Window != nil && (changes == nil || !changes.Truncated())
	}
	return r
}

// ReadWindow gives the plan the window's rows, in place of reading the sources.
func (r *Reading) ReadWindow() error {
	for _, name := range (plan.Part{}).Sources(r.Spec) {
		changes, s := r.Window[name], r.rows.sources[name]
		if changes == nil {
			continue
		}
		if changes.Truncated() {
			r.kept.releaseRows(s.prefix())
		}
		if err := changes.Each(func(c changefeed.Change) error { return r.take(s, c) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reading) take(s *source, c changefeed.Change) error {
	if c.Kind == changefeed.Delete {
		key := s.appendKey(nil, c.Key)
		r.kept.releaseRow(key)
		return r.rows.addStored(key, nil)
	}
	s.changedKey = c.Key
	rowsBefore := r.rowCount
	if err := r.plan.Add(s.name, plan.Record{Row: c.Row, Err: c.Err}); err != nil || c.Key == nil {
		return err
	}
	key := s.appendKey(nil, c.Key)
	if r.rowCount > rowsBefore {
		r.kept.releaseRow(key)
		return nil
	}
	return r.keepParts(s, key, c.Row)
}

// keepParts lets a rejected row go on giving what it gave.
func (r *Reading) keepParts(s *source, key rowKey, row graph.Row) error {
	value := appendSized(nil, s.appendVersion(nil, row))
	if !s.narrowed {
		return r.rows.addStored(key, value)
	}
	before, err := r.Cache.rows.Get(key)
	if err != nil {
		return err
	}
	return r.rows.addStored(key, append(value, rowValue(before).encodedParts()...))
}

// addStored records a row's value as it is to be stored, or with nil that the row is gone.
func (r *rowRecorder) addStored(key rowKey, value rowValue) error {
	if err := r.finish(); err != nil {
		return err
	}
	return r.sorted.Add(key, append(binary.AppendVarint(nil, noPlace), value...))
}

// Earlier returns a changefeed.Latest's function of that name for one of a job's sources.
func (c *Cache) Earlier(spec *job.Job, name string) func(key []any) (map[string]any, error) {
	s := &source{number: slices.Index(plan.Part{}.Sources(spec), name)}
	return func(key []any) (map[string]any, error) {
		value, err := c.rows.Get(s.appendKey(nil, key))
		if value == nil || err != nil {
			return nil, err
		}
		d := codec.Decoder(rowValue(value).version())
		if len(d) == 0 {
			return nil, nil
		}
		return d.Map(), nil
	}
}

// eachRow visits the rows that the sources now have, in the order of their keys. In a window that includes the stored
// rows that have not changed, which have no place.
func (r *Reading) eachRow(visit func(key rowKey, place int64, value rowValue) error) error {
	sorted, err := r.rows.sorted.Sorted()
	if err != nil {
		return err
	}
	var read entries = sorted
	unchanged := &concatenation{}
	if r.Followed != nil {
		read = &lastOfEachKey{stream: sorted}
	}
	if r.Window != nil {
		unchanged = &concatenation{rows: r.Cache.rows, prefixes: r.rows.prefixes(true)}
	}
	return join(read, unchanged, func(key, record, stored []byte) error {
		if record == nil {
			return visit(key, noPlace, stored)
		}
		place, value := cutPlace(record)
		if value == nil {
			return nil
		}
		return visit(key, place, value)
	})
}

// wantAll gives the wanted elements the parts of all rows. A followed source's rows are folded in the order of their
// keys, since no other order can be kept up through changes.
func (r *Reading) wantAll() error {
	r.rowCount = 0
	noted := map[int]notedShape{}
	return r.eachRow(func(_ rowKey, place int64, value rowValue) error {
		r.rowCount++
		for _, p := range value.parts() {
			shape := notedShape{namings: p.id.namings(), set: p.content.set(r.registry)}
			if place == noPlace && noted[p.step] != shape {
				noted[p.step] = shape
				r.noteStored(p, shape.set)
			}
			if err := r.wanted.add(p, place); err != nil {
				return err
			}
		}
		return nil
	})
}

type notedShape struct {
	namings namings
	set     *nameSet
}

// noteStored has the plan and the claims learn the names of a part whose row was not read.
func (r *Reading) noteStored(p part, set *nameSet) {
	step := r.plan.Steps[p.step]
	change := r.wanted.decode(staged{part: p})
	step.Note(change)
	if step.Node != nil {
		r.claimOf(r.mappings[step], change.Shape).learn(set)
	}
}

// lastOfEachKey leaves out all but the last entry of each key. A read that is no snapshot can give a row twice.
type lastOfEachKey struct {
	stream     entries
	ahead      *peeker
	key, value []byte
}

func (l *lastOfEachKey) Next() (key, value []byte, err error) {
	if l.ahead == nil {
		l.ahead, err = newPeeker(l.stream)
		if err != nil {
			return nil, nil, err
		}
	}
	if l.ahead.key == nil {
		return nil, nil, io.EOF
	}
	l.key = append(l.key[:0], l.ahead.key...)
	for bytes.Equal(l.ahead.key, l.key) {
		l.value = append(l.value[:0], l.ahead.value...)
		if err := l.ahead.advance(); err != nil {
			return nil, nil, err
		}
	}
	return l.key, l.value, nil
}
