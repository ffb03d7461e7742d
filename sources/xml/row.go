package xml

import (
	"slices"
	"strings"
)

const (
	typeKey     = "_type"
	textKey     = "_text"
	childrenKey = "_children"
)

// fields returns an element as a map. If order is not nil, it receives the keys as they are best shown.
func (r *reader) fields(element *node, order *[]string) map[string]any {
	fields := make(map[string]any, 2+len(element.attrs))
	if order != nil {
		*order = make([]string, 0, 3+len(element.attrs))
	}
	// set returns the key that it used, which has the prefix if the plain one is taken.
	set := func(key, prefix string, value any) string {
		for fields[key] != nil {
			if !r.warned {
				r.warned = true
				r.options.Notef("%s:%d: <%s> would have the key %s twice, so the second is %s", r.name, element.line, element.name, key, prefix+key)
			}
			key = prefix + key
		}
		fields[key] = value
		if order != nil {
			*order = append(*order, key)
		}
		return key
	}
	set(typeKey, "", element.local)
	text, children := r.content(element)
	var reserved []attribute
	for _, attr := range element.attrs {
		if strings.HasPrefix(attr.name, "_") {
			reserved = append(reserved, attr) // It gives way to the keys below.
		} else {
			set(attr.name, "", attr.value)
		}
	}
	if text != "" {
		set(textKey, "", text)
	}
	if r.options.Simple {
		r.setByName(element, fields, set)
	} else if len(children) > 0 {
		set(childrenKey, "", children)
	}
	for _, attr := range reserved {
		set(attr.name, "@", attr.value)
	}
	return fields
}

// content returns an element's _text and _children. Where text and elements mix, the text is among the children, in
// order; only one run of text before all elements needs no place there. One run is also the _text, as in APOC.
func (r *reader) content(element *node) (text string, children []any) {
	only := element.first
	if only != nil && only.next == nil && only.name == "" {
		return tidy(only.text), nil
	}
	var runs []string
	for child := element.first; child != nil; child = child.next {
		if child.name != "" && !r.options.Simple {
			children = append(children, r.fields(child, nil))
			continue
		}
		run := tidy(child.text)
		if run != "" {
			runs, children = append(runs, run), append(children, run)
		}
	}
	if len(runs) > 1 && !r.options.Simple {
		return "", children
	}
	if len(runs) == 1 {
		_, leads := children[0].(string)
		if leads {
			children = slices.Delete(children, 0, 1)
		}
	}
	return strings.Join(runs, " "), children
}

// setByName puts each child under an underscore and its name: a map if there is one, and a list if there are several.
func (r *reader) setByName(element *node, fields map[string]any, set func(key, prefix string, value any) string) {
	var keys map[string]string
	for child := element.first; child != nil; child = child.next {
		if child.name == "" {
			continue
		}
		if keys == nil {
			keys = map[string]string{}
		}
		value := r.fields(child, nil)
		key, again := keys[child.local]
		if !again {
			keys[child.local] = set("_"+child.local, "_", value)
			continue
		}
		list, isList := fields[key].([]any)
		if isList {
			fields[key] = append(list, value)
		} else {
			fields[key] = []any{fields[key], value}
		}
	}
}

// tidy takes the layout out of text, as APOC does: each line is trimmed, and those that are left are joined by a space.
func tidy(text string) string {
	const space = " \t\r\n"
	text = strings.Trim(text, space)
	if !strings.Contains(text, "\n") {
		return text
	}
	var joined strings.Builder
	joined.Grow(len(text))
	for line := range strings.Lines(text) {
		line = strings.Trim(line, space)
		if line != "" && joined.Len() > 0 {
			joined.WriteByte(' ')
		}
		joined.WriteString(line)
	}
	return joined.String()
}
