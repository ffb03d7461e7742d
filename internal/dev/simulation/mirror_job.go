package simulation

import "slices"

// The names that belong to others, whatever the job.
const (
	// theirs is a property, a label and a relationship type that others add to the job's nodes.
	theirs = "theirs"
	// place is the label of nodes that others make and delete, and that the job's relationships may lead to.
	place = "Place"
	// tag is the label of nodes that only the job's relationships create.
	tag = "Tag"
	// otherTenant is the constant of another job that writes the same labels.
	otherTenant = "other"
)

var tableNames = []string{"s", "t"}

// jobDrawer draws a mirror's job. All its labels have one key: k, and maybe part and tenant.
type jobDrawer struct {
	dice
	composite, tenanted bool
	// labels are those that a mapping of nodes names in its text.
	labels []string
	// The mappings of nodes may give labels from the data, the extra label X and the property code.
	fromData, givesX, givesCode bool
}

func (d dice) mirrorJob(source Source) (text string, tenanted bool) {
	j := &jobDrawer{dice: d, composite: d.oneIn(5), tenanted: d.oneIn(4)}
	var nodes, relationships []row
	for range 1 + d.IntN(3) {
		nodes = append(nodes, j.node())
	}
	for range d.IntN(4) {
		relationships = append(relationships, j.relationship())
	}
	sources := row{}
	for _, mapping := range slices.Concat(nodes, relationships) {
		name := mapping["source"].(string)
		if sources[name] == nil {
			sources[name] = j.source(source, name)
		}
	}
	job := row{"mirror": true, "sources": sources, "nodes": nodes}
	if relationships != nil {
		job["relationships"] = relationships
	}
	return yamlOf(job), j.tenanted
}

func (j *jobDrawer) source(source Source, name string) row {
	spec := source.Spec(name)
	if !j.oneIn(4) {
		spec["cursor"] = "v"
	}
	return spec
}

// mapping returns what nodes and relationships share, and the fields that can be a key.
func (j *jobDrawer) mapping() (mapping row, keyFields []string) {
	mapping = row{"source": pick(j.dice, tableNames...)}
	mapping["properties"] = pick[any](j.dice, []string{"p"}, []string{}, []string{"p", "home"}, "all", row{"n": row{"field": "n", "type": "integer"}})
	if j.oneIn(4) {
		mapping["where"] = "b != 1"
	}
	if !j.oneIn(5) {
		return mapping, []string{"id", "id", "a", "b"}
	}
	mapping["each"] = "list"
	if mapping["properties"] == "all" {
		mapping["properties"] = []string{"p"}
	}
	return mapping, []string{"item", "item", "id"}
}

func (j *jobDrawer) key(field string) row {
	key := row{"k": field}
	if j.composite {
		key["part"] = "half"
	}
	if j.tenanted {
		key["tenant"] = row{"value": "own"}
	}
	return key
}

func (j *jobDrawer) node() row {
	node, fields := j.mapping()
	node["key"] = j.key(pick(j.dice, slices.DeleteFunc(fields, func(field string) bool { return field == "a" })...))
	if j.oneIn(5) {
		node["label"], j.fromData = row{"field": "kind"}, true
	} else {
		label := pick(j.dice, "A", "A", "B")
		node["label"], j.labels = label, append(j.labels, label)
	}
	switch j.IntN(8) {
	case 0:
		node["extra_labels"], j.givesX = []any{"X"}, true
	case 1, 2:
		node["extra_labels"] = []any{row{"field": "rank"}}
	case 3:
		node["properties"], j.givesCode = row{"code": "a"}, j.givesCode || node["label"] == "A"
	}
	return node
}

func (j *jobDrawer) relationship() row {
	relationship, fields := j.mapping()
	relationship["type"] = pick[any](j.dice, "R", "R", "S", row{"field": "kind"})
	relationship["start"], relationship["end"] = j.end(pick(j.dice, "id", "id", "b")), j.end(pick(j.dice, append(fields, "a")...))
	if relationship["type"] == "S" {
		relationship["key"] = row{"half": "half"}
		if relationship["properties"] == "all" {
			relationship["properties"] = []string{"p"}
		}
	}
	return relationship
}

func (j *jobDrawer) end(field string) row {
	absent := pick(j.dice, "skip", "skip", "skip", "reject")
	choice := j.IntN(12)
	switch {
	case choice == 0 || choice > 4 && j.labels == nil && !j.fromData:
		return row{"label": tag, "key": row{"k": field}, "missing": "create"}
	case choice == 1:
		return row{"label": place, "key": row{"k": field}, "missing": "skip"}
	case choice <= 3 && j.givesX:
		return row{"label": "X", "key": j.key(field), "missing": "skip"}
	case choice <= 3 && j.givesCode:
		return row{"label": "A", "key": row{"code": field}, "missing": absent}
	case j.fromData && (choice <= 6 || j.labels == nil):
		return row{"label": pick[any](j.dice, "C", row{"field": "kind"}), "key": j.key(field), "missing": "skip"}
	}
	return row{"label": pick(j.dice, j.labels...), "key": j.key(field), "missing": pick(j.dice, absent, absent, "create")}
}

// mostRows bounds the ids of rows, and so the keys that they refer to.
const mostRows = 6

// mirrorRow draws a row's values, but for its id and its cursor.
func (d dice) mirrorRow() row {
	key := func() int64 { return int64(d.IntN(mostRows)) }
	list := []any{}
	for range d.IntN(3) {
		list = append(list, key())
	}
	return row{
		"a": pick[any](d, key(), key(), key(), nil), "b": int64(d.IntN(3)), "half": int64(d.IntN(4) / 3), "list": list,
		"p": pick[any](d, "x", "y", nil), "n": pick(d, "1", "2"), "kind": pick(d, "C", "C", "D"), "rank": pick[any](d, "Gold", "Tin", nil),
		"home": pick[any](d, row{"city": "Graz"}, row{"city": "Linz", "zip": int64(4020)}, row{}, nil),
	}
}
