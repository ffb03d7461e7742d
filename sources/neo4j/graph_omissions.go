package neo4j

import (
	"slices"

	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
)

// SchemaOmissions returns the warnings of what is left out of the schema. For a selection they are those of the labels
// and types that it has met so far.
func (r *graphReader) SchemaOmissions() (warnings []string) {
	for _, omission := range r.omissions {
		if r.isConcernedBy(omission) {
			warnings = append(warnings, omission.Warning)
		}
	}
	return warnings
}

func (r *graphReader) isConcernedBy(omission neo4jschema.Omission) bool {
	rule := omission.Rule
	if rule == nil || !r.options.Selects() {
		return true
	}
	return slices.ContainsFunc(rule.Tokens, func(name string) bool { return r.tokens[token{name, rule.OnRelationships}] })
}

func (r *graphReader) warnOfOmissions() {
	for _, warning := range r.SchemaOmissions() {
		r.warnf("%s", warning)
	}
}
