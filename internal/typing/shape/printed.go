package shape

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

const quotedItem = `'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"`

var (
	// These match an item and what follows it. NumPy may wrap an item in its type, as in np.float64(0.5).
	commaItem = regexp.MustCompile(`(?s)^(?:np\.\w+\((` + quotedItem + `|[^()]*)\)|(` + quotedItem + `|[^,'"\[\]{}][^,\[\]{}]*))\s*(?:,\s*|$)`)
	spaceItem = regexp.MustCompile(`(?s)^()(` + quotedItem + `|[^\s,'"\[\]{}]+)(?:\s+|$)`)
	// spacedTexts matches the start of NumPy's array of texts.
	spacedTexts = regexp.MustCompile(`(?s)^(?:` + quotedItem + `)\s+[^\s,]`)
)

// printedItems reads what lies between the brackets of a list as Python, NumPy, DuckDB, Spark or PostgreSQL prints it.
func printedItems(text string, kind graph.Kind) ([]any, error) {
	isWord := kind == graph.KindInteger || kind == graph.KindFloat || kind == graph.KindBoolean
	pattern := commaItem
	if isWord && !strings.ContainsAny(text, ",(") || spacedTexts.MatchString(text) {
		pattern = spaceItem
	}
	if kind == graph.KindPoint && strings.Contains(text, ":") {
		return nil, errors.New("it is one point")
	}
	items := []any{}
	for text != "" {
		match := pattern.FindStringSubmatch(text)
		if match == nil {
			return nil, errors.New("its quotes, commas or brackets don't part items")
		}
		item, err := printedItem(strings.TrimSpace(match[1]+match[2]), kind)
		if err != nil {
			return nil, err
		}
		items, text = append(items, item), text[len(match[0]):]
	}
	return items, nil
}

func printedItem(text string, kind graph.Kind) (any, error) {
	switch {
	case text == "...":
		return nil, errElided
	case text == "None" || text == "NULL" || text == "null":
		return nil, nil
	case len(text) > 1 && (text[0] == '\'' || text[0] == '"'):
		return unescape(text[1 : len(text)-1]), nil
	case kind == graph.KindInteger || kind == graph.KindFloat:
		// A program's numbers have a decimal point, whatever the rest of the file has. NumPy leaves out a 0 after it.
		number, err := jsonvalue.Parse([]byte(strings.Replace(strings.TrimSuffix(text, "."), ".e", "e", 1)))
		if err == nil {
			return number, nil
		}
	}
	return text, nil
}

var errElided = errors.New("the program that printed it left items out, and wrote ... in their place")

// unescape reads Python's escapes. A backslash before any other character protects that.
func unescape(text string) string {
	var plain strings.Builder
	for {
		before, after, found := strings.Cut(text, `\`)
		plain.WriteString(before)
		if !found || after == "" {
			return plain.String()
		}
		char, _, rest, err := strconv.UnquoteChar(text[len(before):], 0)
		if err != nil {
			plain.WriteByte(after[0])
			text = after[1:]
			continue
		}
		plain.WriteRune(char)
		text = rest
	}
}
