// Package schema creates the indexes and constraints that a job needs, and those that come with a graph.
package schema

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// Schema is a database's indexes and constraints, as far as one run knows them.
type Schema struct {
	db    *bolt.DB
	tally *pipeline.Tally
	rules plan.Rules
	// listing is what the database last said.
	listing neo4jschema.Listing
}

// Read returns a database's schema, and warns of its failed indexes.
func Read(ctx context.Context, db *bolt.DB, tally *pipeline.Tally) (*Schema, error) {
	s := &Schema{db: db, tally: tally}
	if err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	s.warnOfFailed()
	return s, nil
}

func (s *Schema) warnOfFailed() {
	for _, failed := range s.listing.Failed {
		s.tally.Warn(fmt.Sprintf("the index %s is FAILED, so no query can use it (%s); mend the cause, and then drop it and create it again",
			failed.Rule.Name, failed.Reason))
	}
}

// Refresh reads the schema again.
func (s *Schema) Refresh(ctx context.Context) error {
	return fault.Retry(ctx, 0, func() (err error) {
		s.listing, err = neo4jschema.List(ctx, s.db)
		s.rules = slices.Concat(s.listing.Rules, s.listing.Dependent)
		return boltfault.Classify(ctx, err)
	})
}

// Rules returns the indexes and constraints.
func (s *Schema) Rules() plan.Rules { return s.rules }

// Provide creates the constraints and indexes that a plan needs. If it may not, it says which are missing.
func (s *Schema) Provide(ctx context.Context, needs []plan.Need, mayCreate bool) error {
	var made []*graph.SchemaRule
	for _, need := range needs {
		created, err := s.provideOne(ctx, need, mayCreate)
		if err != nil {
			return err
		}
		if created {
			made = append(made, need.Rule())
		}
	}
	if len(made) == 0 {
		return nil
	}
	if err := s.await(ctx, made); err != nil {
		return err
	}
	s.warnOfFailed()
	return nil
}

func (s *Schema) provideOne(ctx context.Context, need plan.Need, mayCreate bool) (created bool, err error) {
	rule := need.Rule()
	statement := cypher.SchemaStatement(rule, true)
	index := s.rules.IndexOn(need.Naming)
	failed := s.failedIndexes().IndexOn(need.Naming)
	ownIndex := index != nil && index.Name == plan.Need{Naming: need.Naming}.Rule().Name
	switch {
	case s.rules.IsUnique(need.Naming) || index != nil && (!need.Unique || !mayCreate):
		return false, nil
	case failed != nil:
		s.tally.Warn(fmt.Sprintf("finding %s nodes by %s scans them all, as long as the FAILED index %s is there", need.Label, strings.Join(need.Key, ", "), failed.Name))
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

func (s *Schema) failedIndexes() (indexes plan.Rules) {
	for _, failed := range s.listing.Failed {
		indexes = append(indexes, failed.Rule)
	}
	return indexes
}

// await reads the schema until the indexes among the rules are built, or have failed. The server's db.awaitIndexes
// would also wait for everyone else's, and fail with any of them.
func (s *Schema) await(ctx context.Context, rules []*graph.SchemaRule) error {
	s.tally.Begin("waiting for indexes", nil)
	isAwaited := func(index *graph.SchemaRule) bool {
		return slices.Contains(s.listing.Populating, index.Name) && slices.ContainsFunc(rules, func(rule *graph.SchemaRule) bool { return isMadeAs(rule, index) })
	}
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		if err := s.Refresh(ctx); err != nil {
			return err
		}
		if !slices.ContainsFunc(s.rules, isAwaited) {
			return nil
		}
		if err := retry.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// isMadeAs reports whether a rule of the database is the one that was asked for.
func isMadeAs(asked, made *graph.SchemaRule) bool {
	return (asked.Name == made.Name || asked.Name == "") && asked.Kind == made.Kind && asked.OnRelationships == made.OnRelationships &&
		slices.Equal(asked.Tokens, made.Tokens) && slices.Equal(asked.Properties, made.Properties)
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
