package mirror

import (
	"encoding/binary"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
)

// id names an element, and is never the start of another id. Nodes sort before relationships.
//
// A node's is nodeTag, the number of its naming, and its key. A relationship's is relationshipTag, the ids of its start
// and end with their lengths, the number of its naming, and its own key.
type id []byte

const (
	nodeTag         = 'n'
	relationshipTag = 'r'
)

func appendNodeID(dst []byte, naming int, key []any) id {
	return appendNamed(append(dst, nodeTag), naming, key)
}

func appendNamed(dst []byte, naming int, key []any) []byte {
	return plan.AppendKey(binary.AppendUvarint(dst, uint64(naming)), key)
}

// appendRelationshipID takes what appendNamed gives for the relationship's own naming and key.
func appendRelationshipID(dst []byte, ends [2]id, own []byte) id {
	dst = append(dst, relationshipTag)
	for _, end := range ends {
		dst = appendSized(dst, end)
	}
	return append(dst, own...)
}

func (i id) isNode() bool { return i[0] == nodeTag }

// split returns a relationship's ends, and the element's own naming and key.
func (i id) split() (ends [2]id, own []byte) {
	own = i[1:]
	if i.isNode() {
		return ends, own
	}
	ends[0], own = cutSized(own)
	ends[1], own = cutSized(own)
	return ends, own
}

// namings holds the numbers of an element's own naming, and for a relationship of its start's and its end's.
type namings [3]int

const noNaming = -1

func (i id) namings() namings {
	ends, own := i.split()
	if i.isNode() {
		return namings{numberIn(own), noNaming, noNaming}
	}
	return namings{numberIn(own), numberIn(ends[0][1:]), numberIn(ends[1][1:])}
}

// keys returns values that are equal to the element's keys, in the order of a plan.Change.
func (i id) keys() []any {
	ends, own := i.split()
	if i.isNode() {
		return keyIn(own)
	}
	return slices.Concat(ends[0].keys(), ends[1].keys(), keyIn(own))
}

func numberIn(named []byte) int {
	number, _ := binary.Uvarint(named)
	return int(number)
}

func keyIn(named []byte) []any {
	_, size := binary.Uvarint(named)
	return plan.DecodeKey(named[size:])
}

func appendSized(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

func cutSized(data []byte) (first, rest []byte) {
	length, size := binary.Uvarint(data)
	end := size + int(length)
	return data[size:end:end], data[end:]
}
