// Package neo4jschema reads a database's indexes and constraints.
package neo4jschema

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Listing is a database's schema, without the lookup indexes, the indexes behind constraints, and all that is on the
// bookkeeping label.
type Listing struct {
	// Rules are the constraints and then the indexes, each by name. Those of 4.4 are in their later form.
	Rules []*graph.SchemaRule
	// Omissions tell of all that Rules lacks, Failed and Dependent included.
	Omissions []Omission
	// Failed are the indexes that the server could not build.
	Failed []FailedIndex
	// Populating names the indexes among Rules that are still being built.
	Populating []string
	// Dependent are the constraints on properties that are part of a graph type.
	Dependent []*graph.SchemaRule
}

// Omission is a part of a schema that no rule describes.
type Omission struct {
	// Rule has its name, and its labels or types. It is nil for what concerns the whole graph.
	Rule    *graph.SchemaRule
	Warning string
}

// FailedIndex is an index in the state FAILED.
type FailedIndex struct {
	Rule   *graph.SchemaRule
	Reason string
}

// Read returns the rules of [List], and the warnings of its omissions.
func Read(ctx context.Context, db *bolt.DB) (rules []*graph.SchemaRule, warnings []string, err error) {
	listing, err := List(ctx, db)
	for _, omission := range listing.Omissions {
		warnings = append(warnings, omission.Warning)
	}
	return listing.Rules, warnings, err
}

// List reads a database's schema.
func List(ctx context.Context, db *bolt.DB) (Listing, error) {
	var l Listing
	if err := l.read(ctx, db); err != nil {
		return Listing{}, fmt.Errorf("reading the schema of %s: %w", db, err)
	}
	return l, nil
}

func (l *Listing) read(ctx context.Context, db *bolt.DB) error {
	version := neo4jversion.Of(db.Version())
	showConstraints := "SHOW CONSTRAINTS YIELD * ORDER BY name"
	if version.Major >= 2026 {
		showConstraints = cypher.Version25 + showConstraints // Only there do the rows say what is part of a graph type.
	}
	constraints, err := db.Read(ctx, showConstraints, nil)
	if err != nil {
		return err
	}
	indexes, err := db.Read(ctx, "SHOW INDEXES YIELD * ORDER BY name WHERE type <> 'LOOKUP'", nil)
	if err != nil {
		return err
	}
	indexes = slices.DeleteFunc(indexes, isBehindConstraint)
	if version.Before(5, 0) {
		constraints, indexes = l.withoutBTrees(constraints), l.withoutBTrees(indexes)
	}
	for _, row := range constraints {
		l.addConstraint(row)
	}
	for _, row := range indexes {
		l.addIndex(row)
	}
	if slices.ContainsFunc(constraints, isDependent) {
		return l.omitGraphType(ctx, db)
	}
	return nil
}

// row is one of SHOW INDEXES or SHOW CONSTRAINTS.
type row = map[string]any

func isBehindConstraint(index row) bool {
	return index["owningConstraint"] != nil || index["uniqueness"] == "UNIQUE" // The latter is 4.4's.
}

// isDependent reports whether a constraint is part of an element type, so that no statement of its own creates it.
func isDependent(constraint row) bool {
	return constraint["classification"] == "dependent" || constraint["createStatement"] == nil
}

func isBookkeeping(rule *graph.SchemaRule) bool {
	return !rule.OnRelationships && slices.Contains(rule.Tokens, cypher.BookkeepingLabel)
}

func (l *Listing) addConstraint(constraint row) {
	rule, fault := ruleOf(constraint, constraintKinds)
	switch {
	case isBookkeeping(rule):
	case isDependent(constraint):
		if fault == "" {
			l.Dependent = append(l.Dependent, rule)
		}
	case fault != "":
		l.omit(rule, "the constraint %s is left out, because %s; to create it, run: %s", rule.Name, fault, constraint["createStatement"])
	default:
		l.Rules = append(l.Rules, rule)
	}
}

func (l *Listing) addIndex(index row) {
	rule, fault := ruleOf(index, indexKinds)
	if isBookkeeping(rule) {
		return
	}
	if index["state"] == "FAILED" {
		reason := failureReason(graph.Text(index["failureMessage"]))
		l.Failed = append(l.Failed, FailedIndex{rule, reason})
		fault = fmt.Sprintf("the server failed to build it (%s)", reason)
	}
	if fault != "" {
		l.omit(rule, "the index %s is left out, because %s; to create it, run: %s", rule.Name, fault, index["createStatement"])
		return
	}
	if index["state"] == "POPULATING" {
		l.Populating = append(l.Populating, rule.Name)
	}
	l.Rules = append(l.Rules, rule)
}

var javaException = regexp.MustCompile(`^[\w.]+(Exception|Error): `)

// failureReason returns an index's failureMessage without its Java trace.
func failureReason(message string) string {
	first, _, _ := strings.Cut(strings.TrimSpace(message), "\n")
	return strings.TrimRight(javaException.ReplaceAllString(first, ""), ". \r")
}

func (l *Listing) omitGraphType(ctx context.Context, db *bolt.DB) error {
	rows, err := db.Read(ctx, cypher.Version25+"SHOW CURRENT GRAPH TYPE YIELD specification", nil)
	if err != nil {
		return err
	}
	for _, graphType := range rows {
		l.omit(nil, "the graph type is left out, with the constraints that depend on it; to set it, run: %sALTER CURRENT GRAPH TYPE SET %s",
			cypher.Version25, graphType["specification"])
	}
	return nil
}

func (l *Listing) omit(rule *graph.SchemaRule, format string, args ...any) {
	l.Omissions = append(l.Omissions, Omission{rule, fmt.Sprintf(format, args...)})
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
func ruleOf(row row, kinds map[string]graph.SchemaKind) (rule *graph.SchemaRule, fault string) {
	kind := graph.Text(row["type"])
	for _, prefix := range []string{"NODE_", "RELATIONSHIP_", "PROPERTY_"} {
		kind = strings.TrimPrefix(kind, prefix)
	}
	rule = &graph.SchemaRule{
		Name: graph.Text(row["name"]), Kind: kinds[kind], OnRelationships: row["entityType"] == "RELATIONSHIP",
		Tokens: texts(row["labelsOrTypes"]), Properties: texts(row["properties"]), PropertyType: graph.Text(row["propertyType"]),
	}
	options, _ := row["options"].(map[string]any)
	config, _ := options["indexConfig"].(map[string]any)
	if len(config) > 0 {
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
