package statement

import (
	"slices"

	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// LastingLabels returns labels of which each node that the statement creates has one, and keeps it. It returns nil if
// that is not certain.
func (p *Prepared) LastingLabels() []string {
	tokens := cypher.Code(p.user)
	var labels []string
	creating := false
	depth := 0
	for i, token := range tokens {
		switch {
		case token.Is("DELETE") || token.Is("REMOVE") || token.Is("CALL") || token.Is("FOREACH") || token.Is("INSERT"):
			return nil
		case token.Is("(") || token.Is("[") || token.Is("{"):
			depth++
		case token.Is(")") || token.Is("]") || token.Is("}"):
			depth--
		case depth == 0 && token.Kind == cypher.Word:
			creating = token.Is("CREATE") || token.Is("MERGE") || creating && !endsPattern(tokens, i)
		}
		if !creating || depth != 1 || !token.Is("(") {
			continue
		}
		label, isBound := labelAt(tokens, i)
		if label == "" && !isBound {
			return nil
		}
		if label != "" && !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	return labels
}

// endsPattern reports whether a word after a pattern begins another clause, and is not the name of a path.
func endsPattern(tokens []cypher.Token, at int) bool {
	return at+1 == len(tokens) || !tokens[at+1].Is("=")
}

// labelAt reads the node pattern that opens at a token. A node with no label is bound if its variable came before.
func labelAt(tokens []cypher.Token, open int) (label string, isBound bool) {
	rest := tokens[open+1:]
	if len(rest) > 0 && isName(rest[0]) {
		variable := rest[0].Name()
		for i := 1; i < open; i++ {
			declares := tokens[i-1].Is("(") || tokens[i-1].Is("AS")
			isBound = isBound || declares && isName(tokens[i]) && tokens[i].Name() == variable
		}
		rest = rest[1:]
	}
	if len(rest) > 1 && rest[0].Is(":") && isName(rest[1]) {
		return rest[1].Name(), isBound
	}
	return "", isBound
}

func isName(token cypher.Token) bool {
	return token.Kind == cypher.Word || token.Kind == cypher.QuotedName
}
