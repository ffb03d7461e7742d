package neo4jschema

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/indexoptions"
)

// withoutBTrees translates 4.4's constraints, or its indexes: RANGE takes the place of BTREE. A database that was readied
// for an upgrade has both on the same properties, which later releases can't, so there the BTREE is left out.
func (l *Listing) withoutBTrees(rows []row) (translated []row) {
	for _, old := range rows {
		if !isBTree(old) {
			translated = append(translated, old)
			continue
		}
		later := maps.Clone(old)
		delete(later, "options")
		if later["type"] == "BTREE" {
			later["type"] = "RANGE"
		}
		rule, _ := ruleOf(old, nil)
		twin := slices.IndexFunc(rows, func(other row) bool { return !isBTree(other) && doSame(other, later) })
		if twin >= 0 {
			l.omit(rule, "%s is left out, because its BTREE would become a RANGE index, which %s has already", rule.Name, rows[twin]["name"])
			continue
		}
		chosen := indexoptions.Chosen(rule.Config)
		if len(chosen) > 0 {
			l.omit(rule, "the options %s of %s are left out, because its BTREE becomes a RANGE index; a POINT index takes them", graph.Text(chosen), rule.Name)
		}
		translated = append(translated, later)
	}
	return translated
}

// isBTree reports whether an index is one, or a constraint has one behind it.
func isBTree(r row) bool {
	options, _ := r["options"].(map[string]any)
	provider := graph.Text(options["indexProvider"])
	return r["type"] == "BTREE" || strings.HasPrefix(provider, "native-btree") || strings.HasPrefix(provider, "lucene+native")
}

func doSame(a, b row) bool {
	return !slices.ContainsFunc([]string{"type", "entityType", "labelsOrTypes", "properties"}, func(column string) bool {
		return !reflect.DeepEqual(a[column], b[column])
	})
}
