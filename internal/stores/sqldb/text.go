package sqldb

import (
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// Parse reads a value's ISO or decimal text as the given kind, and falls back on the text itself.
func Parse(kind graph.Kind, text string) (value any, fits bool) {
	if value, err := graph.Parse(kind, text); err == nil {
		return value, true
	}
	return text, false
}

// ParseJSON is [Parse] for a JSON column.
func ParseJSON(text []byte) (value any, fits bool) {
	if value, err := jsonvalue.Parse(text); err == nil {
		return value, true
	}
	return string(text), false
}
