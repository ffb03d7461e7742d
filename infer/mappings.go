package infer

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// drafter turns what a survey found into a job.
type drafter struct {
	*draft
	survey *survey
	labels sqldb.Names
	// tags holds the label for the texts of each list, by the list's noun.
	tags map[string]string
	// types holds the types that are taken between two labels, and typeOf the one that a field has taken.
	types  map[[2]string]sqldb.Names
	typeOf map[[3]string]string
}

func (s *survey) draft() *draft {
	entities := s.model()
	d := &drafter{
		draft: &draft{}, survey: s, labels: nameEntities(entities),
		tags: map[string]string{}, types: map[[2]string]sqldb.Names{}, typeOf: map[[3]string]string{},
	}
	taken := sqldb.Names{}
	for _, t := range s.tables {
		d.addSources(t, taken)
	}
	// A table's own rows come after any copies of them that are nested elsewhere, so that they win.
	isCopied := func(e *entity) bool { return e.members[0].holder == nil && len(e.members) > 1 }
	for _, e := range entities {
		members := e.members
		if isCopied(e) {
			members = slices.Concat(members[1:], members[:1])
		}
		for _, r := range members {
			d.addRecords(r)
		}
	}
	return d.draft
}

func (d *drafter) addSources(t *dataTable, taken sqldb.Names) {
	t.options.Types, t.options.Limit = maps.Collect(maps.All(t.options.Types)), 0
	t.typeAtSource()
	if len(t.options.Types) == 0 {
		t.options.Types = nil
	} else if len(t.options.Types) > len(t.typedByUser) && t.sampled {
		t.notes.add("Guessed: the types. A later value that does not fit its type is a bad row.")
	}
	if t.rows.key == nil && !t.isDocument() && !t.isQueue && t.options.RowKey == "" {
		t.options.RowKey = freeName(t.rows.entity, sqldb.RowKeyField)
	}
	for _, part := range t.parts {
		s := &source{name: taken.Take(t.name), origin: part.Location, options: t.options}
		s.options.Table = part.Table
		t.sources = append(t.sources, s)
	}
	t.sources[0].notes = t.notes
	d.sources = append(d.sources, t.sources...)
}

// isDocument reports whether the table is one record with no key, which wraps the real ones.
func (t *dataTable) isDocument() bool {
	return t.rows.count == 1 && t.rows.key == nil && !t.hasHeader && !t.sampled && len(t.rows.children()) > 0
}

// isNode reports whether the records become nodes. A document that holds nothing but others does not.
func (r *records) isNode() bool {
	return r.entity.ends == nil && (r.holder != nil || !r.table.isDocument() || len(r.properties()) > 0)
}

// properties returns the columns that are neither the key nor given whole by nested nodes.
func (r *records) properties() []*column {
	return slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool {
		isRowKey := r.holder == nil && c.name == r.table.options.RowKey && r.key == nil
		hasObjects := c.nested != nil || c.holdsTexts
		return slices.Contains(r.key, c) || isRowKey || c.censored || hasObjects && c.holdsOnlyObjects() && !r.isCreated()
	})
}

// holdsOnlyObjects reports whether nested records stand for all that is in a column, but for nulls.
func (c *column) holdsOnlyObjects() bool {
	return !c.opaque && c.plain.kinds == 0 && (c.items == nil || c.items.kinds == 1<<graph.KindList|1<<graph.KindNull)
}

// isCreated reports whether the records are messages that have no key, or lie within those.
func (r *records) isCreated() bool { return r.table.rows.key == nil && r.table.isQueue }

// freeName returns a name like the given one that none of an entity's fields has, nor any of the others.
func freeName(e *entity, name string, others ...string) string {
	taken := sqldb.Names{}
	for _, field := range slices.Concat(e.fieldNames(), others) {
		taken[field] = true
	}
	return taken.Take(name)
}

// keyOf reads the key of some records' nodes, in a mapping over them or what they hold. part is that of the table.
func (v *view) keyOf(r *records, part int) (key []binding) {
	e, t := r.entity, r.table
	add := func(b binding, name string) {
		b.property = freeName(e, name, each(key, func(b binding) string { return b.property })...)
		key = append(key, b)
	}
	switch {
	case r.key != nil:
		for i, c := range r.key {
			key = append(key, v.bind(c))
			key[i].property = e.members[0].key[i].name
		}
	case r.holder != nil:
		v.addOwnedKey(r, part, add)
	case t.isDocument():
		add(binding{constant: t.name}, "document")
	case !t.isQueue:
		key = same(t.options.RowKey)
		if len(t.parts) > 1 { // Equal rows of two parts have the same row key.
			add(binding{constant: strconv.Itoa(part + 1)}, "_part")
		}
	}
	return key
}

// addOwnedKey gives the key of objects with no id: their holder's key, their field if need be, and their position.
func (v *view) addOwnedKey(r *records, part int, add func(b binding, name string)) {
	holder := r.parent()
	if holder.isNode() {
		for _, b := range v.keyOf(holder, part) {
			name := b.property
			inherited := holder.key == nil && holder.holder != nil && !strings.HasPrefix(name, "position") && !strings.HasPrefix(name, "role")
			if !inherited && !isNamedAfter(name, holder.entity.label) {
				name = strings.Join(slices.Concat(words(holder.entity.label), words(name)), "_")
			}
			add(b, name)
		}
	}
	if !holder.isNode() && r.lists == 0 || slices.ContainsFunc(r.entity.members, func(other *records) bool { return other.name != r.name }) {
		add(binding{constant: r.name}, "role")
	}
	for _, b := range v.positions(r) {
		add(b, "position")
	}
}

func (v *view) endAt(r *records, part int) end {
	return end{label: r.entity.label, key: v.keyOf(r, part)}
}

// addRecords adds the mappings of some records, for each part of their table. Only the first part's have comments.
func (d *drafter) addRecords(r *records) {
	if r.isCreated() && r.holder != nil {
		return
	}
	for part, s := range r.table.sources {
		m := &mappings{drafter: d, records: r, part: part, source: s.name}
		switch {
		case r.entity.ends != nil:
			m.addJoin()
		case r.isNode():
			m.addNodes()
			m.addLinks()
		}
	}
}

// mappings adds those of some records in one source.
type mappings struct {
	*drafter
	*records
	part   int
	source string
}

// comment returns the notes that write adds. Those, and their warnings, are only for the first part.
func (m *mappings) comment(write func(n *notes)) (n notes) {
	if m.part == 0 {
		write(&n)
	}
	return n
}

func (m *mappings) newNode(v *view, conditions ...string) *node {
	n := &node{mapping: v.mapping(conditions...), label: m.entity.label, key: v.keyOf(m.records, m.part)}
	n.source = m.source
	m.nodes = append(m.nodes, n)
	return n
}

func (m *mappings) addNodes() {
	v := viewOf(m.records, nil)
	n := m.newNode(v)
	n.notes = m.comment(m.explainNode)
	for _, c := range m.properties() {
		isCopy := m.holder != nil && m.key != nil
		switch {
		case isCopy && m.entity.varying[c.name] && m.lists > 0 && !c.isText() && m.parent().isNode():
		case isCopy && m.entity.partial[c.name]:
			b := v.bind(c)
			extra := m.newNode(v, b.expression()+" != null")
			extra.properties = []binding{b}
			extra.notes = m.comment(func(n *notes) { n.add("Only some copies have %s, and the others must not remove it.", c.name) })
		default:
			n.properties = append(n.properties, v.bind(c))
		}
	}
	if m.holder == nil && (m.untidy || m.table.sampled && !m.table.hasHeader) {
		m.takeUnseenFields(n)
	}
}

// takeUnseenFields lets a table's nodes have fields that were not seen, if none needs a mapping of its own.
func (m *mappings) takeUnseenFields(n *node) {
	converts := func(b binding) bool { return b.kind != "" || b.expr != "" }
	n.all = len(m.properties())+len(m.key) == len(m.byName) && !slices.ContainsFunc(n.properties, converts)
	switch {
	case n.all:
	case m.untidy:
		n.notes.warn(m.table.options, "%s has more than %d fields, and the others are not written. To keep them, write properties: all.", m.records, mostFields)
	default:
		n.notes.add("A field that first comes after the sample is not listed, and so not written.")
	}
}

func (m *mappings) explainNode(n *notes) {
	*n = slices.Clone(m.notes)
	first := m.entity.members[0]
	switch {
	case m.holder == nil:
		m.explainKey(n)
		m.explainNoKey(n)
	case m.key != nil && m.records != first:
		n.add("The objects in %s are of one kind with %s, and shared by their %s.", m.records, first, namesOf(m.key))
	case m.key != nil:
		n.add("The objects in %s are shared by their %s: %d of them are %d nodes.", m.records, namesOf(m.key), m.count, m.key[0].plain.all().Distinct)
	case m.lists > 0:
		n.add("The objects in %s have no id of their own, so each is known by its holder and its position.", m.records)
	default:
		n.add("The objects in %s have no id of their own, so each is known by its holder.", m.records)
	}
	if m.holder != nil && m.key == nil && m.parent().holder != nil && m.parent().key != nil {
		n.add("Where the copies of a holder differ, the last wins.")
	}
}

func (m *mappings) explainNoKey(n *notes) {
	switch {
	case m.key != nil, m.table.isDocument():
	case m.table.isQueue:
		n.add("No field looks like a key, so each message makes a node. If you know a key, put it in the place of mode.")
	default:
		n.add("No field looks like a key. %s, which row_key adds, is a digest of a row's values and its number among equal rows, "+
			"so every row is kept and a second run adds none. A row that changes is a new node.", m.table.options.RowKey)
	}
}
