package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/indexoptions"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// definition returns what a rule does, without its name and its options.
func definition(rule *graph.SchemaRule) string {
	bare := *rule
	bare.Name, bare.Config, bare.Tokens = "", nil, slices.Sorted(slices.Values(rule.Tokens))
	return strings.TrimPrefix(cypher.SchemaStatement(&bare, false), "CREATE ")
}

func (c *comparison) compareSchemas() {
	var left [2][]*graph.SchemaRule
	for i, s := range c.sides {
		left[i] = slices.SortedFunc(slices.Values(s.rules), func(a, b *graph.SchemaRule) int { return cmp.Compare(a.Name, b.Name) })
		for _, rule := range s.rules {
			c.groupOf(Schema, []byte(rule.Kind)).count(i)
		}
	}
	for _, keyOf := range []func(*graph.SchemaRule) string{func(rule *graph.SchemaRule) string { return rule.Name }, definition} {
		left = c.pairRules(left, keyOf)
	}
	for i, rules := range left {
		for _, rule := range rules {
			group := c.groupOf(Schema, []byte(rule.Kind))
			group.countOnly(i)
			c.note(example{group: group, words: fmt.Sprintf("only in the %s: %s, which is %s", sideNames[i], ruleName(rule), definition(rule))})
		}
	}
}

// pairRules compares the rules that have the same key, unless that is empty, and returns the others.
func (c *comparison) pairRules(rules [2][]*graph.SchemaRule, keyOf func(*graph.SchemaRule) string) (left [2][]*graph.SchemaRule) {
	waiting, paired := map[string][]int{}, map[int]bool{}
	for i, rule := range rules[second] {
		key := keyOf(rule)
		waiting[key] = append(waiting[key], i)
	}
	for _, rule := range rules[first] {
		key := keyOf(rule)
		if key == "" || len(waiting[key]) == 0 {
			left[first] = append(left[first], rule)
			continue
		}
		partner := waiting[key][0]
		waiting[key], paired[partner] = waiting[key][1:], true
		c.compareRules(rule, rules[second][partner])
	}
	for i, rule := range rules[second] {
		if !paired[i] {
			left[second] = append(left[second], rule)
		}
	}
	return left
}

func (c *comparison) compareRules(a, b *graph.SchemaRule) {
	var changes []string
	if a.Name != b.Name {
		changes = append(changes, inBoth("its name", cypher.ReadableName(a.Name), cypher.ReadableName(b.Name)))
	}
	if definition(a) != definition(b) {
		changes = append(changes, inBoth("it", definition(a), definition(b)))
	}
	aOptions, bOptions := indexoptions.Comparable(a.Config, b.Config)
	changes = append(changes, valueChanges("option", aOptions, bOptions)...)
	if len(changes) > 0 {
		group := c.groupOf(Schema, []byte(a.Kind))
		group.Changed++
		c.note(example{group: group, words: ruleName(a) + ": " + joinChanges(changes)})
	}
}

func ruleName(rule *graph.SchemaRule) string {
	return "the " + string(rule.Kind) + " " + cypher.ReadableName(rule.Name)
}
