package xmlgraph

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// Captions chooses the text that a viewer shows on a node.
type Captions struct {
	wanted []string
	found  []bool
	asked  bool
	ranks  map[string]int
}

// NewCaptions prefers the wanted properties, in order, and then those whose names suggest a caption.
func NewCaptions(wanted []string) *Captions {
	return &Captions{wanted: wanted, found: make([]bool, len(wanted)), ranks: map[string]int{}}
}

// Of returns a node's caption, which is never blank.
func (c *Captions) Of(node *graph.Node, properties []render.Property) string {
	c.asked = true
	best, bestRank := -1, 0
	for i, p := range properties {
		rank := c.rank(p.Name)
		if best >= 0 && rank >= bestRank {
			continue
		}
		text, isText := p.Value.(string)
		if isText && strings.TrimSpace(text) != "" || !isText && rank < len(c.wanted)+unsuggestive {
			best, bestRank = i, rank
		}
	}
	switch {
	case best >= 0:
		return graph.Text(properties[best].Value)
	case len(node.Labels) > 0:
		return node.Labels[0] + " " + string(render.AppendID(nil, node.ID))
	}
	return string(render.AppendID(nil, node.ID))
}

var (
	usualNames = [...]string{"name", "title", "label", "caption"}
	// After the usual names come those that contain one of the first two, then id, then any text at all.
	containing, identifier, unsuggestive = len(usualNames), len(usualNames) + 1, len(usualNames) + 2
)

func (c *Captions) rank(name string) int {
	rank, known := c.ranks[name]
	if known {
		return rank
	}
	rank = slices.Index(c.wanted, name)
	if rank >= 0 {
		c.found[rank] = true
	} else {
		rank = len(c.wanted) + usualRank(strings.ToLower(name))
	}
	c.ranks[strings.Clone(name)] = rank
	return rank
}

func usualRank(name string) int {
	rank := slices.Index(usualNames[:], name)
	switch {
	case rank >= 0:
		return rank
	case strings.Contains(name, "name"), strings.Contains(name, "title"):
		return containing
	case name == "id":
		return identifier
	}
	return unsuggestive
}

// WarnOfUnused tells warn, which may be nil, of each wanted property that no node had.
func (c *Captions) WarnOfUnused(warn func(string)) {
	for _, name := range c.wanted {
		if warn != nil && c.asked && !c.found[slices.Index(c.wanted, name)] {
			warn("no node has the property " + name + ", which was to be the caption")
		}
	}
}
