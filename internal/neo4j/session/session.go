// Package session makes a Neo4j database a target of the engine.
package session

import (
	"context"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/elements"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
)

// Target is a database as a target.Target.
type Target struct{ *bolt.DB }

// Session is a target.Session.
type Session struct {
	*journal.Journal
	*elements.Store
	*statements
}

// Begin implements target.Target.
func (t Target) Begin(ctx context.Context, options target.Options) (target.Session, error) {
	j, err := journal.Open(ctx, t.DB, options)
	if err != nil {
		return nil, err
	}
	s, err := schema.Read(ctx, t.DB, options.Tally)
	if err != nil {
		found, _ := j.Stored()
		return nil, j.End(ctx, err, found.IfLasting())
	}
	return &Session{j, elements.New(t.DB, j, s), &statements{db: t.DB, journal: j, schema: s}}, nil
}

// RunStatement implements target.Statements.
func (s *Session) RunStatement(ctx context.Context, text string, step int) (target.Effect, error) {
	return s.run(ctx, text, step)
}

// Peek implements target.Target.
func (t Target) Peek(ctx context.Context, name string) (state.Job, error) {
	if name == "" {
		return state.Job{}, nil
	}
	entries, err := journal.List(ctx, t.DB, name)
	if len(entries) == 0 {
		return state.Job{}, err
	}
	return entries[0].Job, nil
}
