package neo4j

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/deadline"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// Expiry says which elements [Expire] deletes.
type Expiry struct {
	// Label selects nodes, and Type relationships. Exactly one is set.
	Label, Type string
	// Property holds the time at which an element expires: a date, a datetime or epoch milliseconds. A date lasts to
	// its end, and a value with no offset is in UTC.
	Property string
	// Since, if set, holds such a time, and Property then holds how long the element lives from it: a duration or
	// milliseconds.
	Since string
	// Force deletes expired nodes that have relationships, and those too.
	Force bool
	// DryRun deletes nothing, and tells the tally what would go.
	DryRun bool
	// Now is the present. By default it is the server's.
	Now time.Time
}

// Expire deletes, in batches, the elements whose time has passed. Each is locked and judged again in the transaction
// that deletes it. The tally counts the expired ones as Nodes or Relationships, and is warned of those that stay.
func Expire(ctx context.Context, db *bolt.DB, expiry Expiry, options pipeline.Options) error {
	if err := expiry.Check(); err != nil {
		return err
	}
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	if expiry.Now.IsZero() {
		rows, err := transaction.Read(ctx, db, "RETURN timestamp() AS now", nil)
		if err != nil {
			return err
		}
		expiry.Now = time.UnixMilli(rows[0]["now"].(int64))
	}
	expiry.Now = expiry.Now.UTC()
	options.Tally.Begin("expired", nil)
	var s *sweep
	// What a broken scan has deleted is gone, so the next one carries on from there.
	err := fault.Retry(ctx, options.Retries, func() error {
		s = &sweep{Expiry: expiry, db: db, tally: options.Tally}
		return s.run(ctx, options)
	})
	if err != nil {
		return err
	}
	return s.report(ctx)
}

// Check returns a *graph.UsageError if the fields don't fit together.
func (e Expiry) Check() error {
	switch {
	case (e.Label == "") == (e.Type == ""):
		return graph.Usagef("give either --label, for nodes, or --type, for relationships")
	case e.Property == "":
		return graph.Usagef("give the --property that says when an element expires")
	case e.Force && e.Type != "":
		return graph.Usagef("--force is for nodes that have relationships, so it can't go with --type")
	case e.Since == e.Property:
		return graph.Usagef("--since names the start and --property the time to live, so they must differ")
	}
	err := cmp.Or(cypher.CheckLabel(e.Label+e.Type), cypher.CheckName(e.Property), cypher.CheckName(cmp.Or(e.Since, e.Property)))
	if err != nil {
		return graph.Usagef("can't use that label, type or property: %w", err)
	}
	return nil
}

// match finds the elements, as x.
func (e Expiry) match() string {
	if e.Type != "" {
		return "MATCH ()-[x:" + cypher.Name(e.Type) + "]->()"
	}
	return "MATCH (x:" + cypher.Name(e.Label) + ")"
}

// facts returns what a verdict on x rests on: its id, its property, its start, and whether relationships keep it.
func (e Expiry) facts() string {
	since, held := "null", "false"
	if e.Since != "" {
		since = "x." + cypher.Name(e.Since)
	}
	if e.Label != "" && !e.Force {
		held = "COUNT { (x)--() } > 0"
	}
	return fmt.Sprintf(" RETURN elementId(x), x.%s AS value, %s AS since, %s AS held", cypher.Name(e.Property), since, held)
}

// passed judges a record of facts.
func (e Expiry) passed(facts []any) (bool, error) {
	value, err := boltvalue.From(facts[1])
	if value == nil || err != nil {
		return false, err
	}
	if e.Since == "" {
		return deadline.Passed(value, e.Now)
	}
	start, err := boltvalue.From(facts[2])
	if err != nil {
		return false, err
	}
	return deadline.Outlived(start, value, e.Now)
}
