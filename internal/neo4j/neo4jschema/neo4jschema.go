// Package neo4jschema reads a database's indexes and constraints.
package neo4jschema

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Read returns the constraints and then the indexes, each by name, and a warning for each that no rule can describe.
// It leaves out the lookup indexes, the indexes behind constraints, and all that is on the bookkeeping label.
func Read(ctx context.Context, db *bolt.DB) (rules []*graph.SchemaRule, warnings []string, err error) {
	for _, list := range []struct {
		what, statement string
		kinds           map[string]graph.SchemaKind
	}{
		{"constraint", "SHOW CONSTRAINTS YIELD * ORDER BY name", constraintKinds},
		{"index", "SHOW INDEXES YIELD * ORDER BY name WHERE type <> 'LOOKUP' AND owningConstraint IS NULL", indexKinds},
	} {
		rows, err := db.Read(ctx, list.statement, nil)
		if err != nil {
			return nil, nil, fmt.Errorf("reading the schema of %s: %w", db, err)
		}
		for _, row := range rows {
			rule, fault := ruleOf(row, list.kinds)
			switch {
			case !rule.OnRelationships && slices.Contains(rule.Tokens, cypher.BookkeepingLabel):
			case fault != "":
				warnings = append(warnings, fmt.Sprintf("the %s %s is left out, because %s; to create it, run: %s",
					list.what, rule.Name, fault, graph.Text(row["createStatement"])))
			default:
				rules = append(rules, rule)
			}
		}
	}
	return rules, warnings, nil
}

var indexKinds = map[string]graph.SchemaKind{
	"RANGE": graph.RangeIndex, "TEXT": graph.TextIndex, "POINT": graph.PointIndex,
	"FULLTEXT": graph.FulltextIndex, "VECTOR": graph.VectorIndex,
}

// constraintKinds is keyed by the type without its prefixes, which differ between Cypher 5 and 25.
var constraintKinds = map[string]graph.SchemaKind{
	"UNIQUENESS": graph.UniqueConstraint, "KEY": graph.KeyConstraint,
	"EXISTENCE": graph.ExistsConstraint, "TYPE": graph.TypeConstraint,
}

// ruleOf reads a row of SHOW INDEXES or SHOW CONSTRAINTS. The fault says why the rule would not be the same.
func ruleOf(row map[string]any, kinds map[string]graph.SchemaKind) (rule *graph.SchemaRule, fault string) {
	kind := graph.Text(row["type"])
	for _, prefix := range []string{"NODE_", "RELATIONSHIP_", "PROPERTY_"} {
		kind = strings.TrimPrefix(kind, prefix)
	}
	rule = &graph.SchemaRule{
		Name: graph.Text(row["name"]), Kind: kinds[kind], OnRelationships: row["entityType"] == "RELATIONSHIP",
		Tokens: texts(row["labelsOrTypes"]), Properties: texts(row["properties"]), PropertyType: graph.Text(row["propertyType"]),
	}
	options, _ := row["options"].(map[string]any)
	if config, _ := options["indexConfig"].(map[string]any); len(config) > 0 {
		rule.Config = config
	}
	switch {
	case rule.Kind == "":
		return rule, "graphferry does not know the type " + graph.Text(row["type"])
	case rule.Kind == graph.VectorIndex && len(rule.Tokens)+len(rule.Properties) > 2:
		return rule, "graphferry carries only vector indexes of one label or type and one property"
	}
	if err := cypher.CheckRule(rule); err != nil {
		return rule, err.Error()
	}
	return rule, ""
}

func texts(value any) []string {
	items, _ := value.([]any)
	var list []string
	for _, item := range items {
		list = append(list, graph.Text(item))
	}
	return list
}
