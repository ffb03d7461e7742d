package pipeline

import (
	"cmp"
	"maps"
	"slices"
)

// What a [Changes] counts.
const (
	OfNodes         = "nodes"
	OfRelationships = "relationships"
)

// Changes say what a run did to the nodes of one label, or to the relationships of one type. They have what mappings and
// imports did. What statements and time trees did is only in the [Counts].
type Changes struct {
	// What is OfNodes or OfRelationships.
	What string `json:"what"`
	// Name is the type, or the label by which a mapping names its nodes. A node of an imported graph goes by all its
	// labels, as in "Actor:Person". "Cat|Dog" stands for either, where a run has not looked at the single elements.
	Name string `json:"name"`

	Created int64 `json:"created"`
	// Updated counts the elements that were there and were written, even if with the values that they had.
	Updated int64 `json:"updated"`
	// Deleted includes the relationships that went with a node.
	Deleted   int64 `json:"deleted"`
	Unchanged int64 `json:"unchanged"`
	// Rejected counts rows. Each counts once, for the first element that it failed to give.
	Rejected int64 `json:"rejected"`
}

// Add adds the numbers of other to c.
func (c *Changes) Add(other Changes) {
	c.Created += other.Created
	c.Updated += other.Updated
	c.Deleted += other.Deleted
	c.Unchanged += other.Unchanged
	c.Rejected += other.Rejected
}

// subject is a label or a type.
type subject struct{ what, name string }

// AddChanges counts by label and type. It leaves the Counts as they are.
func (t *Tally) AddChanges(all ...Changes) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changes == nil {
		t.changes = map[subject]Changes{}
	}
	for _, changes := range all {
		if changes == (Changes{What: changes.What, Name: changes.Name}) {
			continue
		}
		key := subject{changes.What, changes.Name}
		changes.Add(t.changes[key])
		t.changes[key] = changes
	}
}

// Changes returns the account so far by label and type: nodes first, and then by name.
func (t *Tally) Changes() []Changes {
	if t == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.SortedFunc(maps.Values(t.changes), func(a, b Changes) int {
		return cmp.Or(cmp.Compare(a.What, b.What), cmp.Compare(a.Name, b.Name))
	})
}

// Merge adds all that another tally has counted, by label and type too. That is for work which counts only once it has
// committed.
func (t *Tally) Merge(other *Tally) {
	t.Add(other.Summary().Counts)
	t.AddChanges(other.Changes()...)
}
