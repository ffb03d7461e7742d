package state

import (
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
)

// Token is a label, as "(Label)", or a relationship type, as "[TYPE]".
type Token string

// Label returns the token of a label.
func Label(name string) Token { return Token("(" + name + ")") }

// Type returns the token of a relationship type.
func Type(name string) Token { return Token("[" + name + "]") }

// TokenOf returns the label that names a node of a shape, or else the relationship's type.
func TokenOf(shape *plan.Shape) Token {
	if shape.IsNode() {
		return Label(shape.Own.Label)
	}
	return Type(shape.Own.Label)
}

// Name returns the label or the type.
func (t Token) Name() string { return string(t[1 : len(t)-1]) }

// IsType tells a relationship type from a label.
func (t Token) IsType() bool { return t[0] == '[' }

// Counts has a number of elements for each token.
type Counts map[Token]int64

// Tokens lists the tokens, sorted.
func (c Counts) Tokens() []Token { return slices.Sorted(maps.Keys(c)) }

// Plus returns the counts after some changes. Tokens that only the changes have are left out.
func (c Counts) Plus(changes Counts) Counts {
	sum := Counts{}
	for token, count := range c {
		sum[token] = count + changes[token]
	}
	return sum
}

// FallsShortOf reports whether a token has fewer elements than expected, as it does after someone else has deleted some.
func (c Counts) FallsShortOf(expected Counts) bool {
	for token, least := range expected {
		if c[token] < least {
			return true
		}
	}
	return false
}

// Total adds up the counts.
func (c Counts) Total() (total int64) {
	for _, count := range c {
		total += count
	}
	return total
}

// Add adds other counts to these.
func (c Counts) Add(other Counts) {
	for token, count := range other {
		c[token] += count
	}
}
