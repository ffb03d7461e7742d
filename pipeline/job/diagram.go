package job

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Diagram returns the job's model as a Mermaid flowchart: a box for each label, with its key in bold and its
// properties, and an arrow for each relationship mapping.
func (j *Job) Diagram() string {
	var labels []string
	lines := map[string][]string{}
	box := func(label Name, key, others []string) int {
		name := label.String()
		if !slices.Contains(labels, name) {
			labels = append(labels, name)
		}
		for _, line := range diagramLines(key, others) {
			if !slices.Contains(lines[name], line) {
				lines[name] = append(lines[name], line)
			}
		}
		return slices.Index(labels, name)
	}
	var arrows strings.Builder
	for _, node := range j.Nodes {
		var others []string
		for _, label := range node.ExtraLabels {
			others = append(others, ":"+label.String())
		}
		from := box(node.Label, node.KeyNames(), append(others, shownProperties(&node.Mapping)...))
		tree := node.TimeTree
		if tree != nil {
			level := string(resolutions[tree.Depth()-1])
			to := box(Name{Value{Constant: strings.ToUpper(level[:1]) + level[1:]}}, nil, []string{"value"})
			fmt.Fprintf(&arrows, "  n%d -->|\"AT_TIME\"| n%d\n", from, to)
		}
	}
	for _, r := range j.Relationships {
		text := append([]string{mermaidText(r.Type.String())}, diagramLines(r.KeyNames(), shownProperties(&r.Mapping))...)
		fmt.Fprintf(&arrows, "  n%d -->|\"%s\"| n%d\n",
			box(r.Start.Label, r.Start.KeyNames(), nil), strings.Join(text, "<br>"), box(r.End.Label, r.End.KeyNames(), nil))
	}
	diagram := "flowchart LR\n"
	for i, label := range labels {
		diagram += fmt.Sprintf("  n%d(\"%s\")\n", i, strings.Join(append([]string{mermaidText(label)}, lines[label]...), "<br>"))
	}
	return diagram + arrows.String()
}

func shownProperties(m *Mapping) []string {
	names, known := m.propertyNames()
	if !known {
		return []string{"(all fields)"}
	}
	return names
}

func diagramLines(key, others []string) (lines []string) {
	for _, name := range key {
		lines = append(lines, "<b>"+mermaidText(name)+"</b>")
	}
	for _, name := range others {
		lines = append(lines, mermaidText(name))
	}
	return lines
}

// mermaidText writes as entity codes all that Mermaid could take for its own syntax, Markdown or HTML.
func mermaidText(text string) string {
	var escaped strings.Builder
	for i, r := range text {
		inner := i > 0 && i < len(text)-1
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" (){}", r) || r == '_' && inner {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, "#%d;", r)
		}
	}
	return escaped.String()
}
