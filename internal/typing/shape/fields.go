package shape

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/typing/alike"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// resembles reports whether a field is the one named, but for case and surrounding spaces. A field that has a type
// under its exact name resembles no other.
func (t *typed) resembles(field, name string) bool {
	if !alike.Names(field, name) {
		return false
	}
	_, taken := t.options.Types[field]
	return !taken || field == name
}

// position finds a name among the table's columns. If they can hold maps, it may be a path that starts at one.
func (t *typed) position(name string, nested bool) (int, error) {
	at := slices.Index(t.header, name)
	if at >= 0 {
		return at, nil
	}
	found := -1
	for at, field := range t.header {
		if !t.resembles(field, name) {
			continue
		}
		if found >= 0 {
			return 0, fmt.Errorf("a type is given for %q, which could be the column %q or %q", name, t.header[found], field)
		}
		found = at
	}
	if found >= 0 {
		return found, nil
	}
	cut := strings.LastIndexByte(name, '.')
	if nested && cut > 0 {
		at, err := t.position(name[:cut], true)
		if err == nil {
			return at, nil
		}
	}
	return 0, fmt.Errorf("a type is given for %q, which is not a column; %s", name, suggest.Cure(name, t.header))
}

// visit replaces each value that a name stands for. An exact name wins over one that resembles it, and that over a
// path with dots, which also leads into each map of a list.
func (t *typed) visit(container any, name string, replace func(any) any) {
	switch container := container.(type) {
	case []any:
		for _, item := range container {
			t.visit(item, name, replace)
		}
	case map[string]any:
		field, ok := t.field(container, name)
		if ok {
			container[field] = replace(container[field])
			return
		}
		for cut := range len(name) {
			if name[cut] != '.' {
				continue
			}
			field, ok := t.field(container, name[:cut])
			if ok {
				t.visit(container[field], name[cut+1:], replace)
			}
		}
	}
}

func (t *typed) field(values map[string]any, name string) (found string, ok bool) {
	_, isExact := values[name]
	if isExact {
		return name, true
	}
	for field := range values {
		if t.resembles(field, name) && (!ok || field < found) {
			found, ok = field, true
		}
	}
	return found, ok
}
