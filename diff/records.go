package diff

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Elements wait as records whose parts can be hashed without being decoded. Equal parts have equal bytes.

type nodeRecord struct{ id, labels, properties []byte }

func appendNode(dst []byte, n *graph.Node) []byte {
	labels := n.Labels
	if len(labels) > 1 {
		labels = slices.Compact(slices.Sorted(slices.Values(labels)))
	}
	var scratch [128]byte
	return codec.AppendMap(codec.AppendBytes(codec.AppendString(dst, n.ID), codec.AppendStrings(scratch[:0], labels)), n.Properties)
}

func nodeIn(record []byte) nodeRecord {
	d := codec.Decoder(record)
	id, labels := d.Bytes(), d.Bytes()
	return nodeRecord{id, labels, d}
}

func (n nodeRecord) color() int64 { return int64(xxh3.HashSeed(n.properties, xxh3.Hash(n.labels))) }

type relationshipRecord struct {
	ends                     [2][]byte
	kind, origin, properties []byte
}

func appendRelationship(dst []byte, r *graph.Relationship) []byte {
	var scratch [128]byte
	dst = codec.AppendString(codec.AppendString(codec.AppendString(dst, r.Start), r.End), r.Type)
	return codec.AppendMap(codec.AppendBytes(dst, codec.AppendOrigin(scratch[:0], r.Origin)), r.Properties)
}

func relationshipIn(record []byte) relationshipRecord {
	d := codec.Decoder(record)
	r := relationshipRecord{ends: [2][]byte{d.Bytes(), d.Bytes()}, kind: d.Bytes(), origin: d.Bytes()}
	r.properties = d
	return r
}

func decodeProperties(encoded []byte) map[string]any {
	d := codec.Decoder(encoded)
	return d.Map()
}

// traits are what an element is compared by.
type traits struct {
	tokens     []byte // the labels, or the type
	place      []byte // a relationship's ends
	properties []byte
}

// digest hashes some parts, so that they can't run into each other.
func digest(parts ...[]byte) [16]byte {
	var sum [16]byte
	for _, part := range parts {
		var chain [32]byte
		hash := xxh3.Hash128(part).Bytes()
		copy(chain[copy(chain[:], sum[:]):], hash[:])
		sum = xxh3.Hash128(chain[:]).Bytes()
	}
	return sum
}

// matching is what differs between the comparison of nodes and that of relationships.
type matching interface {
	records(s *side) *spill.Spool
	traits(s *side, record []byte) (traits, error)
	group(tokens []byte) *Group
	// paired hears that two unequal elements stand for each other.
	paired(records [2][]byte) error
}

type nodeMatching struct{ *comparison }

func (nodeMatching) records(s *side) *spill.Spool { return s.nodes }

func (nodeMatching) traits(_ *side, record []byte) (traits, error) {
	node := nodeIn(record)
	return traits{tokens: node.labels, properties: node.properties}, nil
}

func (m nodeMatching) group(labels []byte) *Group { return m.groupOf(Nodes, labels) }

// paired gives both nodes one color, so that their relationships don't all differ because they do.
func (m nodeMatching) paired(records [2][]byte) error {
	_, err := m.sides[second].colors.Put(nodeIn(records[second]).id, nodeIn(records[first]).color())
	return err
}

type relationshipMatching struct{ *comparison }

func (relationshipMatching) records(s *side) *spill.Spool { return s.relationships }

func (relationshipMatching) traits(s *side, record []byte) (traits, error) {
	r := relationshipIn(record)
	colors, err := s.endColors(r)
	place := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(make([]byte, 0, 17), uint64(colors[0])), uint64(colors[1]))
	if bytes.Equal(r.ends[0], r.ends[1]) {
		place = append(place, 'o') // A loop is no relationship between two equal nodes.
	}
	return traits{tokens: r.kind, place: place, properties: r.properties}, err
}

func (m relationshipMatching) group(kind []byte) *Group { return m.groupOf(Relationships, kind) }

func (relationshipMatching) paired([2][]byte) error { return nil }
