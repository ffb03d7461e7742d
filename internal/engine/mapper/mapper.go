package mapper

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/expression"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline/job"
)

// mapper does what node and relationship mappers share.
type mapper struct {
	spec       *job.Mapping
	warn       func(string)
	each       *each
	where      *value
	key        []property
	properties []property
	// values lists every value of the mapping.
	values []*value
	// storable is nil if values are stored as they are.
	storable func(name string, value any) any

	scope scope
	// arena backs the keys and properties of one row's elements.
	arena []Property
	// names holds the current element's property names, once it has any that come from the data.
	names  map[string]bool
	asText map[string]bool

	flattened                           Flattened
	warnedOfFlattened, warnedOfEmptyKey bool
}

type property struct {
	name  string
	value *value
	// inKey says that the key has a property of this name too.
	inKey bool
}

func newMapper(spec *job.Mapping, warn func(string)) *mapper {
	if warn == nil {
		warn = func(string) {}
	}
	m := &mapper{spec: spec, warn: warn, names: map[string]bool{}, asText: map[string]bool{}}
	if spec.Each != "" {
		m.each = newEach(spec, warn)
	}
	if spec.Where != "" {
		m.where = m.compile(job.Value{Expr: spec.Where, At: spec.WhereAt})
	}
	m.key = m.compileKey(spec.Key)
	for _, p := range spec.Properties.List {
		m.properties = append(m.properties, property{p.Name, m.compile(p.Value), slices.Contains(spec.KeyNames(), p.Name)})
	}
	return m
}

func (m *mapper) compile(spec job.Value) *value {
	v := newValue(spec, m.spec.Each != "", m.warn)
	m.values = append(m.values, v)
	return v
}

func (m *mapper) compileKey(spec job.Key) (key []property) {
	for _, p := range spec {
		key = append(key, property{name: p.Name, value: m.compile(p.Value)})
	}
	slices.SortFunc(key, func(a, b property) int { return cmp.Compare(a.name, b.name) })
	return key
}

// StoreAs sets the function that gives each key and property the form that the target stores.
func (m *mapper) StoreAs(storable func(name string, value any) any) { m.storable = storable }

func (m *mapper) stored(name string, value any) any {
	if m.storable == nil {
		return value
	}
	return m.storable(name, value)
}

var noItem = []item{{}}

// begin starts on a row and returns its items.
func (m *mapper) begin(row graph.Row) ([]item, error) {
	m.scope.row, m.arena = row, m.arena[:0]
	if m.each == nil {
		return noItem, nil
	}
	return m.each.of(row)
}

// run calls add for each of the row's items that where selects. For keys only, it counts an item as selected if where
// fails, and goes on after an error, so that the caller learns of every element that the row may stand for.
func (m *mapper) run(row graph.Row, keysOnly bool, add func(keysOnly bool) error) error {
	items, first := m.begin(row)
	for i := range items {
		m.scope.item = &items[i]
		selected, err := m.selects()
		if selected || err != nil && keysOnly {
			err = add(keysOnly)
		}
		if err != nil && m.each != nil {
			err = fmt.Errorf("%s: %w", m.scope.item, err)
		}
		first = cmp.Or(first, err)
		if first != nil && !keysOnly {
			break
		}
	}
	return first
}

func (m *mapper) selects() (bool, error) {
	if m.where == nil {
		return true, nil
	}
	result, err := m.where.eval(&m.scope)
	selected := false
	if err == nil {
		selected, err = expression.Holds(result)
	}
	if err != nil {
		return false, fmt.Errorf("where: %w", err)
	}
	return selected, nil
}

// since returns what the arena has gained, in a slice that can't grow into what comes later.
func (m *mapper) since(start int) []Property {
	if start == len(m.arena) {
		return nil
	}
	return m.arena[start:len(m.arena):len(m.arena)]
}

// evalKey returns a key, or else the first of its properties that is null.
func (m *mapper) evalKey(parts []property) (key []Property, null *property, err error) {
	start := len(m.arena)
	for i := range parts {
		part := &parts[i]
		result, err := part.value.eval(&m.scope)
		switch {
		case err != nil:
			return nil, nil, fmt.Errorf("the key %s: %w", part.name, err)
		case result == nil:
			return nil, part, nil
		case !usableAsKey(result):
			return nil, nil, fmt.Errorf("the key %s, from %s, can't be %s", part.name, part.value.origin(), describe(result))
		case result == "" && !m.warnedOfEmptyKey:
			m.warnedOfEmptyKey = true
			m.warn(fmt.Sprintf(`%s: the key %s is an empty text in %s, and all rows with that key name one element; if it means no value, give the source null: [""]`,
				m.spec.At, part.name, m.scope.row.Origin))
		}
		m.arena = append(m.arena, Property{part.name, m.stored(part.name, result)})
	}
	return m.since(start), nil, nil
}

// ownKey returns the key of the element itself, which must have no null.
func (m *mapper) ownKey() ([]Property, error) {
	key, null, err := m.evalKey(m.key)
	if null != nil {
		return nil, fmt.Errorf("the key %s, from %s, is null; give it a default, or leave such rows out with where", null.name, null.value.origin())
	}
	return key, err
}

// usableAsKey reports whether a value can be stored, and then found again by comparing.
func usableAsKey(result any) bool {
	switch v := result.(type) {
	case string, int64:
		return true
	case float64:
		return !math.IsNaN(v)
	case graph.Point:
		return !math.IsNaN(v.X) && !math.IsNaN(v.Y) && !math.IsNaN(v.Z)
	case []any:
		return graph.Storable(v) && !slices.ContainsFunc(v, func(item any) bool { return !usableAsKey(item) })
	}
	return graph.Storable(result)
}

func isScalar(result any) bool {
	kind := graph.KindOf(result)
	return kind != graph.KindList && kind != graph.KindMap && kind != graph.KindInvalid
}

// evalProperties returns the element's properties outside its key.
func (m *mapper) evalProperties(key []Property) ([]Property, error) {
	start, unusual := len(m.arena), m.spec.Properties.All
	if unusual {
		if err := m.takeAll(); err != nil {
			return nil, err
		}
	}
	for i := range m.properties {
		p := &m.properties[i]
		result, err := p.value.eval(&m.scope)
		if err == nil {
			err = m.take(p.name, result)
		}
		if err != nil {
			return nil, fmt.Errorf("the property %s: %w", p.name, err)
		}
		_, flattened := result.(map[string]any)
		unusual = unusual || flattened || p.inKey
	}
	if unusual {
		if err := m.checkNames(start, key); err != nil {
			return nil, err
		}
	}
	m.removeFlattened(start, key)
	return m.since(start), nil
}

// take adds a value to the arena, flattened.
func (m *mapper) take(name string, result any) error {
	result = m.stored(name, result)
	if isScalar(result) {
		m.arena = append(m.arena, Property{name, result})
		return nil
	}
	err := graph.Flatten(name, result,
		func(name string, flat any) { m.arena = append(m.arena, Property{name, flat}) },
		func(name string) {
			const mostWarnings = 100 // Names may come from the data.
			if !m.asText[name] && len(m.asText) < mostWarnings {
				m.asText[name] = true
				m.warn(fmt.Sprintf("the property %s has a list that Neo4j can't store, so it is written as JSON text", name))
			}
		})
	if err == nil {
		m.flattened.learn(name, result)
	}
	return err
}

// takeAll adds every field of the row, or under each of the item, but for those that the key takes under their own name.
func (m *mapper) takeAll() error {
	row := m.scope.row
	if m.each != nil {
		fields, ok := m.scope.item.value.(map[string]any)
		if !ok {
			return fmt.Errorf("with each, properties: all takes the item's fields, but the item is %s", describe(m.scope.item.value))
		}
		row = graph.Row{Values: fields}
	}
	for _, name := range row.Names() {
		if slices.ContainsFunc(m.key, func(part property) bool { return part.takes(name, row.Values, m.each != nil) }) {
			continue
		}
		if err := m.take(name, row.Values[name]); err != nil {
			return err
		}
	}
	return nil
}

// takes reports whether a property is just the field with this name, of the item or of the row.
func (p property) takes(name string, fields map[string]any, ofItem bool) bool {
	if p.value.Field == "" || (p.value.fields[0].relative != nil) != ofItem {
		return false
	}
	f := p.value.fields[0]
	if ofItem {
		return *f.relative == relative{rest: name} && p.name == name
	}
	_, exact := fields[f.path]
	if !exact && f.column != "" {
		return p.name == f.path && name == f.column
	}
	return p.name == f.path && name == f.path
}

// checkNames vets the properties from start on, and takes out those that only repeat the key.
func (m *mapper) checkNames(start int, key []Property) error {
	clear(m.names)
	kept := m.arena[:start]
	for _, p := range m.arena[start:] {
		i := slices.IndexFunc(key, func(part Property) bool { return part.Name == p.Name })
		if i >= 0 {
			if p.Value != nil && !reflect.DeepEqual(p.Value, key[i].Value) {
				return fmt.Errorf("the property %s is %s, but the key %[1]s is %[3]s; rename one of them",
					p.Name, describe(p.Value), describe(key[i].Value))
			}
			continue
		}
		if err := cypher.CheckName(p.Name); err != nil {
			return fmt.Errorf("a property can't be called %.80q: %w", p.Name, err)
		}
		if m.names[p.Name] {
			return fmt.Errorf("two fields give the property %.80q once maps are flattened; list the properties under names of their own", p.Name)
		}
		m.names[p.Name], kept = true, append(kept, p)
	}
	m.arena = kept
	return nil
}
