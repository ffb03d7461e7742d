package infer

import (
	"cmp"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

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
		*n = slices.Clone(m.notes)
		n.add("The table %s only joins two rows, so it is a relationship.", m.name)
		m.explainClaim(ends[0], n)
		m.explainClaim(ends[1], n)
		if r.key != nil {
			n.add("Some pairs come more than once, so the key keeps their relationships apart.")
		}
	})
	m.link(r, m.name, joinedType(m.name, start.label, finish.label, ends[1].role()))
}
