package cypher

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// While a script runs, its nodes carry a label and an id by which its relationships find them.
const (
	helperLabel      = "_GraphferryReplay"
	helperID         = "_graphferry_id"
	helperConstraint = "graphferry_unfinished_replay"

	// cleanupSize is how many nodes one statement takes the helpers from.
	cleanupSize = 10000
)

const dropHelperConstraint = "DROP CONSTRAINT " + helperConstraint

var removeHelpers = fmt.Sprintf("MATCH (n:%[1]s) WITH n LIMIT %[3]d REMOVE n:%[1]s, n.%[2]s", helperLabel, helperID, cleanupSize)

func createHelperConstraint(ifNotExists bool) string {
	return cypher.SchemaStatement(&graph.SchemaRule{
		Name: helperConstraint, Kind: graph.UniqueConstraint, Tokens: []string{helperLabel}, Properties: []string{helperID},
	}, ifNotExists)
}

// action is what a statement does with each row.
type action uint8

const (
	createNode         action = iota // a row begins with the node's id,
	mergeNode                        // and here its first columns are its key
	createRelationship               // a row begins with the ids of the ends,
	mergeRelationship
	addParallel // and here goes on with the relationship's number among its equals
)

func (a action) onNodes() bool { return a == createNode || a == mergeNode }

// lead is how many values a row has before its columns.
func (a action) lead() int {
	return [...]int{createNode: 1, mergeNode: 1, createRelationship: 2, mergeRelationship: 2, addParallel: 3}[a]
}

// column is a property in one form. Rows hold only what a shell can evaluate by itself, so a temporal, a point,
// a vector or a UUID travels as its function's argument.
type column struct {
	name     string
	function graph.Kind // KindInvalid for a value that needs none
	isList   bool       // the function applies to each item
	// coordinates is the type of a vector's.
	coordinates graph.CoordinateType
}

func columnFor(name string, value any) column {
	list, isList := value.([]any)
	if len(list) > 0 {
		value = list[0]
	}
	vector, isVector := value.(graph.Vector)
	if isVector {
		return column{name: name, function: graph.KindVector, coordinates: vector.Type()}
	}
	kind := graph.KindOf(value)
	if graph.KindDate <= kind && kind <= graph.KindPoint || kind == graph.KindUUID {
		return column{name: name, function: kind, isList: isList}
	}
	return column{name: name}
}

func (c column) expression(position int) string {
	cell := fmt.Sprintf("row[%d]", position)
	switch {
	case c.function == graph.KindInvalid:
		return cell
	case c.function == graph.KindVector:
		return fmt.Sprintf("vector(%[1]s, size(%[1]s), %[2]s)", cell, c.coordinates)
	case c.isList:
		return fmt.Sprintf("[x IN %s | %s(x)]", cell, c.function)
	}
	return fmt.Sprintf("%s(%s)", c.function, cell)
}

// shape is all that a statement says, apart from its rows.
type shape struct {
	action  action
	tokens  []string // the labels, the key's first; or the type
	keySize int      // the number of columns in the key
	columns []column
}

// language returns what must stand before the statement: only Cypher 25 has the functions vector and uuid.
func (s shape) language() string {
	if slices.ContainsFunc(s.columns, func(c column) bool { return c.function == graph.KindVector || c.function == graph.KindUUID }) {
		return cypher.Version25
	}
	return ""
}

// text returns the statement from the point where its rows have been named.
func (s shape) text() string {
	const ends = "MATCH (a:" + helperLabel + " {" + helperID + ": row[0]}) MATCH (b:" + helperLabel + " {" + helperID + ": row[1]}) "
	const id = helperID + ": row[0]"
	var labels strings.Builder
	for _, token := range s.tokens {
		labels.WriteString(":" + cypher.ReadableName(token))
	}
	fields := s.fields(s.keySize, len(s.columns))
	switch s.action {
	case createNode:
		return fmt.Sprintf("AS row CREATE (n%s:%s %s)", &labels, helperLabel, braces(slices.Insert(fields, 0, id)))
	case mergeNode:
		return fmt.Sprintf("AS row MERGE (n:%s %s) SET n%s:%s, n += %s", cypher.ReadableName(s.tokens[0]), braces(s.fields(0, s.keySize)),
			&labels, helperLabel, braces(slices.Insert(fields, 0, id)))
	case createRelationship:
		return fmt.Sprintf("AS row %sCREATE (a)-[r%s %s]->(b)", ends, &labels, braces(fields))
	case mergeRelationship:
		return fmt.Sprintf("AS row %sMERGE (a)-[r%s]->(b) SET r += %s", ends, &labels, braces(fields))
	default:
		// A value that differs from itself is NaN, or holds one.
		const equal = "size(keys(old)) = size(keys(p)) AND all(k IN keys(p) WHERE old[k] = p[k] OR old[k] <> old[k] AND p[k] <> p[k])"
		return fmt.Sprintf("AS row %[1]sWITH row, a, b, %[3]s AS p WHERE COUNT { (a)-[old%[2]s]->(b) WHERE %[4]s } < row[2] CREATE (a)-[r%[2]s]->(b) SET r = p",
			ends, &labels, braces(fields), equal)
	}
}

// fields returns the entries of a property map for a range of columns. A row fills at most one column of a name.
func (s shape) fields(from, to int) []string {
	var names []string
	forms := map[string][]string{}
	for i, c := range s.columns[from:to] {
		if forms[c.name] == nil {
			names = append(names, c.name)
		}
		forms[c.name] = append(forms[c.name], c.expression(s.action.lead()+from+i))
	}
	fields := make([]string, len(names))
	for i, name := range names {
		expression := strings.Join(forms[name], ", ")
		if len(forms[name]) > 1 {
			expression = "coalesce(" + expression + ")"
		}
		fields[i] = cypher.ReadableName(name) + ": " + expression
	}
	return fields
}

func braces(fields []string) string { return "{" + strings.Join(fields, ", ") + "}" }
