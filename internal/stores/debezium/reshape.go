package debezium

import (
	"slices"
	"strings"
)

const snapshotCure = "have the connector take a new snapshot of the table"

// noteColumns takes an event's columns as the table's, and returns those that are gone.
func (h *History) noteColumns(e Event) (gone []string) {
	endsSnapshot := h.State.InSnapshot && !e.isSnapshot
	isSame := e.layout == h.layout && e.isSnapshot == h.State.InSnapshot
	h.layout, h.State.InSnapshot = e.layout, e.isSnapshot
	if isSame || h.State.Mixed {
		return nil
	}
	if !e.isSnapshot {
		h.State.Unstreamed = slices.DeleteFunc(h.State.Unstreamed, func(name string) bool { return slices.Contains(e.layout.names, name) })
	}
	for _, c := range h.State.Columns {
		if !slices.Contains(e.layout.names, c.Name) {
			gone = append(gone, c.Name)
		}
	}
	if endsSnapshot {
		h.State.Unstreamed = append(h.State.Unstreamed, gone...)
	}
	columns := h.columnsOf(e.layout)
	if h.State.Columns != nil && !slices.Equal(columns, h.State.Columns) {
		h.State.Generation++
	}
	h.State.Columns = columns
	return gone
}

// columnsOf returns a layout's columns, where what is new is of the next generation.
func (h *History) columnsOf(l *layout) (columns []Column) {
	next := h.State.Generation + 1
	if h.State.Columns == nil {
		next = 0
	}
	for _, c := range l.columns {
		if slices.Contains(h.State.Unstreamed, c.name) {
			continue
		}
		now := Column{Name: c.name, Type: c.typeName(), Added: next}
		i := slices.IndexFunc(h.State.Columns, func(known Column) bool { return known.Name == c.name })
		if i >= 0 {
			now.Added, now.Typed = h.State.Columns[i].Added, h.State.Columns[i].Typed
		}
		if i >= 0 && now.Type != h.State.Columns[i].Type {
			now.Typed = next
		}
		columns = append(columns, now)
	}
	return columns
}

// warnOfOlderRows says what may be wrong with rows whose last event is of an earlier generation.
func (h *History) warnOfOlderRows(generation int) {
	for _, c := range h.State.Columns {
		switch {
		case c.Added > generation:
			h.warnings.Say("the column " + c.Name + " is new or renamed, and is null in the rows that have not changed since; if they have a value, " + snapshotCure)
		case c.Typed > generation:
			h.warnings.Say("the column " + c.Name + " has a new type, and keeps its old value in the rows that have not changed since; " + snapshotCure)
		}
	}
}

func (h *History) warnOfUnstreamed() {
	if len(h.State.Unstreamed) > 0 {
		h.warnings.Say("the rows lack " + strings.Join(h.State.Unstreamed, ", ") + ", which the snapshot had and the changes do not: " +
			"that is so for a dropped column, and for a generated one of PostgreSQL")
	}
}

// warnOfDefaults says that nulls may have been replaced, unless the events show that they are not.
func (h *History) warnOfDefaults() {
	if h.State.KeepsNulls || h.layout == nil {
		return
	}
	for _, c := range h.layout.columns {
		if c.schema.Optional && c.schema.Default != nil {
			h.warnings.Say("the column " + c.name + " has its default in the place of null, unless the connector has " +
				"value.converter.replace.null.with.default=false, or for Avro value.converter.ignore.default.for.nullables=true")
		}
	}
}
