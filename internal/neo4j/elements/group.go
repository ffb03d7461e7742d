package elements

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
)

// group is the edits that one statement writes.
type group struct {
	shape *plan.Shape
	edits []*target.Edit
	// loose says that the edits have differing property names, so each sends a map.
	loose bool
}

// maxVariants is how many sets of property names get a statement each, before all share one with maps.
const maxVariants = 4

// groupEdits splits a batch by statement. To keep the order, it joins only neighbours.
func groupEdits(edits []*target.Edit, keepOrder bool) []group {
	var patterns [][]*target.Edit
	places, at := map[string]int{}, 0
	for i, e := range edits {
		if i == 0 || e.Shape.Pattern() != edits[i-1].Shape.Pattern() {
			var known bool
			at, known = places[e.Shape.Pattern()]
			if !known || keepOrder {
				at = len(patterns)
				places[e.Shape.Pattern()] = at
				patterns = append(patterns, nil)
			}
		}
		patterns[at] = append(patterns[at], e)
	}
	var groups []group
	for _, alike := range patterns {
		limit := maxVariants
		if keepOrder {
			limit = 1
		}
		groups = append(groups, variantsOf(alike, limit)...)
	}
	return groups
}

func variantsOf(edits []*target.Edit, limit int) []group {
	var variants []group
	for _, e := range edits {
		at := 0
		for at < len(variants) && !variants[at].shape.Equal(e.Shape) {
			at++
		}
		if at == limit {
			return []group{{shape: e.Shape, edits: edits, loose: true}}
		}
		if at == len(variants) {
			variants = append(variants, group{shape: e.Shape})
		}
		variants[at].edits = append(variants[at].edits, e)
	}
	return variants
}

// appendOwn appends an edit's own key and properties.
func (g group) appendOwn(dst []any, e *target.Edit) []any {
	dst = appendValues(dst, e.Key()[:len(storedKey(g.shape.Own))])
	if !g.loose {
		return appendValues(dst, e.Properties())
	}
	properties := make(map[string]any, len(e.Shape.Names))
	for i, name := range e.Shape.Names {
		properties[name] = boltvalue.To(e.Properties()[i])
	}
	return append(dst, properties)
}

// setters returns the SET items for the properties, where appendOwn's values begin at r[first].
func (g group) setters(variable string, first int) []string {
	first += len(storedKey(g.shape.Own))
	if g.loose {
		return []string{fmt.Sprintf("%s += r[%d]", variable, first)}
	}
	return positional(variable+".%s = %s", g.shape.Names, "r", first)
}

// filling returns the clause that gives a new element its key and properties. The server takes them faster from one
// map in a SET than from the pattern of the CREATE, which it applies one by one.
func (g group) filling(variable string, first int) string {
	names, items := storedKey(g.shape.Own), []string(nil)
	if g.loose {
		items = g.setters(variable, first)
	} else {
		names = slices.Concat(names, g.shape.Names)
	}
	if len(names) > 0 {
		items = append(items, variable+" +="+propertyMap(names, "r", first))
	}
	return setClause(items)
}

func setClause(items []string) string {
	if len(items) == 0 {
		return ""
	}
	return " SET " + strings.Join(items, ", ")
}
