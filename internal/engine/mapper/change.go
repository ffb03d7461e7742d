// Package mapper turns rows into nodes and relationships that are named by their keys. It knows nothing of Neo4j.
package mapper

// Property is a named value. The value is storable (see graph.Storable), or nil to remove the property.
type Property struct {
	Name  string
	Value any
}

// Node says that the node with this label and key exists and has these extra labels and properties.
type Node struct {
	Label       string
	ExtraLabels []string
	// Key is sorted by name and holds no null and no NaN. It is empty only under mode create.
	Key []Property
	// Properties has no name twice, and none of the key's names.
	Properties []Property
	// Time is the node's place in the time tree, as a graph.LocalDateTime in the tree's zone, or nil for none.
	Time any
}

// End names the node at one end of a relationship. Its key is like a node's, and never empty.
type End struct {
	Label string
	Key   []Property
}

// Relationship says that the relationship with this type, ends and key exists and has these properties.
// Key and Properties are like a node's, but the key may be empty in any mode.
type Relationship struct {
	Type       string
	Start, End End
	Key        []Property
	Properties []Property
}
