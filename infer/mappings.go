package infer

import (
	"cmp"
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
	*n = slices.Clone(m.records.notes)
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

func (m *mappings) addLinks() {
	if m.isCreated() {
		return
	}
	if m.holder != nil && m.parent().isNode() {
		m.addHolding()
	}
	for _, c := range m.claims {
		m.addClaim(c)
	}
	for _, c := range m.columns {
		isTexts := c.items != nil && c.items.kinds == 1<<graph.KindString && c.nested == nil && !c.opaque && c.lists == c.present
		if isTexts && m.holder == nil && m.claimOn(c) == nil {
			m.addTags(c)
		}
	}
}

// link adds a relationship for a field. Two fields never get one type between the same labels, which would merge them.
func (m *mappings) link(r *relationship, field, kind string) {
	ends, taker := [2]string{r.start.label, r.end.label}, [3]string{r.start.label, r.end.label, field}
	if m.types[ends] == nil {
		m.types[ends] = sqldb.Names{}
	}
	if m.typeOf[taker] == "" {
		m.typeOf[taker] = m.types[ends].Take(kind)
	}
	r.source, r.kind.text = m.source, m.typeOf[taker]
	m.relationships = append(m.relationships, r)
}

// addHolding links objects to their holder. For shared ones, it keeps what belongs to one copy.
func (m *mappings) addHolding() {
	v := viewOf(m.records, nil)
	r := &relationship{mapping: v.mapping(), start: v.endAt(m.parent(), m.part), end: v.endAt(m.records, m.part)}
	m.link(r, m.name, typeFor(words(labelFor(m.name))))
	if m.key == nil {
		return
	}
	for _, b := range v.positions(m.records) {
		b.property = freeName(m.entity, "position", each(r.properties, func(b binding) string { return b.property })...)
		r.properties = append(r.properties, b)
	}
	if m.lists > 0 && m.survey.store.Set(append(tupleOf(m.key...), m.holders)).Repeats() > 0 {
		r.key, r.properties = r.properties, nil
	}
	own := slices.DeleteFunc(m.properties(), func(c *column) bool {
		overruled := m.entity.members[0].holder == nil && m.entity.partial[c.name]
		return !m.entity.varying[c.name] && !overruled
	})
	for _, c := range own {
		r.properties = append(r.properties, v.bind(c))
	}
	if len(own) > 0 {
		r.notes = m.comment(func(n *notes) {
			n.add("The copies of one %s differ in %s, so each relationship keeps its own.", m.entity.label, namesOf(own))
		})
	}
}

// endOf returns the view and the end of a claim.
func (c *claim) endOf() (*view, end) {
	v, key := claimView(c)
	blanks := c.values.blanks > 0 || slices.ContainsFunc(c.columns, func(from *column) bool { return from.plain.blanks > 0 })
	label := cmp.Or(c.to.entity.label, c.to.entity.baseLabel())
	return v, end{label: label, key: key, skip: c.dangling() > 0 || blanks}
}

func (m *mappings) explainClaim(c *claim, n *notes) {
	n.add("%s", c.evidence())
	switch {
	case c.doubt != "":
		n.add("Doubtful, so left out: %s.", c.doubt)
		m.table.options.Notef("%s may refer to %s, but %s; the job that infer prints has it as a comment", c.subject(), c.to, c.doubt)
	case c.dangling() > 0:
		n.warn(m.table.options, "%d of the values in %s refer to nothing in %s, and give no relationship.", c.dangling(), c.subject(), c.to)
	}
}

func (m *mappings) addClaim(c *claim) {
	v, to := c.endOf()
	r := &relationship{mapping: v.mapping(), start: v.endAt(m.records, m.part), end: to}
	r.notes = m.comment(func(n *notes) { m.explainClaim(c, n) })
	if c.doubt == "" {
		m.link(r, namesOf(c.columns), typeFor(c.role()))
	} else if m.part == 0 {
		r.source, r.kind.text = m.source, typeFor(c.role())
		m.doubts = append(m.doubts, r)
	}
}

// role says what the target is to the records that refer to it.
func (c *claim) role() []string {
	first := c.columns[0]
	own := first.meaning.role
	isShort := len(own) == 1 && first.meaning.abbreviates(c.to.columns[0].owner.noun)
	if len(own) == 0 || isShort || len(c.columns) > 1 || c.hint == named || c.hint == likeKey && first.meaning.stem() == c.to.columns[0].meaning.stem() {
		return words(c.to.entity.baseLabel())
	}
	if !first.owner.table.hasHeader || c.isList() || len(role(first.name)) == 0 {
		return own
	}
	return role(first.bareName)
}

// addTags offers each text of a list as a node.
func (m *mappings) addTags(c *column) {
	base := labelFor(c.name)
	if m.tags[base] == "" {
		m.tags[base] = m.labels.Take(base)
	}
	v := viewOf(m.records, c)
	to := end{label: m.tags[base], key: []binding{{property: "name", field: "item"}}, create: true}
	r := &relationship{mapping: v.mapping(), start: v.endAt(m.records, m.part), end: to}
	r.notes = m.comment(func(n *notes) {
		n.add("Offered: each text in the list %s as a node. The list is also a property, so either can go.", c.name)
	})
	m.link(r, c.name, typeFor(words(base)))
}

// addJoin makes a relationship of each row.
func (m *mappings) addJoin() {
	ends := m.entity.ends
	v, start := ends[0].endOf()
	other, finish := ends[1].endOf()
	r := &relationship{mapping: v.mapping(other.conditions...), start: start, end: finish}
	joining := slices.Concat(ends[0].columns, ends[1].columns)
	if !m.survey.areUnique(joining) {
		r.key = slices.DeleteFunc(v.keyOf(m.records, m.part), func(b binding) bool { return slices.Contains(joining, m.byName[b.field]) })
	}
	for _, c := range m.columns {
		inKey := slices.ContainsFunc(r.key, func(b binding) bool { return b.property == c.name })
		if !inKey && !slices.Contains(joining, c) {
			r.properties = append(r.properties, v.bind(c))
		}
	}
	r.notes = m.comment(func(n *notes) {
		*n = slices.Clone(m.records.notes)
		n.add("The table %s only joins two rows, so it is a relationship.", m.name)
		m.explainClaim(ends[0], n)
		m.explainClaim(ends[1], n)
		if r.key != nil {
			n.add("Some pairs come more than once, so the key keeps their relationships apart.")
		}
	})
	m.link(r, m.name, joinedType(m.name, start.label, finish.label, ends[1].role()))
}
