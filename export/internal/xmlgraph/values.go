package xmlgraph

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// Value reads the text of a property, and gives it the type that the options name, if they do. It is nil where a
// number, a boolean or a list is left blank or null.
func (d *Document) Value(name string, t render.Type, text []byte) (any, error) {
	value, err := d.declaredValue(name, t, text)
	if err != nil || !d.types.Has(name) {
		return value, err
	}
	value, err = d.types.Apply(name, value)
	if err == nil && value != nil && !graph.Storable(value) {
		err = fmt.Errorf("the list %.80q is not one that Neo4j can store", text)
	}
	if err != nil {
		return nil, d.Errorf("property %s: %w", name, err)
	}
	return value, nil
}

func (d *Document) declaredValue(name string, t render.Type, text []byte) (value any, err error) {
	if t == render.Text {
		return string(text), nil
	}
	text = bytes.TrimSpace(text)
	switch {
	case len(text) == 0 && t.Kind != graph.KindBytes:
		return nil, nil
	case !d.Own && string(text) == "null": // So Gephi writes a value that is missing.
		return nil, nil
	case t.List:
		if err := d.Spend(text, ",;|"); err != nil {
			return nil, err
		}
		value, err = parseList(t.Kind, text)
	case t.Kind == graph.KindInteger:
		whole, err := strconv.ParseInt(string(text), 10, 64)
		if err == nil {
			return whole, nil // The usual case, without a copy of the text.
		}
		fallthrough
	default:
		value, err = parseScalar(t.Kind, string(text))
	}
	if err != nil {
		return nil, d.Errorf("property %s: %w; mend the value, or declare the attribute as a string", name, err)
	}
	return value, nil
}

func parseScalar(kind graph.Kind, text string) (any, error) {
	switch {
	case kind == graph.KindBoolean && (text == "1" || text == "0"):
		return text == "1", nil
	case kind == graph.KindBoolean:
		text = strings.ToLower(text)
	case kind == graph.KindInteger && strings.EqualFold(text, "nan"):
		return math.NaN(), nil // So pandas writes a missing integer, and so APOC reads it.
	}
	return graph.Parse(kind, text)
}

// parseList reads a list in JSON, as we and APOC write it, or in one of Gephi's looser spellings.
func parseList(kind graph.Kind, text []byte) (list []any, err error) {
	list = jsonList(kind, text)
	if list == nil {
		list, err = splitList(string(text))
		if err != nil {
			return nil, err
		}
	}
	for i, item := range list {
		if graph.KindOf(item) == kind {
			continue
		}
		list[i], err = parseScalar(kind, graph.Text(item))
		if err != nil {
			return nil, err
		}
	}
	if !graph.Storable(list) {
		return nil, fmt.Errorf("the items of %.80q are not all of one type", text)
	}
	return list, nil
}

// jsonList returns nil unless the text is a JSON array whose items keep their spelling.
func jsonList(kind graph.Kind, text []byte) []any {
	value, _ := jsonvalue.Parse(text)
	list, isList := value.([]any)
	for _, item := range list {
		if item == nil || kind == graph.KindString && graph.KindOf(item) == graph.KindFloat {
			return nil
		}
	}
	if isList && list == nil {
		return []any{}
	}
	return list
}

// splitList reads [a, 'b', "c"], or items that are separated by bars, commas or semicolons.
func splitList(text string) ([]any, error) {
	items, separator := []any{}, ","
	switch {
	case text == "<empty>":
		return items, nil
	case text[0] == '[' && text[len(text)-1] == ']':
		text = text[1 : len(text)-1]
	case strings.Contains(text, "|"):
		separator = "|"
	case !strings.Contains(text, ","):
		separator = ";"
	}
	for more := strings.TrimSpace(text) != ""; more; {
		var item, gap string
		text = strings.TrimSpace(text)
		if text == "" || text[0] != '"' && text[0] != '\'' {
			item, text, more = strings.Cut(text, separator)
			items = append(items, strings.TrimSpace(item))
			continue
		}
		item, rest, closed := unquote(text)
		gap, text, more = strings.Cut(rest, separator)
		if !closed || strings.TrimSpace(gap) != "" {
			return nil, errors.New("the quotes of a list's item don't enclose it")
		}
		items = append(items, item)
	}
	return items, nil
}

// unquote reads the quoted item at the start of text, in which a backslash protects a quote or a backslash.
func unquote(text string) (item, rest string, closed bool) {
	var unquoted []byte
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] {
			return string(unquoted), text[i+1:], true
		}
		if text[i] == '\\' && i+1 < len(text) && strings.IndexByte(`\"'`, text[i+1]) >= 0 {
			i++
		}
		unquoted = append(unquoted, text[i])
	}
	return "", "", false
}
