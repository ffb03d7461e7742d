package session

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
	"github.com/graphferry/graphferry/internal/neo4j/statement"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// statements runs a job's Cypher.
type statements struct {
	db      *bolt.DB
	journal *journal.Journal
	schema  *schema.Schema

	// alone has the statements of before and after that manage transactions or the schema.
	alone map[string]bool
	// queries has those that could be checked before their rows were read.
	queries map[*job.Query]*statement.Prepared
}

// IsQueryResult implements target.Statements.
func (*statements) IsQueryResult(reader graph.RowReader) bool {
	_, ok := graph.As[statement.QueryResult](reader)
	return ok
}

// Check implements target.Statements.
func (s *statements) Check(ctx context.Context, spec *job.Job, except []string) error {
	s.alone = map[string]bool{}
	for _, text := range slices.Concat(spec.Before, spec.After) {
		explained, err := statement.Explain(ctx, s.db, statement.Plain(text, nil))
		if err != nil {
			return fmt.Errorf("%s: %w", spec.Path, err)
		}
		s.alone[text] = statement.NeedsOwnTransactions(text, explained)
	}
	s.queries = map[*job.Query]*statement.Prepared{}
	for _, query := range spec.Queries {
		if slices.Contains(except, query.Source) {
			continue
		}
		prepared, err := statement.Prepare(statement.ForRows{Cypher: query.Cypher}, nil)
		if err != nil {
			return fmt.Errorf("%s: %w", query.At, err)
		}
		if _, err := statement.Explain(ctx, s.db, prepared); err != nil {
			return fmt.Errorf("%s: %w", query.At, err)
		}
		s.queries[query] = prepared
	}
	return nil
}

func (s *statements) run(ctx context.Context, text string, step int) (target.Effect, error) {
	if !s.alone[text] {
		return s.journal.RunStatement(ctx, text, step)
	}
	effect, err := s.journal.RunAlone(ctx, text, step)
	if err != nil {
		return effect, err
	}
	return effect, s.schema.Refresh(ctx)
}

// RunQuery implements target.Statements.
func (s *statements) RunQuery(ctx context.Context, query *job.Query, step int, rows graph.RowReader, options pipeline.Options) (target.Effect, error) {
	prepared, err := s.prepare(ctx, query, step, rows, options.Tally)
	usage, ok := errors.AsType[*graph.UsageError](err)
	if ok {
		return target.Effect{}, usage.Err // Data has been written by now.
	}
	if err != nil {
		return target.Effect{}, err
	}
	if err := prepared.FitTo(ctx, s.db, options.Tally.Warn); err != nil {
		return target.Effect{}, err
	}
	return prepared.Iterate(ctx, s.journal, step, rows, options)
}

func (s *statements) prepare(ctx context.Context, query *job.Query, step int, rows graph.RowReader, tally *pipeline.Tally) (*statement.Prepared, error) {
	prepared := s.queries[query]
	switch {
	case prepared == nil:
		return statement.PrepareFor(ctx, s.db, rows, statement.ForRows{Cypher: query.Cypher}, tally)
	case step == state.Unmarked:
		return prepared, nil
	}
	// The constraints are there now, so this is the time for warnings about the plan.
	return prepared, statement.ExplainBatched(ctx, s.db, prepared, tally)
}
