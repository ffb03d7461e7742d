package shape

import (
	"errors"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// items takes a value apart for a list type. A text is a list in brackets, or has separators between its items.
func (c *column) items(value any) ([]any, error) {
	list, isList := value.([]any)
	if isList {
		return list, nil
	}
	vector, isVector := value.(graph.Vector)
	if isVector {
		return vector.List(), nil
	}
	text, isText := value.(string)
	if !isText {
		return []any{value}, nil
	}
	trimmed := strings.TrimSpace(text)
	if trimmed == "" {
		return nil, nil
	}
	items, isList, err := c.bracketed(trimmed)
	if isList {
		return items, err
	}
	return c.separated(text), nil
}

func (c *column) separated(text string) (items []any) {
	for item := range strings.SplitSeq(text, c.settings.separator) {
		trimmed := strings.TrimSpace(item)
		switch {
		case c.settings.trimItems && trimmed == "":
			continue
		case c.settings.trimItems:
			item = trimmed
		case trimmed == "" || c.kind == graph.KindString && len(trimmed) < len(item):
			c.warn("has list items that are empty or have spaces around them, and they are kept so; --trim-items tidies them")
		}
		items = append(items, item)
	}
	return items
}

// bracketed reads a JSON array, or a list as other programs print it. isList is false for any other text.
func (c *column) bracketed(text string) (items []any, isList bool, err error) {
	brackets := string([]byte{text[0], text[len(text)-1]})
	if brackets != "[]" && brackets != "{}" && brackets != "()" {
		return nil, false, nil
	}
	if brackets == "[]" {
		parsed, err := jsonvalue.Parse([]byte(text))
		list, ok := parsed.([]any)
		if ok && err == nil {
			return list, true, nil
		}
		if errors.Is(err, jsonvalue.ErrInexact) {
			return nil, true, fmt.Errorf("%.80q is not a JSON array: %w", text, err)
		}
	}
	inner := strings.TrimSpace(text[1 : len(text)-1])
	startsQuoted := strings.HasPrefix(inner, "'") || strings.HasPrefix(inner, `"`) || strings.HasPrefix(inner, "np.str_(")
	// Brackets may be a part of the items, as in "[draft];[new]", "(none)" and a point's {x: 1, y: 2}.
	mayBeItems := c.kind == graph.KindString || c.kind == graph.KindPoint && brackets == "{}"
	isSeparated := c.settings.separator != "," && (c.settings.separatorGiven || strings.Contains(inner, c.settings.separator))
	if mayBeItems && !startsQuoted && (isSeparated || brackets == "()") {
		return nil, false, nil
	}
	items, err = printedItems(inner, c.kind)
	if err != nil && !errors.Is(err, errElided) && mayBeItems && (!startsQuoted || brackets == "{}") {
		return nil, false, nil
	}
	if err != nil {
		return nil, true, fmt.Errorf(`%.80q is not a list: %w; write a JSON array, or items with %q between them and no brackets`, text, err, c.settings.separator)
	}
	return items, true, nil
}
