package parquetfile

import (
	"encoding/binary"
	"iter"
)

// flatTable is a table of FlatBuffers. Its methods panic if an offset leads outside the data.
type flatTable struct {
	data []byte
	at   int
}

func (t flatTable) uint32At(at int) int { return int(binary.LittleEndian.Uint32(t.data[at:])) }

// follow returns what the offset at a position refers to.
func (t flatTable) follow(at int) flatTable { return flatTable{t.data, at + t.uint32At(at)} }

// slot returns the position of a field, or 0 if the table lacks it.
func (t flatTable) slot(number int) int {
	slots := t.data[t.at-int(int32(t.uint32At(t.at))):]
	entry := 4 + 2*number
	if entry >= int(binary.LittleEndian.Uint16(slots)) {
		return 0
	}
	offset := int(binary.LittleEndian.Uint16(slots[entry:]))
	if offset == 0 {
		return 0
	}
	return t.at + offset
}

// byteAt returns the lowest byte of a number.
func (t flatTable) byteAt(slot int, absent byte) byte {
	at := t.slot(slot)
	if at == 0 {
		return absent
	}
	return t.data[at]
}

func (t flatTable) table(slot int) flatTable { return t.follow(t.slot(slot)) }

// vector returns where the items of a list or a text start, and their number.
func (t flatTable) vector(slot int) (start, length int) {
	if t.slot(slot) == 0 {
		return 0, 0
	}
	at := t.table(slot).at
	return at + 4, t.uint32At(at)
}

func (t flatTable) bytes(slot int) []byte {
	start, length := t.vector(slot)
	return t.data[start : start+length]
}

func (t flatTable) tables(slot int) iter.Seq[flatTable] {
	return func(yield func(flatTable) bool) {
		start, length := t.vector(slot)
		for i := range length {
			if !yield(t.follow(start + 4*i)) {
				return
			}
		}
	}
}
