package expression

import (
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// index gives null for an item or a name that is not there. A negative index counts from the end.
func index(args ...any) (any, error) {
	container, err := shallow(args[0])
	switch c := container.(type) {
	case map[string]any:
		return c[graph.Text(widen(args[1]))], err
	case []any:
		i, ok := widen(args[1]).(int64)
		if ok {
			if i < 0 {
				i += int64(len(c))
			}
			if i < 0 || i >= int64(len(c)) {
				return nil, err
			}
			return c[i], err
		}
	}
	return nil, fmt.Errorf("can't look up %s in %s", describe(args[1]), describe(args[0]))
}

// shallow is graphValue that spares lists and maps a copy.
func shallow(value any) (any, error) {
	if graph.KindOf(value) != graph.KindInvalid {
		return value, nil
	}
	return graphValue(value)
}

// slice cuts text between characters, never inside one.
func slice(args ...any) (any, error) {
	container, err := shallow(args[0])
	from, fromIsWhole := widen(args[1]).(int64)
	to, toIsWhole := widen(args[2]).(int64)
	text, ok := container.(string)
	if ok && fromIsWhole && toIsWhole {
		return string(between([]rune(text), from, to)), err
	}
	list, ok := container.([]any)
	if ok && fromIsWhole && toIsWhole {
		return between(list, from, to), err
	}
	return nil, fmt.Errorf("can't slice %s by %s", describe(args[0]), describe(args[1:]...))
}

func between[T any](items []T, from, to int64) []T {
	place := func(i int64) int64 {
		if i < 0 {
			i += int64(len(items))
		}
		return min(max(i, 0), int64(len(items)))
	}
	return slices.Clip(items[place(from):max(place(from), place(to))])
}
