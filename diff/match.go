package diff

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// match counts and describes the nodes, or the relationships, that have no equal in the other graph. It reports
// whether one graph has two that are equal.
func (c *comparison) match(ctx context.Context, m matching) (twins bool, err error) {
	surplus := c.tables.NewTable()
	defer surplus.Close()
	twins, err = c.balance(ctx, m, surplus)
	if err != nil || surplus.Len() == 0 {
		return twins, err
	}
	p := newPairing(c, m)
	defer p.close()
	// The first elements of a kind that one graph has too many of are taken for the ones too many.
	err = c.eachElement(ctx, m, func(i int, record []byte, t traits) error {
		key := digest(t.tokens, t.place, t.properties)
		left, _, err := surplus.Get(key[:])
		if err != nil || left*signs[i] <= 0 {
			return err
		}
		if _, err := surplus.Put(key[:], left-signs[i]); err != nil {
			return err
		}
		return p.add(i, record, t)
	})
	if err != nil {
		return twins, err
	}
	return twins, p.finish(ctx)
}

// signs are what an element of each graph adds to a balance.
var signs = [2]int64{1, -1}

func (c *comparison) eachElement(ctx context.Context, m matching, each func(side int, record []byte, t traits) error) error {
	for i, s := range c.sides {
		err := eachRecord(ctx, m.records(s), func(record []byte) error {
			t, err := m.traits(s, record)
			if err != nil {
				return err
			}
			return each(i, record, t)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// balance counts the elements, and notes in surplus how many more of a kind the first graph has, unless that is 0.
func (c *comparison) balance(ctx context.Context, m matching, surplus *spill.Table) (twins bool, err error) {
	sorter := c.space.NewSorter()
	defer sorter.Close()
	err = c.eachElement(ctx, m, func(i int, _ []byte, t traits) error {
		m.group(t.tokens).count(i)
		key := digest(t.tokens, t.place, t.properties)
		return sorter.Add(key[:], []byte{byte(i)})
	})
	if err != nil {
		return false, err
	}
	err = eachRun(ctx, sorter, func(r run) error {
		twins = twins || max(r.counts[first], r.counts[second]) > 1
		if r.counts[first] == r.counts[second] {
			return nil
		}
		_, err := surplus.Put(r.key, r.counts[first]-r.counts[second])
		return err
	})
	return twins, err
}

// run sums up the records of a sorter that have one key. Their values begin with a side.
type run struct {
	key    []byte
	counts [2]int64
	last   [2][]byte // the rest of each side's last value
}

func eachRun(ctx context.Context, sorter *spill.Sorter, each func(run) error) error {
	sorted, err := sorter.Sorted()
	if err != nil {
		return err
	}
	var r run
	for n := 0; ; n++ {
		key, value, err := sorted.Next()
		finished := errors.Is(err, io.EOF)
		if err == nil && n%1024 == 0 {
			err = ctx.Err()
		}
		if err != nil && !finished {
			return err
		}
		if n > 0 && (finished || !bytes.Equal(key, r.key)) {
			if err := each(r); err != nil {
				return err
			}
			r.counts = [2]int64{}
		}
		if finished {
			return nil
		}
		i := value[0]
		r.key, r.last[i] = append(r.key[:0], key...), append(r.last[i][:0], value[1:]...)
		r.counts[i]++
	}
}

// pairing finds, among the elements without an equal, those that are the same one, changed. Its evidence is clues that
// just one element of each graph has, such as a label with a property's value.
type pairing struct {
	*comparison
	m       matching
	records [2]*spill.Spool
	clues   *spill.Sorter
	taken   *spill.Table
}

func newPairing(c *comparison, m matching) *pairing {
	return &pairing{c, m, [2]*spill.Spool{c.space.NewSpool(), c.space.NewSpool()}, c.space.NewSorter(), c.tables.NewTable()}
}

func (p *pairing) close() {
	p.records[first].Close()
	p.records[second].Close()
	p.clues.Close()
	p.taken.Close()
}

// reference names an element of a pairing: its side, and its offset there.
func reference(side int, offset int64) []byte {
	return binary.BigEndian.AppendUint64([]byte{byte(side)}, uint64(offset))
}

func (p *pairing) add(side int, record []byte, t traits) error {
	offset, err := p.records[side].Append(record)
	if err != nil {
		return err
	}
	for _, clue := range cluesOf(t) {
		if err := p.clues.Add(clue[:], reference(side, offset)); err != nil {
			return err
		}
	}
	return nil
}

func cluesOf(t traits) [][16]byte {
	var clues [][16]byte
	properties := decodeProperties(t.properties)
	where := digest(t.tokens, t.place)
	for name, value := range properties {
		clues = append(clues, digest([]byte("value"), where[:], []byte(name), codec.AppendValue(nil, value)))
		if len(properties) == 1 {
			clues = append(clues, digest([]byte("only property"), where[:], []byte(name)))
		}
	}
	if len(properties) > 0 || t.place != nil {
		clues = append(clues, digest([]byte("other tokens"), t.place, t.properties))
	}
	if t.place != nil {
		clues = append(clues, digest([]byte("other properties"), t.tokens, t.place))
	}
	if len(properties) > 0 && t.place != nil {
		clues = append(clues, digest([]byte("other ends"), t.tokens, t.properties))
	}
	return clues
}

func (p *pairing) finish(ctx context.Context) error {
	votes, ranked := p.space.NewSorter(), p.space.NewSorter()
	defer votes.Close()
	defer ranked.Close()
	err := eachRun(ctx, p.clues, func(r run) error {
		if r.counts != [2]int64{1, 1} {
			return nil
		}
		return votes.Add(append(bytes.Clone(r.last[first]), r.last[second]...), []byte{first})
	})
	p.clues.Close()
	if err != nil {
		return err
	}
	err = eachRun(ctx, votes, func(r run) error {
		return ranked.Add(append(binary.BigEndian.AppendUint64(nil, ^uint64(r.counts[first])), r.key...), []byte{first})
	})
	if err != nil {
		return err
	}
	err = eachRun(ctx, ranked, func(r run) error {
		return p.pair([2]int64{int64(binary.BigEndian.Uint64(r.key[8:])), int64(binary.BigEndian.Uint64(r.key[16:]))})
	})
	if err != nil {
		return err
	}
	return p.reportUnpaired(ctx)
}

// pair reports two elements as one that changed, unless a better match has taken either.
func (p *pairing) pair(offsets [2]int64) error {
	for i, offset := range offsets {
		_, taken, err := p.taken.Get(reference(i, offset))
		if taken || err != nil {
			return err
		}
	}
	var (
		records [2][]byte
		both    [2]traits
	)
	for i, offset := range offsets {
		if _, err := p.taken.Put(reference(i, offset), 0); err != nil {
			return err
		}
		record, err := p.records[i].At(offset)
		if err != nil {
			return err
		}
		both[i], err = p.m.traits(p.sides[i], record)
		if err != nil {
			return err
		}
		records[i] = record
	}
	group := p.m.group(both[first].tokens)
	group.Changed++
	p.note(example{group: group, records: records, moved: !bytes.Equal(both[first].place, both[second].place)})
	return p.m.paired(records)
}

func (p *pairing) reportUnpaired(ctx context.Context) error {
	for i, records := range p.records {
		var offset int64
		err := eachRecord(ctx, records, func(record []byte) error {
			_, taken, err := p.taken.Get(reference(i, offset))
			offset += spooledSize(record)
			if taken || err != nil {
				return err
			}
			t, err := p.m.traits(p.sides[i], record)
			if err != nil {
				return err
			}
			e := example{group: p.m.group(t.tokens)}
			e.group.countOnly(i)
			e.records[i] = record
			p.note(e)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// spooledSize is how far a record takes a spool's offsets on: each record follows its length.
func spooledSize(record []byte) int64 {
	var length [binary.MaxVarintLen64]byte
	return int64(binary.PutUvarint(length[:], uint64(len(record))) + len(record))
}
