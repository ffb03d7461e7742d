package picture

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
	// keys holds the properties of each label's key.
	keys  map[string][]string
	hints map[string]*hint
	stems map[string][]string
}

// NewCaptions prefers the wanted properties, in order.
func NewCaptions(wanted []string) *Captions {
	return &Captions{
		wanted: wanted, found: make([]bool, len(wanted)),
		keys: map[string][]string{}, hints: map[string]*hint{}, stems: map[string][]string{},
	}
}

// TakeRule learns a label's key from a constraint. Of several keys the shortest is taken, and then the first by name.
func (c *Captions) TakeRule(rule *graph.SchemaRule) {
	if rule.OnRelationships || rule.Kind != graph.UniqueConstraint && rule.Kind != graph.KeyConstraint {
		return
	}
	for _, label := range rule.Tokens {
		key := c.keys[label]
		if key == nil || len(rule.Properties) < len(key) || len(rule.Properties) == len(key) && slices.Compare(rule.Properties, key) < 0 {
			c.keys[label] = rule.Properties
		}
	}
}

// Of returns a node's caption: a name, or else its key, or else any text, or else its label. It is never blank, and
// never the node's ID, which means nothing to the reader.
func (c *Captions) Of(node *graph.Node, properties []render.Property) string {
	c.asked = true
	var best, first, last any
	bestRank := rankNone
	for _, p := range properties {
		hint := c.hintOf(p.Name)
		rank := hint.rank
		if hint.stem != "" && c.isStemOfAny(hint.stem, node.Labels) {
			rank = hint.rankIfOwn
		}
		if !canShow(p, rank) {
			continue
		}
		switch hint.part {
		case firstName:
			first = p.Value
		case lastName:
			last = p.Value
		}
		if rank < bestRank {
			best, bestRank = p.Value, rank
		}
	}
	if bestRank > rankFullName && first != nil && last != nil {
		return graph.Text(first) + " " + graph.Text(last)
	}
	if bestRank < rankKey {
		return graph.Text(best)
	}
	key := c.keyOf(node)
	switch {
	case key != "":
		return key
	case best != nil:
		return keyText(node.Labels, best)
	case len(node.Labels) > 0 && !isBlank(slices.Min(node.Labels)):
		return slices.Min(node.Labels)
	}
	return "node"
}

func isBlank(text string) bool { return strings.TrimSpace(text) == "" }

// canShow refuses blank text, and other values unless their name suggests a caption.
func canShow(p render.Property, r rank) bool {
	text, isText := p.Value.(string)
	if isText {
		return !isBlank(text)
	}
	return r < 0 || r < rankAnyText && p.Type.Kind != graph.KindBoolean
}

// keyOf returns the text of the key that a constraint gives a node, or "".
func (c *Captions) keyOf(node *graph.Node) string {
	if len(c.keys) == 0 {
		return ""
	}
	for _, label := range slices.Sorted(slices.Values(node.Labels)) {
		var values []any
		for _, name := range c.keys[label] {
			values = append(values, node.Properties[name])
		}
		if len(values) == 0 || slices.ContainsFunc(values, func(value any) bool { return value == nil }) {
			continue
		}
		text := keyText([]string{label}, values...)
		if !isBlank(text) {
			return text
		}
	}
	return ""
}

// keyText puts the label before a key that is not one text, since "Order 10248" says more than "10248".
func keyText(labels []string, values ...any) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = graph.Text(value)
	}
	_, isText := values[0].(string)
	if len(labels) == 0 || len(values) == 1 && isText && strings.Trim(texts[0], "0123456789") != "" {
		return strings.Join(texts, ", ")
	}
	return slices.Min(labels) + " " + strings.Join(texts, ", ")
}

func (c *Captions) hintOf(name string) *hint {
	h := c.hints[name]
	if h != nil {
		return h
	}
	h = newHint(name)
	wish := slices.Index(c.wanted, name)
	if wish >= 0 {
		c.found[wish] = true
		h = &hint{rank: rank(wish - len(c.wanted))}
	}
	c.hints[strings.Clone(name)] = h
	return h
}

func (c *Captions) isStemOfAny(stem string, labels []string) bool {
	for _, label := range labels {
		if c.stems[label] == nil {
			c.stems[strings.Clone(label)] = stemsOf(label)
		}
		if slices.Contains(c.stems[label], stem) {
			return true
		}
	}
	return false
}

// WarnOfUnused tells warn, which may be nil, of each wanted property that no node had.
func (c *Captions) WarnOfUnused(warn func(string)) {
	for _, name := range c.wanted {
		if warn != nil && c.asked && !c.found[slices.Index(c.wanted, name)] {
			warn("no node has the property " + name + ", which was to be the caption")
		}
	}
}
