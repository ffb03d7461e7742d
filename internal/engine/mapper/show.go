package mapper

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// String shows the node as a Cypher pattern, for people: long values are cut short.
func (n Node) String() string {
	text := "("
	for _, label := range append([]string{n.Label}, n.ExtraLabels...) {
		text += ":" + cypher.ReadableName(label)
	}
	text += showProperties(n.Key, n.Properties) + ")"
	if n.Time != nil {
		text += " // at " + graph.Text(n.Time)
	}
	return text
}

// String shows the relationship like [Node.String].
func (r Relationship) String() string {
	return fmt.Sprintf("%s-[:%s%s]->%s", Node{Label: r.Start.Label, Key: r.Start.Key},
		cypher.ReadableName(r.Type), showProperties(r.Key, r.Properties), Node{Label: r.End.Label, Key: r.End.Key})
}

func showProperties(key, others []Property) string {
	const longest = 80
	var parts []string
	for _, p := range slices.Concat(key, others) {
		literal := []rune(cypher.Literal(p.Value))
		if len(literal) > longest {
			literal = append(literal[:longest], '…')
		}
		parts = append(parts, cypher.ReadableName(p.Name)+": "+string(literal))
	}
	if len(parts) == 0 {
		return ""
	}
	return " {" + strings.Join(parts, ", ") + "}"
}
