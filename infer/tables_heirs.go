package infer

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// findAncestors tells each table which of the others it inherits from, nearest first.
func findAncestors(tables []*table) {
	byName := map[[2]string]*table{}
	for _, t := range tables {
		byName[[2]string{t.Schema, t.Name}] = t
	}
	for _, t := range tables {
		for queue := slices.Clone(t.Parents); len(queue) > 0; queue = queue[1:] {
			parent := byName[queue[0]]
			if parent != nil && !slices.Contains(t.ancestors, parent) {
				t.ancestors = append(t.ancestors, parent)
				queue = append(queue, parent.Parents...)
			}
		}
	}
}

// labelHeirs gives the rows of each table the labels of the tables that it inherits from.
//
// A label with a key has a uniqueness constraint, and a mirror owns all nodes that have both. So an heir can take such
// a label only as its first, together with that key. PostgreSQL does not keep keys unique across heirs, so that is checked.
func labelHeirs(ctx context.Context, snapshot *sqldb.Snapshot, tables []*table, o sources.Options) error {
	repeats := map[*table]bool{}
	for _, t := range tables {
		if t.node == nil || !t.HasHeirs || t.Key() == nil {
			continue
		}
		var err error
		repeats[t], err = snapshot.KeyRepeatsInHeirs(ctx, t.Table)
		if err != nil {
			return err
		}
	}
	heirs := slices.DeleteFunc(slices.Clone(tables), func(t *table) bool { return t.node == nil || t.ancestors == nil })
	slices.SortStableFunc(heirs, func(a, b *table) int { return len(a.ancestors) - len(b.ancestors) })
	for _, t := range heirs {
		t.labelAsHeir(repeats, o)
		t.warnOfUndeclaredKeys(o)
	}
	return nil
}

// labelAsHeir is called for a table after its ancestors.
func (t *table) labelAsHeir(repeats map[*table]bool, o sources.Options) {
	for _, ancestor := range slices.Backward(t.ancestors) {
		switch {
		case ancestor.node == nil:
		case ancestor.Key() == nil || ancestor.node.label != ancestor.label:
			t.node.extraLabels = append(t.node.extraLabels, name{text: ancestor.label})
		case !repeats[ancestor] && t.canTakeKeyOf(ancestor):
			t.takeKeyOf(ancestor)
		default:
			t.node.notes.warn(o, "The rows of %s don't get the label %s of %s, which it inherits from: that table's key does not identify them.", t, ancestor.label, ancestor)
		}
	}
}

func (t *table) canTakeKeyOf(ancestor *table) bool {
	return t.node.label == t.label && (!t.referred || slices.Equal(t.Key(), ancestor.Key()))
}

func (t *table) takeKeyOf(ancestor *table) {
	t.source.options.RowKey = ""
	t.node.label, t.node.key, t.node.properties = ancestor.label, same(ancestor.Key()...), t.fieldsBut(ancestor.Key())
	t.node.extraLabels = append(t.node.extraLabels, name{text: t.label})
	t.node.notes = slices.Clone(t.notes)
	t.node.notes.add("%s inherits from %s, so its rows have that label and key, and their own label too.", t, ancestor)
}

// warnOfUndeclaredKeys tells of the ancestors' foreign keys, which PostgreSQL does not pass on.
func (t *table) warnOfUndeclaredKeys(o sources.Options) {
	for _, ancestor := range t.ancestors {
		for _, key := range ancestor.ForeignKeys {
			if !slices.ContainsFunc(t.ForeignKeys, func(own *sqldb.ForeignKey) bool { return slices.Equal(own.Columns, key.Columns) }) {
				t.node.notes.warn(o, "The foreign key %s of %s stays a property in %s, which inherits the column and not the constraint.", key.Name, ancestor, t)
			}
		}
	}
}
