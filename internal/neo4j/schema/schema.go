// Package schema creates the indexes and constraints that a job needs, and those that come with a graph.
package schema

import (
	"context"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// Schema is a database's indexes and constraints, as far as one run knows them.
type Schema struct {
	db    *bolt.DB
	tally *pipeline.Tally
	rules plan.Rules
}

// Read returns a database's schema.
func Read(ctx context.Context, db *bolt.DB, tally *pipeline.Tally) (*Schema, error) {
	s := &Schema{db: db, tally: tally}
	return s, s.Refresh(ctx)
}

// Refresh reads the schema again.
func (s *Schema) Refresh(ctx context.Context) error {
	return fault.Retry(ctx, 0, func() (err error) {
		s.rules, _, err = neo4jschema.Read(ctx, s.db)
		return boltfault.Classify(ctx, err)
	})
}

// Rules returns the indexes and constraints.
func (s *Schema) Rules() plan.Rules { return s.rules }

// Provide creates the constraints and indexes that a plan needs. If it may not, it says which are missing.
func (s *Schema) Provide(ctx context.Context, needs []plan.Need, mayCreate bool) error {
	anyCreated := false
	for _, need := range needs {
		created, err := s.provideOne(ctx, need, mayCreate)
		if err != nil {
			return err
		}
		anyCreated = anyCreated || created
	}
	if !anyCreated {
		return nil
	}
	return s.await(ctx)
}

func (s *Schema) provideOne(ctx context.Context, need plan.Need, mayCreate bool) (created bool, err error) {
	rule := need.Rule()
	statement := cypher.SchemaStatement(rule, true)
	index := s.rules.IndexOn(need.Naming)
	ownIndex := index != nil && index.Name == plan.Need{Naming: need.Naming}.Rule().Name
	switch {
	case s.rules.IsUnique(need.Naming) || index != nil && (!need.Unique || !mayCreate):
		return false, nil
	case !mayCreate:
		s.tally.Warn(fmt.Sprintf("finding %s nodes by %s has no index, so it scans them all; cure it with: %s", need.Label, strings.Join(need.Key, ", "), statement))
		return false, nil
	case index != nil && !ownIndex:
		s.tally.Warn(fmt.Sprintf("the index %s stands in the way of a uniqueness constraint, so another writer could double a %s node; drop it and run the job again", index.Name, need.Label))
		return false, nil
	case ownIndex:
		if err := s.change(ctx, "DROP INDEX "+cypher.Name(index.Name)+" IF EXISTS"); err != nil {
			return false, err
		}
	}
	s.tally.Begin("creating "+rule.Name, nil)
	if err := s.change(ctx, statement); err != nil {
		return false, explainNeed(need, err)
	}
	s.rules = append(s.rules, rule)
	return true, nil
}

// change runs a schema statement that is safe to repeat. Another process may be making the same change.
func (s *Schema) change(ctx context.Context, statement string) error {
	return fault.Retry(ctx, 0, func() error {
		_, err := s.db.Query(ctx, statement, nil)
		if strings.HasSuffix(boltfault.Code(err), "Schema.EquivalentSchemaRuleAlreadyExists") {
			return nil
		}
		return boltfault.Classify(ctx, err)
	})
}

func (s *Schema) await(ctx context.Context) error {
	s.tally.Begin("waiting for indexes", nil)
	_, err := transaction.Query(ctx, s.db, "CALL db.awaitIndexes(86400)", nil)
	return err
}

func explainNeed(need plan.Need, err error) error {
	cure := "have an administrator run that statement, or give --no-constraints"
	if strings.HasSuffix(boltfault.Code(err), "Schema.ConstraintCreationFailed") {
		var properties []string
		for _, name := range need.Key {
			properties = append(properties, "n."+cypher.Name(name))
		}
		key := strings.Join(properties, ", ")
		cure = fmt.Sprintf("if nodes share a key, find them with MATCH (n%s) WITH [%s] AS key, count(*) AS nodes WHERE nodes > 1 RETURN key, nodes and merge them, or give --no-constraints",
			cypher.Labels(need.Label), key)
	}
	return fmt.Errorf("the job's keys need %s, which failed: %w; %s", cypher.SchemaStatement(need.Rule(), false), err, cure)
}
