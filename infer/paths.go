package infer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/expression"
)

// view is a mapping's place in a row: how it reaches some records, and from there their fields and their holders'.
type view struct {
	each, eachExpr string
	// up holds, for the records and each that holds them, the number of steps from the item.
	up map[*records]int
	// conditions pick the records out of all that each leads to.
	conditions []string
}

// viewOf returns the view of a mapping over some records, or with a list, over the items of that column of theirs.
func viewOf(r *records, list *column) *view {
	v := &view{up: map[*records]int{}}
	var steps []string
	if list != nil {
		steps = []string{list.name}
	}
	for ; r.holder != nil; r = r.parent() {
		v.up[r] = len(steps)
		v.conditions = slices.Concat(r.conditions(v.prefix(r)), v.conditions)
		steps = slices.Concat([]string{r.holder.name}, slices.Repeat([]string{"*"}, max(r.lists-1, 0)), steps)
	}
	v.up[r], v.each = len(steps), strings.Join(steps, ".")
	return v
}

// conditions tell objects from the other things in their field.
func (r *records) conditions(prefix string) (conditions []string) {
	if r.holder.items != nil || r.holder.plain.kinds != 0 {
		conditions = append(conditions, fmt.Sprintf(`type(%s) == "map"`, strings.TrimSuffix(prefix, ".")))
	}
	if r.tag != "" && r.holder.name != "_"+r.tag {
		conditions = append(conditions, prefix+xmlTag+" == "+strconv.Quote(r.tag))
	}
	return conditions
}

func (v *view) prefix(r *records) string {
	if v.up[r] == 0 {
		return "item."
	}
	return strings.Repeat("$parent.", v.up[r])
}

// mapping returns what every mapping with this view has.
func (v *view) mapping(conditions ...string) mapping {
	return mapping{each: v.each, eachExpr: v.eachExpr, where: strings.Join(slices.Concat(v.conditions, conditions), " and ")}
}

// bind reads a column, in the kind that it was given.
func (v *view) bind(c *column) binding {
	prefix := v.prefix(c.owner)
	first, _, _ := strings.Cut(c.name, ".")
	hidden := v.up[c.owner] > 0 && slices.Contains([]string{"item", "$parent", "$index"}, first)
	if c.owner.holder == nil && !hidden {
		prefix = ""
	}
	b := binding{field: prefix + c.name}
	if c.element != nil {
		b = elementText(c.element, prefix)
	}
	b.property = c.name
	if !c.typedAtSource {
		b.kind, b.format = c.plain.kind, c.plain.format
	}
	return b
}

// positions reads where in their lists some objects are, from the outermost list in.
func (v *view) positions(r *records) (positions []binding) {
	for level := r.lists - 1; level >= 0; level-- {
		positions = append(positions, binding{field: strings.Repeat("$parent.", v.up[r]+level) + "$index"})
	}
	return positions
}

// claimView returns the view of a claim's mapping, and the key of the node that it refers to.
func claimView(c *claim) (v *view, key []binding) {
	first := c.columns[0]
	switch {
	case !c.isList():
		v = viewOf(first.owner, nil)
	case c.values == first.items:
		v = viewOf(first.owner, first)
	default:
		v = viewOf(first.owner, nil)
		v.eachExpr = fmt.Sprintf(`map(split(%s, %q) ?? [], trim(#))`, v.bind(first).expression(), first.cells.separator)
		v.up[first.owner] = 1
	}
	for i, from := range c.columns {
		b, values := v.bind(from), from.plain
		if c.isList() {
			b, values = binding{field: "item"}, c.values
		}
		want := c.to.columns[i].plain.finalKind()
		if want != graph.KindInvalid && values.count > 0 && values.finalKind() != want {
			b.kind, b.format = want.String(), ""
		}
		if want == graph.KindInteger && values.integers < values.count {
			v.conditions = append(v.conditions, fmt.Sprintf(`(string(%s) ?? "") matches "^(0|-?[1-9][0-9]*)([.]0)?$"`, b.expression()))
		}
		b.property = c.to.columns[i].name
		key = append(key, b)
	}
	return v, key
}

// expression returns an expression for the binding's value, before any conversion.
func (b binding) expression() string {
	if b.expr != "" {
		return b.expr
	}
	return variableFor(b.field)
}

// variableFor returns how an expression names a field.
func variableFor(field string) string {
	compiled, err := expression.Compile(field)
	if err == nil && slices.Equal(compiled.Fields, []string{field}) {
		return field
	}
	return "$env[" + strconv.Quote(field) + "]"
}
