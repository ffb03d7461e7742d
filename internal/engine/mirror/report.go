package mirror

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// ReportOwnership says what the job has begun to give, and what it has ceased to. A first run says nothing.
func (r *Reading) ReportOwnership() {
	for _, one := range r.abandoned {
		r.Tally.Warn(fmt.Sprintf("no mapping gives the %s%s any more, so they are left as they are; if they are to go: %s",
			one.Scope, narrowing(one.Scope), deleteStatement(one.Scope)))
	}
	if len(r.Owned) == 0 {
		return
	}
	for _, one := range r.claims.all {
		switch {
		case one.earlier == nil:
			r.Tally.Note(fmt.Sprintf("new in the source: %s", one.Scope))
		case one.isRetired():
			r.Tally.Note(fmt.Sprintf("gone from the source: %s", one.Scope))
		default:
			r.noteNames("new in the source", one, one.Properties, one.earlier.Properties)
			if r.changes == nil && one.given != nil && one.step.Len > 0 {
				r.noteNames("gone from the source", one, one.earlier.Properties, one.given.Properties)
			}
		}
	}
}

// noteNames notes the properties that one set has and the other lacks.
func (r *Reading) noteNames(news string, one *claim, has, lacks plan.Names) {
	const mostShown = 10
	names := slices.DeleteFunc(has.Sorted(), func(name string) bool { return lacks[name] })
	if len(names) > mostShown {
		names = append(names[:mostShown], fmt.Sprintf("and %d more", len(names)-mostShown))
	}
	if len(names) > 0 {
		r.Tally.Note(fmt.Sprintf("%s: %s of %s", news, strings.Join(names, ", "), one.Scope))
	}
}

// narrowing describes a scope's constants, after a space, or returns nothing.
func narrowing(scope plan.Scope) string {
	var names []string
	var values []any
	for i, name := range slices.Concat(scope.Start.Key, scope.End.Key, scope.Own.Key) {
		if scope.Constants[i] != nil {
			names, values = append(names, name), append(values, scope.Constants[i])
		}
	}
	return plan.DescribeProperties(names, values)
}

// deleteStatement returns Cypher that deletes a scope's elements.
func deleteStatement(scope plan.Scope) string {
	var text strings.Builder
	var tests []string
	constants := scope.Constants
	pattern := func(variable string, naming plan.Naming) string {
		for i, name := range naming.Key {
			test := variable + "." + cypher.ReadableName(name) + " IS NOT NULL"
			if constants[i] != nil {
				test = variable + "." + cypher.ReadableName(name) + " = " + cypher.Literal(constants[i])
			}
			tests = append(tests, test)
		}
		constants = constants[len(naming.Key):]
		return variable + ":" + cypher.ReadableName(naming.Label)
	}
	if scope.IsNode() {
		fmt.Fprintf(&text, "MATCH (%s)", pattern("e", scope.Own))
	} else {
		start, end := pattern("a", scope.Start), pattern("b", scope.End)
		fmt.Fprintf(&text, "MATCH (%s)-[%s]->(%s)", start, pattern("e", scope.Own), end)
	}
	return text.String() + " WHERE " + strings.Join(tests, " AND ") + " DETACH DELETE e"
}
