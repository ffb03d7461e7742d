package neo4j

import (
	"context"
	"maps"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// fitted runs a statement as far as this release and edition take it.
func (s *scriptRun) fitted(ctx context.Context, part cypher.Part) error {
	rule, isRule := cypher.ParseRule(part.Text)
	if isRule && s.open == nil {
		return s.adopt(ctx, rule, part.Line)
	}
	if err := s.finishAdoption(ctx); err != nil {
		return err
	}
	switch {
	case part.Exported && part.Text == cypher.AwaitIndexes:
		s.committed(pipeline.Counts{Committed: 1}, part.Line) // The adoption has waited, and only for the script's own.
		return nil
	case part.Exported && strings.HasPrefix(part.Text, cypher.Version25):
		return s.withRecentValues(ctx, part)
	case cypher.IsSchemaStatement(part.Text):
		return s.foreignRule(ctx, part)
	}
	return s.statement(ctx, part.Text, s.params, part.Line)
}

func (s *scriptRun) adopt(ctx context.Context, rule *graph.SchemaRule, line int64) error {
	if s.adoption == nil {
		found, err := schema.Read(ctx, s.db, s.tally)
		if err != nil {
			return err
		}
		s.adoption = found.Adopt(s.losses.add)
	}
	if err := s.adoption.Add(ctx, rule); err != nil {
		return err
	}
	s.committed(pipeline.Counts{Committed: 1}, line)
	return nil
}

// finishAdoption ends a run of rules, before anything else happens.
func (s *scriptRun) finishAdoption(ctx context.Context) error {
	adoption := s.adoption
	if adoption == nil {
		return nil
	}
	s.adoption = nil
	return adoption.Finish(ctx)
}

func (s *scriptRun) foreignRule(ctx context.Context, part cypher.Part) error {
	instead, warning := schema.ForCommunity(part.Text)
	if warning == "" || !schema.IsCommunity(ctx, s.db) {
		return s.statement(ctx, part.Text, s.params, part.Line)
	}
	if instead != "" {
		if err := s.statement(ctx, instead, s.params, part.Line); err != nil {
			return err
		}
	}
	s.losses.add(warning)
	return nil
}

// withRecentValues runs an export's statement that makes vectors or UUIDs.
func (s *scriptRun) withRecentValues(ctx context.Context, part cypher.Part) error {
	const head = "UNWIND $rows"
	text := strings.TrimPrefix(part.Text, cypher.Version25)
	rows, _ := s.params["rows"].([]any)
	rest, ok := strings.CutPrefix(text, head)
	if !ok {
		rows, rest, ok = cypher.CutUnwind(text)
	}
	if !ok {
		return s.statement(ctx, part.Text, s.params, part.Line)
	}
	rest, needsVersion25, err := s.values.Statement(rest, rows)
	if err != nil {
		return err
	}
	text = head + rest
	if needsVersion25 {
		text = cypher.Version25 + text
	}
	params := maps.Clone(s.params)
	params["rows"] = rows
	return s.statement(ctx, text, params, part.Line)
}
