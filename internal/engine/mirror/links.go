package mirror

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
)

// A link leads from an element to a row. Its key in the map of rows is one of these tags, the element's id with its
// length, and the row's key. Links sort before rows.
const (
	// createsTag is for a node that one of the row's relationships creates if it is missing.
	createsTag = 'c'
	// givesTag is for an element that the row gives. The value is a hash of all that the row says of it.
	givesTag = 'g'
	// needsTag is for a node without which one of the row's relationships does not land.
	needsTag = 'n'
)

func linkPrefix(dst []byte, tag byte, element id) []byte {
	return appendSized(append(dst, tag), element)
}

// rowOrLinkStem returns a row's whole key, or a link's prefix.
func rowOrLinkStem(key []byte) []byte {
	if key[0] == rowTag {
		return key
	}
	_, row := cutSized(key[1:])
	return key[:len(key)-len(row)]
}

func (c *Cache) hasLink(tag byte, element id) (bool, error) {
	_, _, err := c.rows.WithStem(linkPrefix(nil, tag, element)).Next()
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	return err == nil, err
}

// linker derives the links of rows.
type linker struct {
	steps []*plan.Step
	key   []byte
}

// each visits a row's links, some of them more than once. An end that the row itself gives needs none, since it can't
// go or come without the row.
func (l *linker) each(row rowKey, value rowValue, visit func(key, value []byte) error) error {
	parts := value.parts()
	link := func(tag byte, element id, hash uint64) error {
		var room [hashSize]byte
		l.key = append(linkPrefix(l.key[:0], tag, element), row...)
		return visit(l.key, binary.LittleEndian.AppendUint64(room[:0], hash))
	}
	hashOf := hasher(parts)
	for _, p := range parts {
		hash, _ := hashOf(p.id)
		if err := link(givesTag, p.id, hash); err != nil {
			return err
		}
		if p.id.isNode() {
			continue
		}
		ends, _ := p.id.split()
		for side, end := range endsOf(l.steps[p.step]) {
			_, givesEnd := hashOf(ends[side])
			if givesEnd {
				continue
			}
			tag := byte(needsTag)
			if end.Missing == job.MissingCreate {
				tag = createsTag
			}
			if err := link(tag, ends[side], 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasher returns a function that gives the hash of what a row's parts say of an element, and whether they name it.
func hasher(parts []part) func(id) (uint64, bool) {
	const fewParts = 8
	mix := func(hash uint64, p part) uint64 { return xxh3.HashSeed(p.content, hash+uint64(p.step)) }
	if len(parts) <= fewParts {
		return func(element id) (hash uint64, named bool) {
			for _, p := range parts {
				if bytes.Equal(p.id, element) {
					hash, named = mix(hash, p), true
				}
			}
			return hash, named
		}
	}
	hashes := make(map[string]uint64, len(parts))
	for _, p := range parts {
		hashes[string(p.id)] = mix(hashes[string(p.id)], p)
	}
	return func(element id) (uint64, bool) {
		hash, named := hashes[string(element)]
		return hash, named
	}
}

// touches reports whether a part is a relationship that has a node as an end.
func (p part) touches(node id) bool {
	ends, _ := p.id.split()
	return !p.id.isNode() && slices.ContainsFunc(ends[:], func(end id) bool { return bytes.Equal(end, node) })
}
