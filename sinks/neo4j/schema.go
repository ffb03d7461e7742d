package neo4j

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// schema is the database's indexes and constraints, as far as this run knows them.
type schema struct {
	db    *bolt.DB
	tally *pipeline.Tally
	rules []*graph.SchemaRule
	// timeTreeReady says that the constraint of the time tree has been seen to.
	timeTreeReady bool
}

func readSchema(ctx context.Context, db *bolt.DB, tally *pipeline.Tally) (*schema, error) {
	s := &schema{db: db, tally: tally}
	return s, persist(ctx, 0, func() (err error) {
		s.rules, _, err = neo4jschema.Read(ctx, db)
		return classify(ctx, err)
	})
}

func isUniqueness(rule *graph.SchemaRule) bool {
	return rule.Kind == graph.UniqueConstraint || rule.Kind == graph.KeyConstraint
}

func isConstraint(rule *graph.SchemaRule) bool {
	return strings.HasSuffix(string(rule.Kind), "constraint")
}

// isWithin reports whether a rule is on a space's label, and on some or all of its key.
func isWithin(rule *graph.SchemaRule, space plan.Space) bool {
	return !rule.OnRelationships && slices.Equal(rule.Tokens, []string{space.Label}) &&
		!slices.ContainsFunc(rule.Properties, func(name string) bool { return !slices.Contains(space.Key, name) })
}

// isUnique reports whether a constraint keeps two nodes from having one key in a space.
func (s *schema) isUnique(space plan.Space) bool {
	return slices.ContainsFunc(s.rules, func(rule *graph.SchemaRule) bool { return isUniqueness(rule) && isWithin(rule, space) })
}

// indexOn returns the plain index on exactly a space's key, or nil.
func (s *schema) indexOn(space plan.Space) *graph.SchemaRule {
	for _, rule := range s.rules {
		if rule.Kind == graph.RangeIndex && isWithin(rule, space) && len(rule.Properties) == len(space.Key) {
			return rule
		}
	}
	return nil
}

// constrains reports whether a constraint, other than on the step's own key, could refuse one of its changes. Which
// rows are bad then depends on their order.
func (s *schema) constrains(step *plan.Step) bool {
	return slices.ContainsFunc(s.rules, func(rule *graph.SchemaRule) bool {
		if !isConstraint(rule) || rule.OnRelationships != (step.Relationship != nil) {
			return false
		}
		on, key := rule.Tokens[0], step.KeyNames()
		if !step.Tokens[on] || step.Extras[on] {
			return step.Extras[on]
		}
		if step.Node != nil && step.Merges() && isUniqueness(rule) && slices.Equal(slices.Sorted(slices.Values(rule.Properties)), key) {
			return false
		}
		return !isUniqueness(rule) || slices.ContainsFunc(rule.Properties, func(name string) bool {
			return step.PropertyNames[name] || slices.Contains(key, name)
		})
	})
}

// meet creates the constraints and indexes that a plan needs. If it may not, it says which are missing.
func (s *schema) meet(ctx context.Context, needs []plan.Need, mayCreate bool) error {
	created := false
	for _, need := range needs {
		rule, index := need.Rule(), s.indexOn(need.Space)
		statement := cypher.SchemaStatement(rule, true)
		ownIndex := index != nil && index.Name == plan.Need{Space: need.Space}.Rule().Name
		switch {
		case s.isUnique(need.Space) || index != nil && (!need.Unique || !mayCreate):
			continue
		case !mayCreate:
			s.tally.Warn(fmt.Sprintf("finding %s nodes by %s has no index, so it scans them all; cure it with: %s", need.Label, strings.Join(need.Key, ", "), statement))
			continue
		case index != nil && !ownIndex:
			s.tally.Warn(fmt.Sprintf("the index %s stands in the way of a uniqueness constraint, so another writer could double a %s node; drop it and run the job again", index.Name, need.Label))
			continue
		case ownIndex:
			if err := s.change(ctx, "DROP INDEX "+cypher.Name(index.Name)+" IF EXISTS"); err != nil {
				return err
			}
		}
		s.tally.Begin("creating "+rule.Name, nil)
		if err := s.change(ctx, statement); err != nil {
			return explainNeed(need, err)
		}
		s.rules, created = append(s.rules, rule), true
	}
	if !created {
		return nil
	}
	return s.await(ctx)
}

// change runs a schema statement that is safe to repeat. Another process may be making the same change.
func (s *schema) change(ctx context.Context, statement string) error {
	return persist(ctx, 0, func() error {
		_, err := s.db.Query(ctx, statement, nil)
		if strings.HasSuffix(boltfault.Code(err), "Schema.EquivalentSchemaRuleAlreadyExists") {
			return nil
		}
		return classify(ctx, err)
	})
}

func (s *schema) await(ctx context.Context) error {
	s.tally.Begin("waiting for indexes", nil)
	_, err := ask(ctx, s.db, "CALL db.awaitIndexes(86400)", nil)
	return err
}

func explainNeed(need plan.Need, err error) error {
	cure := "have an administrator run that statement, or give --no-constraints"
	if strings.HasSuffix(boltfault.Code(err), "Schema.ConstraintCreationFailed") {
		key := strings.Join(keyOf("n", need.Space), ", ")
		cure = fmt.Sprintf("if nodes share a key, find them with MATCH (n%s) WITH [%s] AS key, count(*) AS nodes WHERE nodes > 1 RETURN key, nodes and merge them, or give --no-constraints",
			cypher.Labels(need.Label), key)
	}
	return fmt.Errorf("the job's keys need %s, which failed: %w; %s", cypher.SchemaStatement(need.Rule(), false), err, cure)
}

// adopt creates a graph's rules. One that this edition or this database has no room for is reported.
func (s *schema) adopt(ctx context.Context, rules []*graph.SchemaRule) error {
	if len(rules) == 0 {
		return nil
	}
	s.tally.Begin("creating indexes and constraints", nil)
	refused := map[*graph.SchemaRule]bool{}
	for _, rule := range rules {
		statement := cypher.SchemaStatement(rule, true)
		err := cypher.CheckRule(rule)
		if err == nil {
			err = s.change(ctx, statement)
		}
		if code := boltfault.Code(err); err != nil && (strings.Contains(err.Error(), "Enterprise Edition") || strings.HasSuffix(code, "AlreadyExists")) {
			s.tally.Warn(fmt.Sprintf("the %s %s was left out: %v", rule.Kind, rule.Name, err))
			refused[rule] = true
		} else if err != nil {
			return fmt.Errorf("%s failed: %w", statement, err)
		}
	}
	now, err := readSchema(ctx, s.db, s.tally)
	if err != nil {
		return err
	}
	s.rules = now.rules
	for _, rule := range rules {
		if !refused[rule] && !slices.ContainsFunc(s.rules, func(r *graph.SchemaRule) bool {
			return (r.Name == rule.Name || rule.Name == "") && r.Kind == rule.Kind && slices.Equal(r.Tokens, rule.Tokens) && slices.Equal(r.Properties, rule.Properties)
		}) {
			s.tally.Warn(fmt.Sprintf("the %s %s was left out: the database has another of that name, or the same under another name", rule.Kind, rule.Name))
		}
	}
	return s.await(ctx)
}
