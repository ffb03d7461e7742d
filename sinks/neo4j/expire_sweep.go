package neo4j

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// sweep is one pass over the elements. It is the source of the expired ones' ids, and the sink that deletes them.
type sweep struct {
	Expiry
	db    *bolt.DB
	tally *pipeline.Tally
	scan  neo4j.ResultWithContext

	due, held, unreadable int64
	firstUnreadable       error
}

func (s *sweep) run(ctx context.Context, options pipeline.Options) (err error) {
	// The server leaves out what is plainly in the future. Values of different types compare as null.
	filter := " WHERE %[1]s IS NOT NULL"
	if s.Since == "" {
		filter += " AND NOT coalesce(%[1]s > $millis, %[1]s > $instant, %[1]s > localdatetime($instant), %[1]s >= date($instant), false)"
	}
	session := s.db.Session(ctx, neo4j.AccessModeRead)
	defer session.Close(ctx)
	s.scan, err = session.Run(ctx, s.match()+fmt.Sprintf(filter, "x."+cypher.Name(s.Property))+s.facts(),
		boltvalue.ToMap(map[string]any{"millis": s.Now.UnixMilli(), "instant": graph.DateTimeOf(s.Now)}))
	if err != nil {
		return boltfault.Classify(ctx, err)
	}
	options.Ledger = nil // Positions differ from scan to scan.
	return pipeline.Run(ctx, s, s, options)
}

// Next returns the id of the next element to delete. A dry run has none.
func (s *sweep) Next(ctx context.Context) (item pipeline.Item[string], err error) {
	const samples = 5
	for s.scan.Next(ctx) {
		facts := s.scan.Record().Values
		id := facts[0].(string)
		passed, err := s.passed(facts)
		switch {
		case err != nil:
			s.unreadable++
			s.firstUnreadable = cmp.Or(s.firstUnreadable, fmt.Errorf("%s: %w", id, err))
		case passed && facts[3].(bool):
			s.held++
		case passed:
			s.due++
			s.count()
			if !s.DryRun {
				return pipeline.Item[string]{Value: id, Position: s.due, Size: len(id)}, nil
			} else if s.due <= samples {
				value, _ := boltvalue.From(facts[1])
				s.tally.Note(fmt.Sprintf("would delete %s, whose %s is %s", id, s.Property, graph.Text(value)))
			}
		}
	}
	return item, cmp.Or(boltfault.Classify(ctx, s.scan.Err()), io.EOF)
}

func (s *sweep) count() {
	if s.Type != "" {
		s.tally.Add(pipeline.Counts{Relationships: 1})
	} else {
		s.tally.Add(pipeline.Counts{Nodes: 1})
	}
}

// Rows names an element that the server refused to delete.
func (s *sweep) Rows(id string) ([]graph.Row, error) {
	return []graph.Row{{Values: map[string]any{"id": id}, Origin: graph.Origin{Source: s.Label + s.Type, Key: id}}}, nil
}

func (s *sweep) report(ctx context.Context) error {
	if s.DryRun {
		s.tally.Note(fmt.Sprintf("dry run: %d would be deleted", s.due))
	}
	if s.held > 0 {
		s.tally.Warn(fmt.Sprintf("%d expired but kept, for having relationships; --force deletes those too", s.held))
	}
	if s.unreadable > 0 {
		s.tally.Warn(fmt.Sprintf("%d kept, for having no time that can be read; the first is %v", s.unreadable, s.firstUnreadable))
	}
	if s.due+s.held+s.unreadable > 0 {
		return nil
	}
	rows, err := transaction.Read(ctx, s.db, s.match()+" WHERE x."+cypher.Name(s.Property)+" IS NOT NULL RETURN 1 LIMIT 1", nil)
	if err == nil && len(rows) == 0 {
		s.tally.Note(fmt.Sprintf("no %s has the property %s", s.Label+s.Type, s.Property))
	}
	return err
}
