package mirror

import (
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// registry numbers the namings and the sets of names that ids and parts refer to. Numbers never change.
type registry struct {
	namings       []plan.Naming
	namingNumbers map[string]int
	sets          []*nameSet
	setsByText    map[string]*nameSet
	scratch       []byte
}

// nameSet is the properties and extra labels of a part or an element.
type nameSet struct {
	properties, labels []string
	// reference is how a record names the set: by its number, or past mostSets in full.
	reference []byte
	// seeds has a hash of each property's name, and labelsHash one of all the labels, in any order.
	seeds      []uint64
	labelsHash uint64
}

const mostSets = 4096

// storedRegistry is a registry as it is stored. A naming is its label and then its key's names.
type storedRegistry struct {
	Namings [][]string
	Sets    [][2][]string
}

func newRegistry(stored storedRegistry) *registry {
	r := &registry{namingNumbers: map[string]int{}, setsByText: map[string]*nameSet{}}
	for _, names := range stored.Namings {
		r.number(plan.NewNaming(names[0], names[1:]))
	}
	for _, set := range stored.Sets {
		r.set(set[0], set[1])
	}
	return r
}

func (r *registry) stored() (stored storedRegistry) {
	for _, naming := range r.namings {
		stored.Namings = append(stored.Namings, append([]string{naming.Label}, naming.Key...))
	}
	for _, set := range r.sets {
		stored.Sets = append(stored.Sets, [2][]string{set.properties, set.labels})
	}
	return stored
}

func (r *registry) number(naming plan.Naming) int {
	number, known := r.namingNumbers[naming.ID()]
	if !known {
		number = len(r.namings)
		r.namingNumbers[naming.ID()] = number
		r.namings = append(r.namings, naming)
	}
	return number
}

func (r *registry) namingsOf(scope plan.Scope) namings {
	numbers := namings{noNaming, noNaming, noNaming}
	for i, naming := range scope.Namings() {
		numbers[i] = r.number(naming)
	}
	return numbers
}

// set returns the set of some names, and keeps nothing of the slices.
func (r *registry) set(properties, labels []string) *nameSet {
	r.scratch = codec.AppendStrings(codec.AppendStrings(r.scratch[:0], properties), labels)
	set := r.setsByText[string(r.scratch)]
	if set != nil {
		return set
	}
	set = &nameSet{properties: slices.Clone(properties), labels: slices.Clone(labels)}
	for _, name := range properties {
		set.seeds = append(set.seeds, xxh3.HashString(name))
	}
	for _, label := range labels {
		set.labelsHash += xxh3.HashString(label)
	}
	if len(r.sets) == mostSets {
		set.reference = append(codec.AppendInt(nil, -1), r.scratch...)
		return set
	}
	set.reference = codec.AppendInt(nil, int64(len(r.sets)))
	r.sets = append(r.sets, set)
	r.setsByText[string(r.scratch)] = set
	return set
}

// readSet reads a set's reference.
func (r *registry) readSet(d *codec.Decoder) *nameSet {
	number := d.Int()
	if number >= 0 {
		return r.sets[number]
	}
	properties := d.Texts()
	return r.set(properties, d.Texts())
}

func (s *nameSet) is(properties, labels []string) bool {
	return s != nil && slices.Equal(s.properties, properties) && slices.Equal(s.labels, labels)
}
