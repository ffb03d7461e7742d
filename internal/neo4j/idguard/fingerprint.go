package idguard

import (
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Fingerprinter hashes what makes an element the one that it is. For a node with a key, as a uniqueness constraint
// defines it, that is the key, so its other properties may change. For any other element it is all that it holds.
// Properties are graph values. It is not safe for concurrent use.
type Fingerprinter struct {
	keys    []*graph.SchemaRule
	scratch []byte
}

// NewFingerprinter returns a fingerprinter for a database with these indexes and constraints.
func NewFingerprinter(rules []*graph.SchemaRule) *Fingerprinter {
	f := &Fingerprinter{}
	for _, rule := range rules {
		if !rule.OnRelationships && (rule.Kind == graph.UniqueConstraint || rule.Kind == graph.KeyConstraint) {
			f.keys = append(f.keys, rule)
		}
	}
	return f
}

// Node returns a node's fingerprint.
func (f *Fingerprinter) Node(labels []string, properties map[string]any) int64 {
	lacks := func(name string) bool { return properties[name] == nil }
	for _, key := range f.keys {
		if !slices.Contains(labels, key.Tokens[0]) || slices.ContainsFunc(key.Properties, lacks) {
			continue
		}
		sum := hash(key.Name)
		for _, name := range key.Properties {
			sum += f.property(name, properties[name])
		}
		return sum
	}
	sum := f.properties(properties)
	for _, label := range labels {
		sum += hash(label)
	}
	return sum
}

// Relationship returns the fingerprint of a relationship between the nodes with these element ids.
func (f *Fingerprinter) Relationship(kind, start, end string, properties map[string]any) int64 {
	return f.property(kind, []any{start, end}) + f.properties(properties)
}

// properties adds the hashes up, which spares sorting the names.
func (f *Fingerprinter) properties(properties map[string]any) (sum int64) {
	for name, value := range properties {
		sum += f.property(name, value)
	}
	return sum
}

func (f *Fingerprinter) property(name string, value any) int64 {
	f.scratch = codec.AppendValue(codec.AppendString(f.scratch[:0], name), value)
	return int64(xxh3.Hash(f.scratch))
}

func hash(text string) int64 { return int64(xxh3.HashString(text)) }
