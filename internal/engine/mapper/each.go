package mapper

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
)

// What a mapping with each can read besides the row's fields.
const (
	itemName   = "item"
	indexName  = "$index"
	parentName = "$parent"
	// everyItem is the step of a path that enters a list which is itself an item of a list.
	everyItem = "*"
)

// item is a value that each leads to, or one on the way there.
type item struct {
	value any
	// index is its position in its list. A value that is in no list has 0.
	index int
	// parent holds it. That is the row for the first step of a path, and nil for the row.
	parent *item
	// step is the part of the path that leads here from the parent.
	step string
}

// String names the item for a message, as in "item 2 of parts in item 1 of lines".
func (i *item) String() string {
	place := fmt.Sprintf("item %d of %s", i.index+1, i.step)
	if i.parent.parent == nil {
		return place
	}
	return place + " in " + i.parent.String()
}

// each finds a row's items.
type each struct {
	// list is the path or the expression.
	list  *value
	items []item
	// found says that the last row had the path, even if it led to no items.
	found bool
}

func newEach(spec *job.Mapping, warn func(string)) *each {
	return &each{list: newValue(listOf(spec), false, warn)}
}

// listOf returns the value that a mapping's each names.
func listOf(spec *job.Mapping) job.Value {
	if spec.EachIsExpr {
		return job.Value{Expr: job.Expr(spec.Each), At: spec.EachAt}
	}
	return job.Value{Field: spec.Each, At: spec.EachAt}
}

// of returns the items of a row, which are valid until the next call.
func (e *each) of(row graph.Row) ([]item, error) {
	e.items, e.found = e.items[:0], false
	top := &item{value: row.Values}
	if e.list.Field != "" && e.follow(top, e.list.Field) {
		e.found = true
		return e.items, nil
	}
	list, err := e.list.eval(&scope{row: row}) // A path may still name a column in another case.
	e.spread(top, e.list.Field+string(e.list.Expr), list, "")
	return e.items, err
}

// follow adds the items at a path below holder, and reports whether the path is there. A name may itself hold dots;
// the longest that leads somewhere wins.
func (e *each) follow(holder *item, path string) bool {
	list, isList := holder.value.([]any)
	if isList {
		step, rest, _ := strings.Cut(path, ".")
		return step == everyItem && e.spread(holder, step, list, rest)
	}
	fields, _ := holder.value.(map[string]any)
	for end := len(path); end >= 0; end = strings.LastIndexByte(path[:end], '.') {
		inner, present := fields[path[:end]]
		if present && e.enter(holder, path[:end], inner, strings.TrimPrefix(path[end:], ".")) {
			return true
		}
	}
	return false
}

// enter follows the rest of a path from a field's value. A number there picks one item of a list.
func (e *each) enter(holder *item, step string, value any, rest string) bool {
	next, beyond, _ := strings.Cut(rest, ".")
	_, isList := value.([]any)
	if isList {
		picked, present := descend(value, next)
		if present {
			return e.enter(holder, step+"."+next, picked, beyond)
		}
	}
	return e.spread(holder, step, value, rest)
}

// spread takes each item of a list, or follows the rest of the path from it. As in UNWIND, null has no items, and any
// other value that is not a list is one.
func (e *each) spread(holder *item, step string, value any, rest string) (found bool) {
	list, isList := value.([]any)
	if !isList && value != nil {
		list = []any{value}
	}
	e.items = slices.Grow(e.items, len(list))
	for i, inner := range list {
		if rest == "" {
			e.items = append(e.items, item{inner, i, holder, step})
		} else if e.follow(&item{inner, i, holder, step}, rest) {
			found = true
		}
	}
	return found || rest == ""
}

// relative is a path that starts at the current item, or at one that holds it.
type relative struct {
	// up counts the steps towards the row.
	up int
	// isIndex asks for the position. Otherwise rest is the path within the value, or empty for all of it.
	isIndex bool
	rest    string
}

// parseRelative returns nil for a path that starts at the row.
func parseRelative(path string) *relative {
	first, rest, _ := strings.Cut(path, ".")
	if path == itemName || first == itemName && rest != "" {
		return &relative{rest: rest}
	}
	r := &relative{rest: path}
	for first == parentName {
		r.up, r.rest = r.up+1, rest
		first, rest, _ = strings.Cut(rest, ".")
	}
	r.isIndex = r.rest == indexName
	if r.up == 0 && !r.isIndex {
		return nil
	}
	return r
}

// start returns the item at which the path starts, or nil if that would be above the row.
func (r *relative) start(current *item) *item {
	for i := 0; i < r.up && current != nil; i++ {
		current = current.parent
	}
	return current
}

func (r *relative) get(current *item) (value any, present bool) {
	from := r.start(current)
	switch {
	case from == nil, r.isIndex && from.parent == nil:
		return nil, false
	case r.isIndex:
		return int64(from.index), true
	case r.rest == "":
		return from.value, true
	default:
		return descend(from.value, r.rest)
	}
}
