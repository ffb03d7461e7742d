package job

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/typing/shape"
)

// value reads a field's path, or a map that says more.
func (d *decoder) value(n *yaml.Node) Value {
	value := Value{At: d.at(n)}
	if n.Kind == yaml.SequenceNode {
		d.fail(n, "a value must be a field, {field}, {expr} or {value}; a constant list is {value: [...]}")
		return value
	}
	if n.Kind != yaml.MappingNode {
		value.Field, _ = d.word(n, "the field's name")
		return value
	}
	given := d.object(n, &value, "a value")
	origins := slices.DeleteFunc(given, func(key string) bool { return key != "field" && key != "expr" && key != "value" })
	if len(origins) != 1 {
		d.fail(n, "a value needs exactly one of field, expr and value")
	}
	if value.Type == "" {
		if value.Format != "" {
			d.fail(n, "format needs a type, such as date")
		}
		return value
	}
	err := shape.CheckType(value.Type)
	if err == nil {
		_, err = shape.Convert(nil, value.Type, value.Format)
	}
	if err != nil {
		d.fail(n, "%v", err)
		return value
	}
	for _, constant := range []*any{&value.Constant, &value.Default} {
		*constant, err = shape.Convert(*constant, value.Type, value.Format)
		if err != nil {
			d.fail(n, "%v", err)
		}
	}
	return value
}

// name reads a label or a type, where plain text is the name itself.
func (d *decoder) name(n *yaml.Node, what string) Name {
	name, before := Name{Value{At: d.at(n)}}, len(d.problems)
	switch n.Kind {
	case yaml.MappingNode:
		name.Value = d.value(n)
	case yaml.SequenceNode:
		d.fail(n, "%s must be one name; a node's other labels go in extra_labels", what)
	default:
		name.Constant, _ = d.word(n, what)
	}
	if len(d.problems) > before || !name.IsConstant() {
		return name
	}
	check := cypher.CheckLabel
	if what == "type" {
		check = cypher.CheckName
	}
	text, ok := name.Static()
	if !ok {
		d.fail(n, "%s must be text", what)
	} else if err := check(text); err != nil {
		d.fail(n, "%s can't be %.80q: %v", what, text, err)
	}
	return name
}

func (d *decoder) key(n *yaml.Node) Key {
	key := d.properties(n, "key")
	if n.Kind != yaml.ScalarNode && len(n.Content) == 0 {
		d.fail(n, "key is empty")
	}
	slices.SortFunc(key, func(a, b Property) int { return cmp.Compare(a.Name, b.Name) })
	return key
}

// properties reads a map from property to value, or a list of fields.
func (d *decoder) properties(n *yaml.Node, what string) (list []Property) {
	seen := map[string]bool{}
	add := func(at *yaml.Node, name string, value Value) {
		if err := cypher.CheckName(name); err != nil {
			d.fail(at, "a property can't be called %.80q: %v", name, err)
		} else if seen[name] {
			d.fail(at, "%s names the property %q twice", what, name)
		}
		list, seen[name] = append(list, Property{name, value}), true
	}
	if n.Kind == yaml.MappingNode {
		for _, e := range d.entries(n, what) {
			if isEmpty(e.value) {
				d.fail(e.key, "the property %q has no value; to take the field of that name, write %[1]q: %[1]q", e.key.Value)
				continue
			}
			add(e.key, e.key.Value, d.value(e.value))
		}
		return list
	}
	for _, item := range d.items(n) {
		if item.Kind != yaml.ScalarNode {
			d.fail(item, "a list under %s holds only names of fields; to rename or convert one, make %[1]s a map", what)
			continue
		}
		field, ok := d.word(item, "the field's name")
		if ok {
			add(item, propertyFor(field), Value{Field: field, At: d.at(item)})
		}
	}
	return list
}

// propertyFor names the property of a listed field as flattening would: address.street gives address_street.
// $index gives index, and $parent.id gives parent_id.
func propertyFor(field string) string {
	if field == "$index" || strings.HasPrefix(field, "$parent.") {
		field = strings.NewReplacer("$index", "index", "$parent.", "parent.").Replace(field)
	}
	return strings.ReplaceAll(strings.TrimPrefix(field, "item."), ".", "_")
}
