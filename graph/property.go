package graph

import (
	"fmt"
	"maps"
	"slices"
)

// Storable reports whether Neo4j can hold a value as a property, unchanged: anything but null, a map, or a list whose
// items are not all of one plain kind.
func Storable(value any) bool {
	list, isList := value.([]any)
	if !isList {
		kind := KindOf(value)
		return kind != KindInvalid && kind != KindNull && kind != KindMap
	}
	for _, item := range list {
		kind := KindOf(item)
		if kind != KindOf(list[0]) || kind == KindList || kind == KindBytes || kind == KindVector || !Storable(item) {
			return false
		}
		point, ok := item.(Point)
		if ok && point.SRID != list[0].(Point).SRID {
			return false
		}
	}
	return true
}

// Flatten turns a named value into properties and passes each to set. A map's fields become name_field, and nulls are
// passed on. A list that mixes integers and floats becomes floats if that is exact, as in Neo4j. Any other list that
// Neo4j can't store becomes JSON text, and asText is told its name.
func Flatten(name string, value any, set func(name string, value any), asText func(name string)) error {
	// Each flattened name repeats those above it, so a small value could give names of any size.
	room := 64_000_000
	return flatten(name, value, set, asText, &room)
}

func flatten(name string, value any, set func(string, any), asText func(string), room *int) error {
	*room -= len(name)
	if *room < 0 {
		return fmt.Errorf("the flattened names of property %.80q take more than 64 MB: choose the fields that are needed", name)
	}
	switch v := value.(type) {
	case map[string]any:
		for _, field := range slices.Sorted(maps.Keys(v)) {
			if err := flatten(name+"_"+field, v[field], set, asText, room); err != nil {
				return err
			}
		}
		return nil
	case []any:
		if Storable(v) {
			break
		}
		floats, exact := asFloats(v)
		if exact {
			value = floats
		} else {
			asText(name)
			value = Text(v)
		}
	default:
		if KindOf(value) == KindInvalid {
			return fmt.Errorf("property %s holds a Go %T, which is not a value", name, value)
		}
	}
	set(name, value)
	return nil
}

func asFloats(list []any) (floats []any, exact bool) {
	const largestExact = 1 << 53
	floats = slices.Clone(list)
	for i, item := range list {
		whole, ok := item.(int64)
		if ok && -largestExact <= whole && whole <= largestExact {
			floats[i] = float64(whole)
		} else if KindOf(item) != KindFloat {
			return nil, false
		}
	}
	return floats, true
}
