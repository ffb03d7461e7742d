package diff

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
)

// Report is the outcome of a comparison.
type Report struct {
	Same bool `json:"same"`
	// Total counts the differences: each element or rule that one graph lacks, or has in another form.
	Total int64 `json:"differences"`
	// Groups sum up the nodes by their labels, the relationships by type, and the schema by kind of rule.
	Groups []Group `json:"groups"`
	// Examples put some differences into words, drawn evenly from the groups.
	Examples []string `json:"examples"`
}

// Part is a part of a graph.
type Part string

// The parts of a graph.
const (
	Nodes         Part = "nodes"
	Relationships Part = "relationships"
	Schema        Part = "schema"
)

// Group counts the nodes with one set of labels, the relationships of one type, or the rules of one kind.
type Group struct {
	Part       Part   `json:"part"`
	Name       string `json:"name"`
	First      int64  `json:"first"`
	Second     int64  `json:"second"`
	OnlyFirst  int64  `json:"only_first"`
	OnlySecond int64  `json:"only_second"`
	// Changed counts what the first graph has in this group, and the second has in another form.
	Changed int64 `json:"changed"`
}

func (g *Group) count(side int) {
	if side == first {
		g.First++
	} else {
		g.Second++
	}
}

func (g *Group) countOnly(side int) {
	if side == first {
		g.OnlyFirst++
	} else {
		g.OnlySecond++
	}
}

type groupName struct {
	part   Part
	tokens string
}

func (c *comparison) groupOf(part Part, tokens []byte) *Group {
	group := c.groups[groupName{part, string(tokens)}]
	if group == nil {
		group = &Group{Part: part, Name: string(tokens)}
		switch part {
		case Nodes:
			group.Name = "(" + labelsText(tokens) + ")"
		case Relationships:
			group.Name = "[" + typeText(tokens) + "]"
		case Schema:
		}
		c.groups[groupName{part, string(tokens)}] = group
	}
	return group
}

// example is a difference that may be put into words.
type example struct {
	group *Group
	rank  int64 // among the differences of its group

	words   string    // for a rule
	records [2][]byte // for an element; nil where a graph lacks it
	moved   bool      // the relationship's ends differ
	rewired bool      // the node's surroundings differ
}

// note counts a difference that its group has just counted, and keeps it if it ranks among the first.
func (c *comparison) note(e example) {
	c.report.Total++
	e.rank = e.group.OnlyFirst + e.group.OnlySecond + e.group.Changed
	at, _ := slices.BinarySearchFunc(c.examples, e.rank+1, func(kept example, rank int64) int { return cmp.Compare(kept.rank, rank) })
	if at < c.options.Examples {
		e.records = [2][]byte{bytes.Clone(e.records[first]), bytes.Clone(e.records[second])}
		c.examples = slices.Insert(c.examples, at, e)
		c.examples = c.examples[:min(len(c.examples), c.options.Examples)]
	}
}

func byGroup(a, b Group) int { return cmp.Or(cmp.Compare(a.Part, b.Part), cmp.Compare(a.Name, b.Name)) }

func (c *comparison) finish(ctx context.Context) (*Report, error) {
	report := c.report
	report.Same, report.Groups = report.Total == 0, []Group{}
	for _, group := range c.groups {
		report.Groups = append(report.Groups, *group)
	}
	slices.SortFunc(report.Groups, byGroup)
	slices.SortStableFunc(c.examples, func(a, b example) int { return byGroup(*a.group, *b.group) })
	var err error
	report.Examples, err = c.describe(ctx)
	if err != nil {
		return nil, err
	}
	return &report, nil
}

// String returns the report for people: a table of the groups, the examples and the verdict.
func (r *Report) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "\tfirst\tsecond\tonly in first\tonly in second\tchanged")
	totals := map[Part][2]int64{}
	for _, g := range r.Groups {
		totals[g.Part] = [2]int64{totals[g.Part][first] + g.First, totals[g.Part][second] + g.Second}
		cells := []string{strings.ReplaceAll(g.Name, "\t", " ")}
		for _, n := range []int64{g.First, g.Second, g.OnlyFirst, g.OnlySecond, g.Changed} {
			cells = append(cells, humanize.Comma(n))
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // A strings.Builder does not fail.
	text.WriteString("\n")
	for _, example := range r.Examples {
		text.WriteString("- " + example + "\n")
	}
	switch {
	case r.Same:
		return text.String() + "The graphs are the same.\n"
	case r.Total == 1:
		text.WriteString("The graphs differ in 1 place.\n")
	default:
		fmt.Fprintf(&text, "The graphs differ in %s places.\n", humanize.Comma(r.Total))
	}
	rules := totals[Schema]
	if r.Total == rules[first]+rules[second] && rules[first]*rules[second] == 0 {
		text.WriteString("Their data is the same, and only one has a schema; --no-schema leaves that out.\n")
	}
	return text.String()
}
