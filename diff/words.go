package diff

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// How much of an element a sentence shows.
const (
	shownProperties = 4
	shownChanges    = 5
	shownCharacters = 60
)

// describe puts the examples into words.
func (c *comparison) describe(ctx context.Context) ([]string, error) {
	ends, err := c.describeEnds(ctx)
	sentences := []string{}
	for _, e := range c.examples {
		if e.words != "" {
			sentences = append(sentences, e.words)
			continue
		}
		var views [2]view
		for i, record := range e.records {
			if record != nil && e.group.Part == Nodes {
				views[i] = viewNode(nodeIn(record), shownProperties)
			} else if record != nil {
				views[i] = viewRelationship(relationshipIn(record), ends[i])
			}
		}
		sentences = append(sentences, e.sentence(views))
	}
	return sentences, err
}

func (e example) sentence(views [2]view) string {
	a, b := views[first], views[second]
	switch {
	case e.rewired:
		return "of the equal nodes " + a.text + ", one is connected in the first as none is in the second"
	case e.records[second] == nil:
		return "only in the first: " + a.text
	case e.records[first] == nil:
		return "only in the second: " + b.text
	}
	var changes []string
	what := map[Part]string{Nodes: "its set of labels", Relationships: "its type"}[e.group.Part]
	if a.tokens != b.tokens {
		changes = append(changes, inBoth(what, "("+a.tokens+")", "("+b.tokens+")"))
	}
	if e.moved {
		changes = append(changes, "in the second it is "+b.text)
	}
	return a.text + ": " + joinChanges(append(changes, valueChanges("property", a.properties, b.properties)...))
}

// describeEnds returns, by id, the nodes at the ends of each graph's examples.
func (c *comparison) describeEnds(ctx context.Context) (ends [2]map[string]string, err error) {
	for i, s := range c.sides {
		ends[i] = map[string]string{}
		for _, e := range c.examples {
			if e.group.Part == Relationships && e.records[i] != nil {
				r := relationshipIn(e.records[i])
				ends[i][string(r.ends[0])], ends[i][string(r.ends[1])] = "", ""
			}
		}
		if len(ends[i]) == 0 {
			continue
		}
		err := eachRecord(ctx, s.nodes, func(record []byte) error {
			node := nodeIn(record)
			_, wanted := ends[i][string(node.id)]
			if wanted {
				ends[i][string(node.id)] = viewNode(node, shownProperties/2).text
			}
			return nil
		})
		if err != nil {
			return ends, err
		}
	}
	return ends, nil
}

// view is an element as a sentence needs it.
type view struct {
	text, tokens string
	properties   map[string]any
}

func viewNode(n nodeRecord, shown int) view {
	v := view{tokens: labelsText(n.labels), properties: decodeProperties(n.properties)}
	v.text = "(" + strings.TrimSpace(v.tokens+" "+propertiesText(v.properties, shown)) + ")"
	return v
}

func viewRelationship(r relationshipRecord, ends map[string]string) view {
	v := view{tokens: typeText(r.kind), properties: decodeProperties(r.properties)}
	end := ends[string(r.ends[1])]
	if bytes.Equal(r.ends[0], r.ends[1]) {
		end = "(itself)"
	}
	v.text = ends[string(r.ends[0])] + "-[" + strings.TrimSpace(v.tokens+" "+propertiesText(v.properties, shownProperties)) + "]->" + end
	return v
}

func labelsText(encoded []byte) string {
	d := codec.Decoder(encoded)
	var text strings.Builder
	for _, label := range d.Texts() {
		text.WriteString(":" + cypher.ReadableName(label))
	}
	return text.String()
}

func typeText(kind []byte) string { return ":" + cypher.ReadableName(string(kind)) }

// propertiesText shows some properties, beginning with those that people know an element by.
func propertiesText(properties map[string]any, shown int) string {
	if len(properties) == 0 {
		return ""
	}
	names := slices.Sorted(maps.Keys(properties))
	familiar := func(name string) int {
		return slices.Index([]string{"title", "name", "key", "id"}, strings.ToLower(name))
	}
	slices.SortStableFunc(names, func(a, b string) int { return familiar(b) - familiar(a) })
	var fields []string
	for _, name := range names[:min(len(names), shown)] {
		fields = append(fields, cypher.ReadableName(name)+": "+excerpt([]rune(cypher.Literal(properties[name])), 0))
	}
	if len(names) > shown {
		fields = append(fields, "…")
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

// excerpt returns the part of a long text around a place.
func excerpt(text []rune, around int) string {
	from := max(min(around-shownCharacters/3, len(text)-shownCharacters), 0)
	to := min(from+shownCharacters, len(text))
	return strings.Repeat("…", min(from, 1)) + string(text[from:to]) + strings.Repeat("…", min(len(text)-to, 1))
}

// valueChanges says which of two maps' values differ.
func valueChanges(what string, a, b map[string]any) []string {
	var changes []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))))) {
		if !bytes.Equal(codec.AppendValue(nil, a[name]), codec.AppendValue(nil, b[name])) {
			shown := contrast([2]any{a[name], b[name]})
			changes = append(changes, inBoth(what+" "+cypher.ReadableName(name), shown[first], shown[second]))
		}
	}
	return changes
}

// contrast shows two values where they part, and their kinds if those differ.
func contrast(values [2]any) (shown [2]string) {
	texts := [2][]rune{[]rune(cypher.Literal(values[first])), []rune(cypher.Literal(values[second]))}
	parting := 0
	for parting < min(len(texts[first]), len(texts[second])) && texts[first][parting] == texts[second][parting] {
		parting++
	}
	for i, value := range values {
		other := values[1-i]
		switch {
		case value == nil:
			shown[i] = "missing"
		case other != nil && graph.KindOf(other) != graph.KindOf(value):
			shown[i] = fmt.Sprintf("the %s %s", graph.KindOf(value), excerpt(texts[i], parting))
		default:
			shown[i] = excerpt(texts[i], parting)
		}
	}
	return shown
}

func inBoth(what, a, b string) string {
	return fmt.Sprintf("%s is %s in the first and %s in the second", what, a, b)
}

func joinChanges(changes []string) string {
	more := len(changes) - shownChanges
	if more > 0 {
		changes = append(changes[:shownChanges], fmt.Sprintf("and %d more", more))
	}
	return strings.Join(changes, "; ")
}
