// Package valueset keeps columns of values, in bounded memory, and answers how many of them differ and how many lie
// in another column.
//
// A value is kept as a [Code] of 64 bits. Codes that differ prove that the values do. Two texts share a code with a
// chance of 1 in 2^64, which can cost a key, or count one dangling value as found.
package valueset

import (
	"context"
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/spill"
)

// Code stands for a value. The codes of integers are in their order, and as far apart.
type Code uint64

// OfInteger returns the code of an integer.
func OfInteger(n int64) Code { return Code(n) ^ 1<<63 }

// OfText returns the code of a text.
func OfText(text string) Code { return Code(xxh3.HashString(text)) }

// pair returns the code of two values in this order.
func pair(first, second Code) Code {
	var both [16]byte
	binary.LittleEndian.PutUint64(both[:], uint64(first))
	binary.LittleEndian.PutUint64(both[8:], uint64(second))
	return Code(xxh3.Hash(both[:]))
}

// Store holds columns and sets. It is for one goroutine. After a fault, which [Store.Err] gives, answers are void.
type Store struct {
	ctx    context.Context
	space  *spill.Space
	blocks *spill.Spool
	// chunk holds the codes that are being sorted, up to chunkSize of them.
	chunk     []Code
	chunkSize int
	err       error
}

// NewStore returns a store that holds about so many bytes in memory, and a block for each column. It fails once ctx ends.
func NewStore(ctx context.Context, memory int64) *Store {
	const smallestChunk = 1024
	space := spill.NewSpace(memory / 2)
	// A chunk gets a quarter, since it is copied as it grows.
	return &Store{ctx: ctx, space: space, blocks: space.NewSpool(), chunkSize: int(max(memory/4/8, smallestChunk))}
}

// Err returns the first fault.
func (s *Store) Err() error { return s.err }

// Close removes the store's file.
func (s *Store) Close() error { return s.space.Close() }

const blockSize = 4096

// list is a sequence of codes, each with a number. Its full blocks are in the store's spool.
type list struct {
	store   *Store
	offsets []int64
	last    []byte
}

func (l *list) add(code Code, number int64) {
	const largestEntry = 8 + binary.MaxVarintLen64
	l.last = binary.LittleEndian.AppendUint64(l.last, uint64(code))
	l.last = binary.AppendUvarint(l.last, uint64(number))
	if len(l.last)+largestEntry <= blockSize {
		return
	}
	if l.store.err == nil {
		var offset int64
		offset, l.store.err = l.store.blocks.Append(l.last)
		l.offsets = append(l.offsets, offset)
	}
	l.last = l.last[:0]
}

// cursor is at one entry of a list, unless it is done.
type cursor struct {
	code   Code
	number int64
	done   bool

	unread list
	block  []byte
}

func (l *list) first() *cursor {
	c := &cursor{unread: *l}
	c.next()
	return c
}

func (c *cursor) next() {
	if len(c.block) == 0 {
		c.block = c.unread.takeBlock()
	}
	if len(c.block) == 0 {
		c.done = true
		return
	}
	number, size := binary.Uvarint(c.block[8:])
	c.code, c.number = Code(binary.LittleEndian.Uint64(c.block)), int64(number)
	c.block = c.block[8+size:]
}

// takeBlock removes the first block from the list and returns it.
func (l *list) takeBlock() (block []byte) {
	s := l.store
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	switch {
	case s.err != nil:
	case len(l.offsets) == 0:
		block, l.last = l.last, nil
	default:
		block, s.err = s.blocks.At(l.offsets[0])
		l.offsets = l.offsets[1:]
	}
	if s.err != nil {
		return nil
	}
	return block
}

// Column holds the values that some records have in one field.
type Column struct{ entries list }

// NewColumn returns an empty column.
func (s *Store) NewColumn() *Column { return &Column{list{store: s}} }

// Add gives a record a value. Records must come in order, and each may have several values.
func (c *Column) Add(record int64, code Code) { c.entries.add(code, record) }
