package cypher

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

var (
	indexKinds      = []graph.SchemaKind{graph.RangeIndex, graph.TextIndex, graph.PointIndex, graph.FulltextIndex, graph.VectorIndex}
	constraintKinds = []graph.SchemaKind{graph.UniqueConstraint, graph.KeyConstraint, graph.ExistsConstraint, graph.TypeConstraint}

	// typePattern admits the property types, such as LIST<STRING NOT NULL> | INTEGER and VECTOR<FLOAT32 NOT NULL>(3).
	typePattern = regexp.MustCompile(`^[A-Za-z]([A-Za-z0-9 <>|!]|\(\d+\))*$`)
)

// SchemaKinds returns the kinds of rule that [SchemaStatement] can write.
func SchemaKinds() []graph.SchemaKind { return slices.Concat(indexKinds, constraintKinds) }

// PortableFirst returns rules in the order for a script that may stop at the first refusal: last come the vector indexes,
// whose options differ between releases, and then the constraints that only Enterprise Edition has.
func PortableFirst(rules []*graph.SchemaRule) []*graph.SchemaRule {
	risks := map[graph.SchemaKind]int{graph.VectorIndex: 1, graph.KeyConstraint: 2, graph.ExistsConstraint: 2, graph.TypeConstraint: 2}
	return slices.SortedStableFunc(slices.Values(rules), func(a, b *graph.SchemaRule) int { return risks[a.Kind] - risks[b.Kind] })
}

// CheckRule reports why no statement creates a rule, which may have come from a file.
func CheckRule(rule *graph.SchemaRule) error {
	var errs []error
	switch {
	case !slices.Contains(SchemaKinds(), rule.Kind):
		errs = append(errs, fmt.Errorf("%q is no known kind of index or constraint", rule.Kind))
	case len(rule.Tokens) == 0 || len(rule.Properties) == 0:
		errs = append(errs, errors.New("it needs a label or type, and a property"))
	case rule.Kind == graph.TypeConstraint && !typePattern.MatchString(rule.PropertyType):
		errs = append(errs, fmt.Errorf("%q is not a property type", rule.PropertyType))
	}
	for _, name := range slices.Concat(rule.Tokens, rule.Properties) {
		errs = append(errs, CheckName(name))
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("index or constraint %q: %w", rule.Name, err)
	}
	return nil
}

// SchemaStatement returns the statement that creates a rule, on one line and with no semicolon. For a rule that fails
// [CheckRule] it returns one that the server refuses.
func SchemaStatement(rule *graph.SchemaRule, ifNotExists bool) string {
	isIndex := slices.Contains(indexKinds, rule.Kind)
	words := []string{"CREATE", "CONSTRAINT"}
	if isIndex {
		words[1] = strings.ToUpper(string(rule.Kind))
	}
	if rule.Name != "" {
		// A bare name could be taken for a keyword here.
		words = append(words, lineBreakEscaper.Replace(Name(rule.Name)))
	}
	if ifNotExists {
		words = append(words, "IF NOT EXISTS")
	}
	variable, pattern, entity := "n", "(n:%s)", "NODE"
	if rule.OnRelationships {
		variable, pattern, entity = "r", "()-[r:%s]-()", "RELATIONSHIP"
	}
	words = append(words, "FOR", fmt.Sprintf(pattern, joinNames("", rule.Tokens, "|")))
	properties := joinNames(variable+".", rule.Properties, ", ")
	switch {
	case rule.Kind == graph.FulltextIndex:
		words = append(words, "ON EACH", "["+properties+"]")
	case isIndex:
		words = append(words, "ON", "("+properties+")")
	case rule.Kind == graph.UniqueConstraint:
		words = append(words, "REQUIRE", "("+properties+")", "IS UNIQUE")
	case rule.Kind == graph.KeyConstraint:
		words = append(words, "REQUIRE", "("+properties+")", "IS", entity, "KEY")
	case rule.Kind == graph.ExistsConstraint:
		words = append(words, "REQUIRE", "("+properties+")", "IS NOT NULL")
	case rule.Kind == graph.TypeConstraint && typePattern.MatchString(rule.PropertyType):
		words = append(words, "REQUIRE", "("+properties+")", "IS ::", rule.PropertyType)
	}
	if len(rule.Config) > 0 {
		words = append(words, "OPTIONS", Literal(map[string]any{"indexConfig": rule.Config}))
	}
	return strings.Join(words, " ")
}

func joinNames(prefix string, names []string, separator string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = prefix + ReadableName(name)
	}
	return strings.Join(quoted, separator)
}
