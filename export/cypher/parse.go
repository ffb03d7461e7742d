package cypher

import (
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// The functions here only guess what a statement was written from. The guess holds if writing it gives the statement.

// tokens lets a guess look past either end.
type tokens []cypher.Token

func (t tokens) at(i int) cypher.Token {
	if i < 0 || i >= len(t) {
		return cypher.Token{}
	}
	return t[i]
}

// are reports whether the words and symbols stand at an index.
func (t tokens) are(i int, texts ...string) bool {
	for j, text := range texts {
		if !t.at(i + j).Is(text) {
			return false
		}
	}
	return true
}

func parseShape(text string) (shape, bool) {
	var (
		t       = tokens(cypher.Code(text))
		names   []string
		named   = map[string]bool{helperLabel: true}
		cells   = map[int]column{}
		keySize int
		field   string
		depth   int
	)
	for i, token := range t {
		switch {
		case token.Is("{"):
			depth++
		case token.Is("}"):
			depth--
		case token.Is(":") && depth > 0:
			field = t.at(i - 1).Name()
		case token.Is(":"):
			if name := t.at(i + 1).Name(); !named[name] {
				names, named[name] = append(names, name), true
			}
		case depth == 0 && t.are(i, "SET", "n"):
			keySize = len(cells)
		case depth > 0 && t.are(i, "row", "[") && !t.are(i-2, "size", "("):
			position, _ := strconv.Atoi(t.at(i + 2).Text)
			c := column{name: field, isList: t.are(i+4, "|")}
			if c.isList {
				c.function = graph.KindNamed(t.at(i + 5).Text)
			} else if t.are(i-1, "(") {
				c.function = graph.KindNamed(t.at(i - 2).Text)
			}
			if c.function == graph.KindVector {
				c.coordinates, _ = graph.CoordinateTypeNamed(t.at(i + 13).Text) // After "row[1], size(row[1]),".
			}
			if position > 0 {
				cells[position] = c
			}
		}
	}
	for a := createNode; a <= addParallel; a++ {
		s := shape{action: a, tokens: names, keySize: keySize}
		for position := a.lead(); cells[position].name != ""; position++ {
			s.columns = append(s.columns, cells[position])
		}
		plausible := keySize <= len(s.columns) && !named[""] && (a == createNode || len(names) == 1 || a == mergeNode && len(names) > 1)
		if plausible && s.text() == text {
			return s, true
		}
	}
	return shape{}, false
}

func parseRule(text string) (*graph.SchemaRule, bool) {
	if !strings.HasPrefix(text, "CREATE ") {
		return nil, false
	}
	t, rule := tokens(cypher.Code(text)), &graph.SchemaRule{}
	definition := text
	for i := 0; i < len(t) && definition == text; i++ {
		switch token := t[i]; {
		case token.Kind == cypher.QuotedName && t.are(i+1, "IF", "NOT", "EXISTS"):
			rule.Name = token.Name()
		case token.Is("."):
			rule.Properties = append(rule.Properties, t.at(i+1).Name())
		case len(rule.Properties) == 0 && (token.Is(":") || token.Is("|")):
			rule.Tokens = append(rule.Tokens, t.at(i+1).Name())
			rule.OnRelationships = rule.OnRelationships || t.are(i-2, "[")
		case t.are(i, "OPTIONS", "{"):
			options, _, _ := cypher.ParseConstant(text[t[i+1].Offset:])
			fields, _ := options.(map[string]any)
			rule.Config, _ = fields["indexConfig"].(map[string]any)
			definition = text[:token.Offset]
		}
	}
	if cut := strings.LastIndex(definition, " IS :: "); cut >= 0 {
		rule.PropertyType = strings.TrimSpace(definition[cut+len(" IS :: "):])
	}
	for _, kind := range cypher.SchemaKinds() {
		guess := *rule
		if guess.Kind = kind; kind != graph.TypeConstraint {
			guess.PropertyType = ""
		}
		if cypher.CheckRule(&guess) == nil && cypher.SchemaStatement(&guess, true) == text {
			return &guess, true
		}
	}
	return nil, false
}
