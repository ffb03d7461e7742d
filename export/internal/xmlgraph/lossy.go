package xmlgraph

import (
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// LossyLabels is [AppendLabels] that reports what it changes.
func LossyLabels(dst []byte, labels []string, report *render.Reporter) []byte {
	dst, exact := AppendLabels(dst, labels)
	if !exact {
		for _, label := range labels {
			_, same := AppendLabels(nil, []string{label})
			if !same {
				report.Lose("colons and characters that XML forbids are replaced in label " + label)
			}
		}
	}
	return dst
}

// LossyType appends a relationship's type, and reports what it changes.
func LossyType(dst []byte, name string, report *render.Reporter) []byte {
	dst, exact := AppendEscaped(dst, name)
	if !exact {
		report.Lose("characters that XML forbids become U+FFFD in relationship type " + name)
	}
	return dst
}

// LossyValue appends the text of a property's value, and reports the characters that it changes.
func LossyValue(dst []byte, p render.Property, report *render.Reporter) []byte {
	switch v := p.Value.(type) {
	case string:
		dst, exact := AppendEscaped(dst, v)
		if !exact {
			report.Lose("characters that XML forbids become U+FFFD in property " + p.Name)
		}
		return dst
	case []any, graph.Point:
		return AppendJSON(dst, report.JSON(nil, v))
	}
	return render.AppendText(dst, p.Value)
}
