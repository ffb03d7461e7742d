package parquetfile

import (
	"bufio"
	"encoding/binary"
)

// walker passes over values in Thrift's compact protocol, and keeps none. The library's decoder allocates what a list
// or a text says that it needs, so it gets only what a walker has found to be all there.
type walker struct {
	in     *bufio.Reader
	left   int64
	failed bool
	// cost is about how much memory the items of lists take once they are decoded.
	cost int64
}

// itemCost is the size of the largest struct that a footer lists at a depth: a column's chunk, or a part of one.
func itemCost(depth int) int64 {
	if depth <= 3 {
		return 600
	}
	return 16
}

// The types of the compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	_ // a map, for which Parquet has no use
	thriftStruct
)

const maxThriftDepth = 32

// ReadByte gives zeros after a failure, which end every struct and number.
func (w *walker) ReadByte() (byte, error) {
	c, err := w.in.ReadByte()
	w.left--
	if err != nil || w.failed {
		w.failed, c = true, 0
	}
	return c, nil
}

func (w *walker) number() {
	_, err := binary.ReadUvarint(w)
	w.failed = w.failed || err != nil
}

// size reads a count of things that take at least a byte each.
func (w *walker) size() int {
	n, err := binary.ReadUvarint(w)
	w.failed = w.failed || err != nil || n > uint64(w.left)
	if w.failed {
		return 0
	}
	return int(n)
}

func (w *walker) discard(n int) {
	_, err := w.in.Discard(n)
	w.left, w.failed = w.left-int64(n), w.failed || err != nil
}

func (w *walker) structure(depth int) {
	for header, _ := w.ReadByte(); header != 0; header, _ = w.ReadByte() {
		if header>>4 == 0 {
			w.number() // the field's number, which otherwise is in the header
		}
		kind := header & 0xF
		if kind != thriftTrue && kind != thriftFalse {
			w.value(kind, depth+1)
		}
	}
}

func (w *walker) value(kind byte, depth int) {
	w.failed = w.failed || depth > maxThriftDepth
	if w.failed {
		return
	}
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		w.discard(1)
	case thriftInt16, thriftInt32, thriftInt64:
		w.number()
	case thriftDouble:
		w.discard(8)
	case thriftBinary:
		w.discard(w.size())
	case thriftList, thriftSet:
		header, _ := w.ReadByte()
		items := int(header >> 4)
		if items == 0xF {
			items = w.size()
		}
		w.cost += int64(items) * itemCost(depth)
		for ; items > 0 && !w.failed; items-- {
			w.value(header&0xF, depth+1)
		}
	case thriftStruct:
		w.structure(depth)
	default:
		w.failed = true
	}
}
