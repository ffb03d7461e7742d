package schema

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/indexoptions"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Adoption creates the rules that come with a graph. It asks the server what it takes, and not a table of releases and
// editions: a rule that is refused is weakened and tried again, or left out.
type Adoption struct {
	schema *Schema
	// lose hears of each rule that is weakened or left out.
	lose func(warning string)

	made []*graph.SchemaRule
	// broken has an error for each constraint that the data breaks.
	broken []error
}

// Adopt begins an adoption.
func (s *Schema) Adopt(lose func(warning string)) *Adoption { return &Adoption{schema: s, lose: lose} }

// All is [Adoption.Add] for each rule, and then [Adoption.Finish].
func (a *Adoption) All(ctx context.Context, rules []*graph.SchemaRule) error {
	for _, rule := range rules {
		if err := a.Add(ctx, rule); err != nil {
			return err
		}
	}
	return a.Finish(ctx)
}

// Add creates a rule, or as much of it as the server takes.
func (a *Adoption) Add(ctx context.Context, given *graph.SchemaRule) error {
	if err := cypher.CheckRule(given); err != nil {
		return err
	}
	a.schema.tally.Begin("creating indexes and constraints", nil)
	rule := *given
	for {
		statement := cypher.SchemaStatement(&rule, true)
		err := a.schema.change(ctx, a.languageFor(&rule)+statement)
		refusal, _ := errors.AsType[*neo4j.Neo4jError](err)
		option := blamedOption(refusal, rule.Config)
		switch {
		case err == nil:
			a.made = append(a.made, &rule)
			a.warnOfWeakening(given, &rule)
			return nil
		case needsEnterprise(refusal) && rule.Kind == graph.KeyConstraint:
			rule.Kind = graph.UniqueConstraint
		case needsEnterprise(refusal):
			a.leaveOut(given, onlyEnterprise)
			return nil
		case option != "" && given.Config[option] != nil:
			rule.Config = indexoptions.Without(rule.Config, option)
		case cannotTake(refusal):
			reason, _, _ := strings.Cut(refusal.Msg, "\n")
			a.leaveOut(given, fmt.Sprintf("this server refuses %s (%.200s)", statement, reason))
			return nil
		case strings.HasSuffix(boltfault.Code(err), "Schema.ConstraintCreationFailed"):
			a.broken = append(a.broken, fmt.Errorf("%s failed: %w", statement, err))
			return nil
		default:
			return fmt.Errorf("%s failed: %w", statement, err)
		}
	}
}

// languageFor returns the prefix for a constraint on a type that Cypher 5 lacks.
func (a *Adoption) languageFor(rule *graph.SchemaRule) string {
	isRecent := strings.Contains(rule.PropertyType, "VECTOR") || strings.Contains(rule.PropertyType, "UUID")
	if isRecent && !neo4jversion.Of(a.schema.db.Version()).Before(5, 27) {
		return cypher.Version25
	}
	return ""
}

const onlyEnterprise = "only Enterprise Edition has such constraints"

func needsEnterprise(refusal *neo4j.Neo4jError) bool {
	return refusal != nil && strings.Contains(refusal.Msg, "requires Neo4j Enterprise Edition")
}

// cannotTake reports whether the server refuses a rule for what it is, whatever the data and whoever asks.
func cannotTake(refusal *neo4j.Neo4jError) bool {
	return refusal != nil && (strings.HasSuffix(refusal.Code, "AlreadyExists") || slices.Contains([]string{
		"Neo.ClientError.General.InvalidArguments",
		"Neo.ClientError.Statement.ArgumentError",
		"Neo.ClientError.Statement.RuntimeUnsupportedError",
		"Neo.ClientError.Statement.SyntaxError",
		"Neo.ClientError.Statement.TypeError",
		"Neo.DatabaseError.Statement.ExecutionFailed",
	}, refusal.Code))
}

// blamedOption returns the option whose name a refusal quotes, or else whose value, as for an unknown analyzer.
func blamedOption(refusal *neo4j.Neo4jError, options map[string]any) string {
	if !cannotTake(refusal) {
		return ""
	}
	names := slices.Sorted(maps.Keys(options))
	for _, name := range names {
		if strings.Contains(refusal.Msg, "'"+name+"'") {
			return name
		}
	}
	for _, name := range names {
		if strings.Contains(refusal.Msg, "'"+graph.Text(options[name])+"'") {
			return name
		}
	}
	return ""
}

func (a *Adoption) warnOfWeakening(given, made *graph.SchemaRule) {
	if made.Kind != given.Kind {
		a.lose(keyWeakened(given.Name))
	}
	dropped := maps.Clone(given.Config)
	maps.DeleteFunc(dropped, func(name string, _ any) bool { return made.Config[name] != nil })
	if len(dropped) > 0 {
		a.lose(fmt.Sprintf("the %s %s was made without the options %s, which this server does not take", given.Kind, given.Name, cypher.Literal(dropped)))
	}
}

func keyWeakened(name string) string {
	return fmt.Sprintf("the key constraint %s was made a uniqueness constraint, because only Enterprise Edition can demand that a property exists", name)
}

func (a *Adoption) leaveOut(rule *graph.SchemaRule, reason string) {
	a.lose(fmt.Sprintf("the %s %s was left out: %s", rule.Kind, rule.Name, reason))
}

// Finish waits for the indexes that have been added, and drops those that fail. Its error tells of each constraint that
// the data breaks. More rules may be added afterwards.
func (a *Adoption) Finish(ctx context.Context) error {
	made, broken := a.made, a.broken
	a.made, a.broken = nil, nil
	if len(made) == 0 {
		return errors.Join(broken...)
	}
	failedBefore := a.schema.failedIndexes()
	if err := a.schema.await(ctx, made); err != nil {
		return err
	}
	for _, rule := range made {
		if err := a.settle(ctx, rule, failedBefore); err != nil {
			return err
		}
	}
	return errors.Join(broken...)
}

// settle looks at what has come of a rule, since IF NOT EXISTS is silent about a clash, and an index fails later.
func (a *Adoption) settle(ctx context.Context, rule *graph.SchemaRule, failedBefore []*graph.SchemaRule) error {
	isRule := func(other *graph.SchemaRule) bool { return isMadeAs(rule, other) }
	if slices.ContainsFunc(a.schema.rules, isRule) {
		return nil
	}
	for _, failed := range a.schema.listing.Failed {
		if !isRule(failed.Rule) {
			continue
		}
		a.leaveOut(rule, fmt.Sprintf("the server failed to build it (%s); to create it, run: %s", failed.Reason, cypher.SchemaStatement(rule, false)))
		if slices.ContainsFunc(failedBefore, isRule) {
			return nil // It is not ours to drop.
		}
		return a.schema.change(ctx, "DROP INDEX "+cypher.Name(failed.Rule.Name)+" IF EXISTS")
	}
	a.leaveOut(rule, "the database has another of that name, or the same under another name")
	return nil
}
