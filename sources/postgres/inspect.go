package postgres

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

const insufficientPrivilege = "42501"

// Hold implements [sqldb.Holder]. Going back to the savepoint would free the locks, so the savepoint moves past them.
func (c *conn) Hold(ctx context.Context, query string) error {
	if err := c.endFailure(ctx); err != nil {
		return err
	}
	return explain(c.pg.Exec(ctx, query+"; RELEASE graphferry; SAVEPOINT graphferry").Close())
}

// Inspect implements [sqldb.Inspector]. The server plans the statement, which also locks each table and partition
// behind it. With row_security off, it refuses to plan one from which a policy could hide rows.
func (c *conn) Inspect(ctx context.Context, statement sqldb.Statement) (found sqldb.Findings, err error) {
	if err := c.pg.Exec(ctx, "SET LOCAL row_security = off").Close(); err != nil {
		return found, c.unlessRefused(ctx, err)
	}
	tables, err := c.tablesBehind(ctx, statement)
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if ok && refusal.Routine == "check_enable_rls" {
		found.Hidden = fmt.Sprintf("row-level security may hide rows from this login (%s); a role with BYPASSRLS sees them all", refusal.Message)
		if err := c.endFailure(ctx); err != nil {
			return found, err
		}
		tables, err = c.tablesBehind(ctx, statement)
	}
	if err == nil {
		err = c.pg.Exec(ctx, "SET LOCAL row_security TO DEFAULT").Close()
	}
	if err == nil {
		found.Rewritten, err = c.firstRewritten(ctx, tables)
	}
	return found, c.unlessRefused(ctx, err)
}

// unlessRefused overlooks a server's refusal of a question. SHOW and its like have no plan, and servers that only speak
// PostgreSQL's protocol lack its catalog. A fault of the statement itself comes again when it is run.
func (c *conn) unlessRefused(ctx context.Context, err error) error {
	if errors.As(err, new(*pgconn.PgError)) && ctx.Err() == nil {
		return c.endFailure(ctx)
	}
	return err
}

// planNode is a step of a plan. Schema and Table are set if it scans a table.
type planNode struct {
	Schema string     `json:"Schema"`
	Table  string     `json:"Relation Name"`
	Plans  []planNode `json:"Plans"`
}

func (n planNode) appendTables(tables []any) []any {
	if n.Table != "" {
		tables = append(tables, []any{n.Schema, n.Table})
	}
	for _, step := range n.Plans {
		tables = step.appendTables(tables)
	}
	return tables
}

// tablesBehind returns the schema and name of each table that a statement scans.
func (c *conn) tablesBehind(ctx context.Context, statement sqldb.Statement) (tables []any, err error) {
	query := "EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) " + numberPlaceholders(statement.SQL, len(statement.Args))
	result := c.pg.ExecParams(ctx, query, asText(statement.Args), nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) == 0 {
		return nil, result.Err
	}
	var plans []struct{ Plan planNode }
	if err := json.Unmarshal(result.Rows[0][0], &plans); err != nil {
		return nil, fmt.Errorf("the server's plan for the query: %w", err)
	}
	for _, plan := range plans {
		tables = plan.Plan.appendTables(tables)
	}
	return tables, nil
}

// rewrittenQuery compares pg_class as the snapshot sees it with what the functions give, which is the present.
const rewrittenQuery = `SELECT t->>1 FROM pg_catalog.json_array_elements($1::json) t WHERE NOT EXISTS (
	SELECT FROM pg_catalog.pg_class c
	WHERE c.oid = pg_catalog.to_regclass(format('%I.%I', t->>0, t->>1)) AND c.relname = (t->>1)::name
		AND c.relnamespace = pg_catalog.to_regnamespace(format('%I', t->>0))
		AND c.relfilenode IN (0, pg_catalog.pg_relation_filenode(c.oid))
) LIMIT 1`

func (c *conn) firstRewritten(ctx context.Context, tables []any) (string, error) {
	if len(tables) == 0 {
		return "", nil
	}
	result := c.pg.ExecParams(ctx, rewrittenQuery, [][]byte{graph.AppendJSON(nil, tables)}, nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) == 0 {
		return "", result.Err
	}
	return string(result.Rows[0][0]), nil
}
