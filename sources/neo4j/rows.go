// Package neo4j reads from Neo4j: a Cypher result as rows, or a graph as elements.
package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open returns the result of the options' Query, which runs in a read-only transaction. A node is
// {id, labels, properties}, a relationship {id, type, start, end, properties} and a path {nodes, relationships}.
func Open(ctx context.Context, db *bolt.DB, options sources.Options) (graph.RowReader, error) {
	switch {
	case strings.TrimSpace(options.Query) == "":
		return nil, graph.Usagef("Neo4j as a source needs --query, such as 'MATCH (p:Person) RETURN p.name AS name'")
	case options.Table != "" || options.Path != "" || options.Since != nil:
		return nil, graph.Usagef("Neo4j as a source takes no table, path or cursor: say that in the query")
	}
	r := &rowReader{db: db, options: options, hold: idguard.Begin(ctx, db)}
	err := r.retrying(ctx, func() error {
		if !r.result.Peek(ctx) && boltfault.MayPass(r.result.Err()) {
			return r.explain(ctx, r.result.Err())
		}
		return nil // Any other failure is the first row's.
	})
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return shape.Apply(r, options)
}

type rowReader struct {
	db      *bolt.DB
	options sources.Options
	session neo4j.SessionWithContext
	tx      neo4j.ExplicitTransaction
	result  neo4j.ResultWithContext
	columns []string
	read    int64
	settled *settledRows
	// hold protects the ids in the result. It is older than the query, and kept only if there are references.
	hold       *idguard.Hold
	references *references
}

// retrying calls read with the query under way, and runs the query anew after each failure that may pass. It is for as
// long as no row has been passed on.
func (r *rowReader) retrying(ctx context.Context, read func() error) error {
	return retry.Do(ctx, retry.Default, func() (err error) {
		if r.session == nil {
			err = r.start(ctx)
		}
		if err == nil {
			err = read()
		}
		if ctx.Err() != nil || !boltfault.MayPass(err) {
			return err
		}
		r.disconnect()
		return retry.Again(err, 0)
	})
}

func (r *rowReader) start(ctx context.Context) (err error) {
	r.session, r.result, r.read = r.db.Session(ctx, neo4j.AccessModeRead), nil, 0
	r.tx, err = r.session.BeginTransaction(ctx)
	if err != nil {
		return r.explain(ctx, err)
	}
	r.result, err = r.tx.Run(ctx, r.options.Query, boltvalue.ToMap(r.options.Params))
	if err != nil {
		return r.explain(ctx, err)
	}
	r.columns, err = r.result.Keys()
	return err
}

func (r *rowReader) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	refusal, _ := errors.AsType[*neo4j.Neo4jError](err)
	switch {
	case refusal == nil:
	case refusal.Code == "Neo.ClientError.Statement.AccessMode":
		return graph.Usagef("a source's query must only read: %s", refusal.Msg)
	case r.result == nil && (refusal.Title() == "SyntaxError" || refusal.Title() == "ParameterMissing" || refusal.Category() == "Procedure"):
		return graph.Usagef("the query is not valid: %s", refusal.Msg)
	}
	return fmt.Errorf("reading %s after %d rows: %w", r.db, r.read, err)
}

func (r *rowReader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	if r.settled != nil {
		return r.settled.next()
	}
	if r.read == 0 {
		r.hold.Close()
	}
	row, err := r.nextRaw(ctx)
	if err != nil {
		return graph.Row{}, err
	}
	return convertRow(row)
}

// Columns lets a type for a column that the query lacks be refused.
func (r *rowReader) Columns() []string { return r.columns }

// nextRaw returns a row of the driver's values.
func (r *rowReader) nextRaw(ctx context.Context) (graph.Row, error) {
	if !r.result.Next(ctx) {
		if err := r.result.Err(); err != nil {
			return graph.Row{}, r.explain(ctx, err)
		}
		return graph.Row{}, io.EOF
	}
	r.read++
	origin := graph.Origin{Source: r.db.String(), Record: r.read}
	return graph.Row{Values: r.result.Record().AsMap(), Columns: r.columns, Origin: origin}, nil
}

// convertRow gives a row graph values. One that the driver can't carry makes it a bad row, with null in its place.
func convertRow(row graph.Row) (graph.Row, error) {
	var failure error
	for name, value := range row.Values {
		converted, err := boltvalue.From(value)
		if err != nil {
			converted, failure = nil, fmt.Errorf("column %s: %w", name, err)
		}
		row.Values[name] = converted
	}
	if failure != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: failure}
	}
	return row, nil
}

func (r *rowReader) Close() error {
	r.disconnect()
	r.hold.Close()
	if r.settled != nil {
		return r.settled.space.Close()
	}
	return nil
}

func (r *rowReader) disconnect() {
	if r.session == nil {
		return
	}
	// A context that has ended drops the connection, where a rollback would first run the query to its end.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	if r.result != nil && r.result.IsOpen() && r.result.Record() != nil {
		cancel()
	}
	r.session.Close(ctx)
	r.session = nil
}
