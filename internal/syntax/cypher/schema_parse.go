package cypher

import (
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

var schemaStart = regexp.MustCompile(`(?i)^CREATE\s+(CONSTRAINT|(\w+\s+)?INDEX)\b`)

// IsSchemaStatement reports whether a statement creates an index or a constraint.
func IsSchemaStatement(statement string) bool { return schemaStart.MatchString(statement) }

// ParseRule is the inverse of [SchemaStatement] with IF NOT EXISTS. It guesses the rule, and the guess holds if writing
// it gives exactly the text.
func ParseRule(text string) (*graph.SchemaRule, bool) {
	if !IsSchemaStatement(text) {
		return nil, false
	}
	t, rule := Sequence(Code(text)), &graph.SchemaRule{}
	definition := text
	for i := 0; i < len(t) && definition == text; i++ {
		token := t[i]
		switch {
		case token.Kind == QuotedName && t.Are(i+1, "IF", "NOT", "EXISTS"):
			rule.Name = token.Name()
		case token.Is("."):
			rule.Properties = append(rule.Properties, t.At(i+1).Name())
		case len(rule.Properties) == 0 && (token.Is(":") || token.Is("|")):
			rule.Tokens = append(rule.Tokens, t.At(i+1).Name())
			rule.OnRelationships = rule.OnRelationships || t.Are(i-2, "[")
		case t.Are(i, "OPTIONS", "{"):
			options, _, _ := ParseConstant(text[t[i+1].Offset:])
			fields, _ := options.(map[string]any)
			rule.Config, _ = fields["indexConfig"].(map[string]any)
			definition = text[:token.Offset]
		}
	}
	cut := strings.LastIndex(definition, " IS :: ")
	if cut >= 0 {
		rule.PropertyType = strings.TrimSpace(definition[cut+len(" IS :: "):])
	}
	for _, kind := range SchemaKinds() {
		guess := *rule
		guess.Kind = kind
		if kind != graph.TypeConstraint {
			guess.PropertyType = ""
		}
		if CheckRule(&guess) == nil && SchemaStatement(&guess, true) == text {
			return &guess, true
		}
	}
	return nil, false
}
