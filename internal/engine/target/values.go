package target

import "github.com/graphferry/graphferry/internal/engine/plan"

// Step is a plan's step, as it is being written.
type Step struct {
	*plan.Step
	// Number goes into the marks of its batches, unless it is state.Unmarked.
	Number int
	// InRowOrder says that each edit must see those before it. Otherwise the edits of a step that merges have different keys.
	InRowOrder bool
	// Sharded says that other processes write other elements with the same labels and types.
	Sharded bool
}

// Edit is a change on its way to the target.
type Edit struct {
	*plan.Change
	Position int64
	// Ends has the ids of a relationship's starts and ends: one each, unless their keys are not unique. With none, the
	// edit writes nothing.
	Ends [2][]int64
	// NodeID is set by the sink, with HasNodeID, for a node that is the only one with its key.
	NodeID    int64
	HasNodeID bool
	// Created is set by the sink. Its sum over a batch's edits of one shape's pattern is how many elements they created.
	Created int64
	// Fingerprint is the writer's own: the change's place among the fingerprints.
	Fingerprint int64

	endIDs [2]int64
}

// SetEnd gives one side of a relationship its only node.
func (e *Edit) SetEnd(side int, id int64) {
	e.endIDs[side] = id
	e.Ends[side] = e.endIDs[side : side+1]
}

// Detail says what a scan returns besides the keys.
type Detail struct {
	Labels     bool
	Properties []string
}

// Element is a node or a relationship as the target holds it.
type Element struct {
	// Key has the values of the start's key, the end's and the element's own, as in a plan.Change. A scan sets it.
	Key        []any
	Labels     []string
	Properties map[string]any
}

// Deletion names elements to delete, by their keys.
type Deletion struct {
	// Shape has their label or type, and the names of their keys.
	Shape *plan.Shape
	Keys  [][]any
	Which Which
	// Detached, if not nil, is filled with the number of relationships that went with nodes, by type.
	Detached map[string]int64
}

// Which says which of the elements with a key are deleted.
type Which int

// The choices of a [Deletion].
const (
	// All deletes each, and a node with its relationships.
	All Which = iota
	// Twins deletes all relationships but one.
	Twins
	// Unused deletes the nodes that have no relationship, and no other label or property than those that name them.
	Unused
)
