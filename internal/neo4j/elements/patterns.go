package elements

import (
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// The writer's statements are static Cypher over lists of positional values. These functions write the parts that read
// list[first], list[first+1] and so on as the values of the given names.

func positional(format string, names []string, list string, first int) []string {
	parts := make([]string, len(names))
	for i, name := range names {
		parts[i] = fmt.Sprintf(format, cypher.Name(name), fmt.Sprintf("%s[%d]", list, first+i))
	}
	return parts
}

// propertyMap returns " {a: r[0], b: r[1]}", or nothing for no names.
func propertyMap(names []string, list string, first int) string {
	if len(names) == 0 {
		return ""
	}
	return " {" + strings.Join(positional("%s: %s", names, list, first), ", ") + "}"
}

// nodePattern returns "(n:Label {key: r[0]})".
func nodePattern(variable string, naming plan.Naming, list string, first int) string {
	return "(" + variable + cypher.Labels(naming.Label) + propertyMap(naming.Key, list, first) + ")"
}

// nodeByID finds the node whose id is list[0]. Ids are reused, so unless the naming is plan.ByID, the node must also
// have the naming's label, and the key that follows the id. That test stands apart from the MATCH, or the planner would
// use the index. It passes on the variables in carried.
func nodeByID(variable string, naming plan.Naming, list, carried string) string {
	match := fmt.Sprintf("MATCH (%s) WHERE id(%[1]s) = %s[0]\n", variable, list)
	if naming.ID() == plan.ByID.ID() {
		return match
	}
	tests := append([]string{variable + cypher.Labels(naming.Label)}, positional(variable+".%s = %s", naming.Key, list, 1)...)
	return match + fmt.Sprintf("WITH %s, %s, %s AS same WHERE same\n", carried, variable, strings.Join(tests, " AND "))
}

// keyOf returns "n.a" and so on, for the properties of a naming's key.
func keyOf(variable string, naming plan.Naming) (expressions []string) {
	for _, name := range naming.Key {
		expressions = append(expressions, variable+"."+cypher.Name(name))
	}
	return expressions
}

// storedKey returns the names of a naming's key as the database has them: none for plan.ByID.
func storedKey(naming plan.Naming) []string {
	if naming.ID() == plan.ByID.ID() {
		return nil
	}
	return naming.Key
}

// appendValues appends graph values as the driver's.
func appendValues(dst, values []any) []any {
	for _, value := range values {
		dst = append(dst, boltvalue.To(value))
	}
	return dst
}
