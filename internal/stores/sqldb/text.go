package sqldb

import "github.com/graphferry/graphferry/graph"

// Parse reads a value's ISO or decimal text as the given kind, and falls back on the text itself.
func Parse(kind graph.Kind, text string) (value any, fits bool) {
	if value, err := graph.Parse(kind, text); err == nil {
		return value, true
	}
	return text, false
}
