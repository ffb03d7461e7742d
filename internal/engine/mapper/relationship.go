package mapper

import (
	"cmp"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline/job"
)

// RelationshipMapper turns rows into relationships. It is for one goroutine, and never changes a row.
type RelationshipMapper struct {
	*mapper
	typeName   *value
	start, end end

	relationships []Relationship
	nullEnds      int64
}

type end struct {
	label *value
	key   []property
}

// NewRelationshipMapper returns a mapper that tells warn, once each, of values that had to take another form.
func NewRelationshipMapper(spec *job.Relationship, warn func(string)) *RelationshipMapper {
	m := &RelationshipMapper{mapper: newMapper(&spec.Mapping, warn)}
	m.typeName = m.compile(spec.Type.Value)
	m.start = end{m.compile(spec.Start.Label.Value), m.compileKey(spec.Start.Key)}
	m.end = end{m.compile(spec.End.Label.Value), m.compileKey(spec.End.Key)}
	return m
}

// Map returns all of a row's relationships, or why the row is bad. A null in an end's key means no relationship.
// The relationships and their slices are valid until the next call.
func (m *RelationshipMapper) Map(row graph.Row) ([]Relationship, error) {
	m.relationships, m.nullEnds = m.relationships[:0], 0
	if err := m.run(row, false, m.add); err != nil {
		return nil, err
	}
	return m.relationships, nil
}

// NullEnds returns how many relationships the last Map left out for a null in an end's key.
func (m *RelationshipMapper) NullEnds() int64 { return m.nullEnds }

// Keys is Map with only types, ends and keys, for a bad row. A relationship counts if where fails for it. An error
// says that some relationship could not be named; those that could are returned with it.
func (m *RelationshipMapper) Keys(row graph.Row) ([]Relationship, error) {
	m.relationships = m.relationships[:0]
	err := m.run(row, true, m.add)
	return m.relationships, err
}

func (m *RelationshipMapper) add(keysOnly bool) (err error) {
	startKey, startNull, startErr := m.evalKey(m.start.key)
	endKey, endNull, endErr := m.evalKey(m.end.key)
	if startErr == nil && endErr == nil && (startNull != nil || endNull != nil) {
		m.nullEnds++
		return nil
	}
	r := Relationship{Start: End{Key: startKey}, End: End{Key: endKey}}
	if err := cmp.Or(at("start", startErr), at("end", endErr)); err != nil {
		return err
	}
	r.Start.Label, err = m.start.label.name(&m.scope, "start's label", cypher.CheckLabel)
	if err != nil {
		return err
	}
	r.End.Label, err = m.end.label.name(&m.scope, "end's label", cypher.CheckLabel)
	if err != nil {
		return err
	}
	r.Type, err = m.typeName.name(&m.scope, "type", cypher.CheckName)
	if err != nil {
		return err
	}
	r.Key, err = m.ownKey()
	if err != nil {
		return err
	}
	if !keysOnly {
		r.Properties, err = m.evalProperties(r.Key)
		if err != nil {
			return err
		}
	}
	m.relationships = append(m.relationships, r)
	return nil
}

func at(side string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", side, err)
}
