package plan

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Scope is the elements that a mapping owns: those with its label or type and its key properties, between nodes of its
// ends' kinds, narrowed by each constant in those keys.
type Scope struct {
	// Start and End are empty for nodes.
	Own, Start, End Naming
	// Constants has a value, or nil for any, for each of a [Change]'s keys.
	Constants []any
}

// ScopeOf returns the scope of a step's elements that have a shape's labels and type.
func ScopeOf(step *Step, shape *Shape) Scope {
	scope := Scope{Own: NewNaming(shape.Own.Label, step.KeyNames())}
	r := step.Relationship
	if r != nil {
		scope.Start = NewNaming(shape.Start.Label, r.Start.KeyNames())
		scope.End = NewNaming(shape.End.Label, r.End.KeyNames())
		scope.Constants = slices.Concat(step.ConstantsOf(r.Start.Key), step.ConstantsOf(r.End.Key))
	}
	scope.Constants = append(scope.Constants, step.ConstantsOf(step.Key)...)
	return scope
}

// StaticScope returns a step's scope, unless a label or the type comes from the data.
func StaticScope(step *Step) (scope Scope, static bool) {
	var shape Shape
	if step.Node != nil {
		shape.Own.Label, static = step.Node.Label.Static()
		return ScopeOf(step, &shape), static
	}
	r := step.Relationship
	shape.Own.Label, _ = r.Type.Static()
	shape.Start.Label, _ = r.Start.Label.Static()
	shape.End.Label, _ = r.End.Label.Static()
	return ScopeOf(step, &shape), r.Type.IsConstant() && r.Start.Label.IsConstant() && r.End.Label.IsConstant()
}

// ConstantsOf returns the value of each constant in a key as it is stored, and nil for its other properties.
func (s *Step) ConstantsOf(key job.Key) []any {
	sorted := slices.SortedFunc(slices.Values(key), func(a, b job.Property) int { return strings.Compare(a.Name, b.Name) })
	constants := make([]any, len(sorted))
	for i, property := range sorted {
		if property.Value.IsConstant() {
			constants[i] = property.Value.Constant
		}
		if s.storable != nil {
			constants[i] = s.storable(property.Name, constants[i])
		}
	}
	return constants
}

// IsNode tells a scope of nodes from one of relationships.
func (s Scope) IsNode() bool { return len(s.Start.Key) == 0 }

// Namings returns the elements' own naming, and for relationships those of the start and the end.
func (s Scope) Namings() []Naming {
	if s.IsNode() {
		return []Naming{s.Own}
	}
	return []Naming{s.Own, s.Start, s.End}
}

// ID is equal for equal scopes.
func (s Scope) ID() string {
	var id []byte
	for _, naming := range s.Namings() {
		id = codec.AppendString(id, naming.id)
	}
	return string(AppendKey(id, s.Constants))
}

// Shape returns the shape of a change that only names an element of the scope.
func (s Scope) Shape() *Shape { return (&Shape{Own: s.Own, Start: s.Start, End: s.End}).Complete() }

// HasConstants reports whether the scope is narrowed.
func (s Scope) HasConstants() bool {
	return slices.ContainsFunc(s.Constants, func(constant any) bool { return constant != nil })
}

// Admits reports whether an element's keys agree with the scope's constants.
func (s Scope) Admits(keys []any) bool {
	for i, constant := range s.Constants {
		if constant != nil && !SameKey(constant, keys[i]) {
			return false
		}
	}
	return true
}

// SameKey reports whether Neo4j holds two values to be equal.
func SameKey(a, b any) bool {
	var roomA, roomB [32]byte
	return string(AppendKey(roomA[:0], []any{a})) == string(AppendKey(roomB[:0], []any{b}))
}

// String names the scope's elements, for messages.
func (s Scope) String() string {
	if s.IsNode() {
		return s.Own.Label + " nodes"
	}
	return s.Own.Label + " relationships from " + s.Start.Label + " to " + s.End.Label
}
