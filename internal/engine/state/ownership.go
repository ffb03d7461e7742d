package state

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
)

// Ownership is what a mirror has given, and may therefore take away.
type Ownership []*Owned

// Owned is one scope of a mirror's elements, with the names that the mirror has given them.
type Owned struct {
	plan.Scope
	// Properties are those outside the key, and Labels the extra ones.
	Properties, Labels plan.Names
	// FromData says that a label or the type came from the data, so that the job's text does not name the scope.
	FromData bool
}

// NewOwned returns a scope with no names yet.
func NewOwned(scope plan.Scope, fromData bool) *Owned {
	return &Owned{Scope: scope, Properties: plan.Names{}, Labels: plan.Names{}, FromData: fromData}
}

// Find returns the entry of a scope, or nil.
func (o Ownership) Find(scope plan.Scope) *Owned {
	id := scope.ID()
	at := slices.IndexFunc(o, func(owned *Owned) bool { return owned.ID() == id })
	if at < 0 {
		return nil
	}
	return o[at]
}

// storedOwned is an [Owned] as it is stored, in a JSON array. Each of Namings is a label or type and then its key's
// names: the element's own, and for a relationship its start's and its end's.
type storedOwned struct {
	Namings    [][]string `json:"namings"`
	Constants  [][]byte   `json:"constants,omitempty"`
	Properties []string   `json:"properties,omitempty"`
	Labels     []string   `json:"labels,omitempty"`
	FromData   bool       `json:"from_data,omitempty"`
}

func (o Ownership) encode() string {
	var all []storedOwned
	for _, owned := range o {
		stored := storedOwned{Properties: owned.Properties.Sorted(), Labels: owned.Labels.Sorted(), FromData: owned.FromData}
		for _, naming := range owned.Namings() {
			stored.Namings = append(stored.Namings, append([]string{naming.Label}, naming.Key...))
		}
		for _, constant := range owned.Constants {
			stored.Constants = append(stored.Constants, plan.AppendKey(nil, []any{constant}))
		}
		all = append(all, stored)
	}
	text, _ := json.Marshal(all) // Texts and bytes always have a JSON form.
	return string(text)
}

func decodeOwnership(text string) (Ownership, error) {
	var all []storedOwned
	if err := json.Unmarshal([]byte(text), &all); err != nil {
		return nil, err
	}
	var ownership Ownership
	for _, stored := range all {
		var namings [3]plan.Naming
		for i, names := range stored.Namings {
			if i >= len(namings) || len(names) == 0 {
				return nil, fmt.Errorf("%q names no elements", stored.Namings)
			}
			namings[i] = plan.NewNaming(names[0], names[1:])
		}
		scope := plan.Scope{Own: namings[0], Start: namings[1], End: namings[2]}
		for _, constant := range stored.Constants {
			scope.Constants = append(scope.Constants, plan.DecodeKey(constant)...)
		}
		owned := NewOwned(scope, stored.FromData)
		owned.Properties.Add(stored.Properties...)
		owned.Labels.Add(stored.Labels...)
		ownership = append(ownership, owned)
	}
	return ownership, nil
}
