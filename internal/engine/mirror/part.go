package mirror

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// part is what one mapping says of one element for one row.
type part struct {
	id id
	// step is the mapping's index among the plan's steps.
	step    int
	content content
}

// content is the stored form of a change: a hash of its properties and labels, its set of names, its keys as the row
// spells them, its properties, and its time.
type content []byte

const hashSize = 8

// appendContent takes the values of a change with the set's names. The hash leaves nulls out, and ignores the order.
func appendContent(dst []byte, set *nameSet, keys, properties []any, time any) content {
	start := len(dst)
	dst = append(dst, make([]byte, hashSize)...)
	dst = append(dst, set.reference...)
	dst = codec.AppendInt(dst, int64(len(keys)))
	for _, key := range keys {
		dst = codec.AppendValue(dst, key)
	}
	hash := set.labelsHash
	for i, value := range properties {
		from := len(dst)
		dst = codec.AppendValue(dst, value)
		if value != nil {
			hash += xxh3.HashSeed(dst[from:], set.seeds[i])
		}
	}
	from := len(dst)
	dst = codec.AppendValue(dst, time)
	if time != nil {
		hash += xxh3.Hash(dst[from:])
	}
	binary.LittleEndian.PutUint64(dst[start:], hash)
	return dst
}

func (c content) hash() uint64 { return binary.LittleEndian.Uint64(c) }

func (c content) set(r *registry) *nameSet {
	d := codec.Decoder(c[hashSize:])
	return r.readSet(&d)
}

// decode returns a change with the content's values, whose shape has only its names.
func (c content) decode(r *registry) *plan.Change {
	d := codec.Decoder(c[hashSize:])
	set := r.readSet(&d)
	values := make([]any, int(d.Int())+len(set.properties))
	for i := range values {
		values[i] = d.Value()
	}
	return &plan.Change{Shape: &plan.Shape{Names: set.properties, Extra: set.labels}, Values: values, Time: d.Value()}
}

func appendPart(dst []byte, p part) []byte {
	dst = appendSized(dst, p.id)
	dst = binary.AppendUvarint(dst, uint64(p.step))
	return appendSized(dst, p.content)
}

func cutPart(data []byte) (p part, rest []byte) {
	p.id, rest = cutSized(data)
	step, size := binary.Uvarint(rest)
	p.step = int(step)
	p.content, rest = cutSized(rest[size:])
	return p, rest
}

// known is the stored form of what the target holds of an element: flags, the hash of its content, and its set of names.
type known []byte

const (
	// unsure says that the hash is wrong, and that the element may have any of the properties that the job owns.
	unsure = 1 << iota
	// onlyAnEnd says that no mapping of nodes gives the node: a relationship has it created.
	onlyAnEnd
)

func appendKnown(dst []byte, flags byte, hash uint64, set *nameSet) known {
	dst = binary.LittleEndian.AppendUint64(append(dst, flags), hash)
	return append(dst, set.reference...)
}

func (k known) has(flag byte) bool { return k[0]&flag != 0 }

func (k known) hash() uint64 { return content(k[1:]).hash() }

func (k known) set(r *registry) *nameSet { return content(k[1:]).set(r) }
