package infer

import (
	"fmt"
	"slices"
	"strconv"
)

// The fields that the XML reader gives an element.
const (
	xmlTag  = "_type"
	xmlText = "_text"
)

// addElementText also counts an element's text as a field of its parent, in case it is all that such elements hold.
func (s *survey) addElementText(r *records, element map[string]any) {
	parent := r.parent()
	at := slices.IndexFunc(parent.columns, func(c *column) bool { return c.element == r })
	if at < 0 {
		at = len(parent.columns)
		s.addColumn(parent, r.tag).element = r
	}
	text := element[xmlText]
	if text != nil {
		s.addValue(parent.columns[at], text, 0)
	}
}

// keepElementTexts makes a property of each element in a column that comes at most once and holds only text, as
// <title> does. The others stay nested.
func (r *records) keepElementTexts(c *column) {
	holdsMore := func(field *column) bool { return field.name != xmlTag && field.name != xmlText }
	c.nested = slices.DeleteFunc(c.nested, func(inner *records) bool {
		at := slices.IndexFunc(r.columns, func(text *column) bool { return text.element == inner })
		if at < 0 {
			return false
		}
		text := r.columns[at]
		if c.opaque || inner.repeated || text.present == 0 || slices.ContainsFunc(inner.columns, holdsMore) {
			r.columns = slices.Delete(r.columns, at, at+1)
			return false
		}
		for r.byName[text.name] != nil {
			text.name += xmlText
		}
		r.byName[text.name], c.holdsTexts = text, true
		return true
	})
}

// elementText returns how to read the text of one of the child elements, whose parent's fields start with prefix.
func elementText(element *records, prefix string) binding {
	children := prefix + element.holder.name
	if element.lists == 0 {
		return binding{field: children + "." + xmlText}
	}
	test := "." + xmlTag + " == " + strconv.Quote(element.tag)
	if element.holder.items != nil {
		test = `type(#) == "map" and ` + test
	}
	return binding{expr: fmt.Sprintf("find(%s, %s).%s", variableFor(children), test, xmlText)}
}
