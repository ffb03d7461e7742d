// Package render holds what the writers of text formats share: a fixed order of properties, the names of their
// types, and node IDs that need no quoting.
package render

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// Type is the type of a property: a kind of value, or a list of that kind. An empty list counts as one of strings.
type Type struct {
	Kind graph.Kind
	List bool
}

// Text is the type of a string.
var Text = Type{Kind: graph.KindString}

// String returns the type as --types spells it, such as date[].
func (t Type) String() string {
	if t.List {
		return t.Kind.String() + "[]"
	}
	return t.Kind.String()
}

// TypeNamed is the inverse of [Type.String].
func TypeNamed(name string) (t Type, ok bool) {
	name, t.List = strings.CutSuffix(name, "[]")
	t.Kind = graph.KindNamed(name)
	return t, isSingle(t.Kind) && t != Type{graph.KindVector, true}
}

// isSingle reports whether a kind is that of a property which is no list.
func isSingle(kind graph.Kind) bool {
	return kind > graph.KindNull && kind != graph.KindList && kind != graph.KindMap
}

// Plain reports whether the type is one that nearly every format has: a boolean, a number or a string.
func (t Type) Plain() bool {
	return !t.List && t.Kind >= graph.KindBoolean && t.Kind <= graph.KindString
}

// Property is a property with its type.
type Property struct {
	Name  string
	Value any
	Type  Type
}

// Properties refills dst with an element's properties in the order of their names. A null is no property.
func Properties(dst []Property, element graph.Element) ([]Property, error) {
	var (
		properties map[string]any
		owner      string
	)
	switch e := element.(type) {
	case *graph.Node:
		properties, owner = e.Properties, e.ID
	case *graph.Relationship:
		properties, owner = e.Properties, e.Start
	}
	dst = dst[:0]
	for name, value := range properties {
		t := Type{Kind: graph.KindOf(value)}
		switch {
		case t.Kind == graph.KindNull:
			continue
		case isSingle(t.Kind):
		case !graph.Storable(value):
			return dst, fmt.Errorf("property %s, on or from node %s, holds a value that Neo4j can't store: flatten it first", name, owner)
		case len(value.([]any)) == 0:
			t = Type{graph.KindString, true}
		default:
			t = Type{graph.KindOf(value.([]any)[0]), true}
		}
		dst = append(dst, Property{name, value, t})
	}
	if len(dst) > 1 {
		slices.SortFunc(dst, func(a, b Property) int { return strings.Compare(a.Name, b.Name) })
	}
	return dst, nil
}

// AppendText appends [graph.Text] of a value, without allocating for a boolean or a number.
func AppendText(dst []byte, value any) []byte {
	switch value.(type) {
	case bool, int64, float64:
		if Finite(value) {
			return graph.AppendJSON(dst, value)
		}
	}
	return append(dst, graph.Text(value)...)
}

// Finite reports whether a value is free of NaN and the infinities, for which JSON has no numbers.
func Finite(value any) bool {
	switch v := value.(type) {
	case float64:
		return !math.IsNaN(v) && !math.IsInf(v, 0)
	case []any:
		return !slices.ContainsFunc(v, func(item any) bool { return !Finite(item) })
	}
	return true
}

// AppendID appends a node's ID in ASCII letters, digits and "_:-.". Different IDs stay different, and none is empty.
func AppendID(dst []byte, id string) []byte {
	const hex = "0123456789abcdef"
	if id == "" {
		return append(dst, '.')
	}
	for i := range len(id) {
		c := id[i]
		if c >= '0' && c <= ':' || c|' ' >= 'a' && c|' ' <= 'z' || c == '_' || c == '-' {
			dst = append(dst, c)
		} else {
			dst = append(dst, '.', hex[c>>4], hex[c&15])
		}
	}
	return dst
}
