package statement

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
)

const namePattern = "(`(?:[^`]|``)*`|[\\pL\\pN_]+)"

var (
	scanPattern     = regexp.MustCompile("^" + namePattern + "(?::" + namePattern + ")?")
	propertyPattern = regexp.MustCompile(namePattern + `\.` + namePattern)
)

// scanWarnings finds the nodes that a plan looks for by a property, with no index to do it.
func scanWarnings(plan neo4j.Plan) []string {
	var scans [][]string
	filtered := map[string][]string{}
	var walk func(neo4j.Plan)
	walk = func(step neo4j.Plan) {
		operator, _, _ := strings.Cut(step.Operator(), "@")
		details, _ := step.Arguments()["Details"].(string)
		switch operator {
		case "NodeByLabelScan", "AllNodesScan", "IntersectionNodeByLabelsScan":
			match := scanPattern.FindStringSubmatch(details)
			if match != nil {
				scans = append(scans, match)
			}
		case "Filter", "ValueHashJoin":
			for _, match := range propertyPattern.FindAllStringSubmatch(details, -1) {
				if !slices.Contains(filtered[match[1]], "n."+match[2]) {
					filtered[match[1]] = append(filtered[match[1]], "n."+match[2])
				}
			}
		}
		for _, child := range inputsOf(step) {
			walk(child)
		}
	}
	if plan != nil {
		walk(plan)
	}
	var warnings []string
	for _, scan := range scans {
		label, properties := scan[2], filtered[scan[1]]
		key := strings.Join(slices.Sorted(slices.Values(properties)), ", ")
		if len(properties) > 1 {
			key = "(" + key + ")"
		}
		switch {
		case key == "":
		case label == "":
			warnings = append(warnings, fmt.Sprintf("the statement scans all nodes for each row to find %s; give that node a label, with a constraint on the key", key))
		default:
			warnings = append(warnings, fmt.Sprintf("the statement scans all %s nodes for each row; cure it with: CREATE CONSTRAINT FOR (n:%[1]s) REQUIRE %s IS UNIQUE", label, key))
		}
	}
	return warnings
}
