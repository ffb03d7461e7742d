package schema

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Adopt creates a graph's rules. One that this edition or this database has no room for is reported.
func (s *Schema) Adopt(ctx context.Context, rules []*graph.SchemaRule) error {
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
	if err := s.Refresh(ctx); err != nil {
		return err
	}
	for _, rule := range rules {
		if !refused[rule] && !slices.ContainsFunc(s.rules, func(r *graph.SchemaRule) bool {
			return (r.Name == rule.Name || rule.Name == "") && r.Kind == rule.Kind && slices.Equal(r.Tokens, rule.Tokens) && slices.Equal(r.Properties, rule.Properties)
		}) {
			s.tally.Warn(fmt.Sprintf("the %s %s was left out: the database has another of that name, or the same under another name", rule.Kind, rule.Name))
		}
	}
	return s.await(ctx)
}
