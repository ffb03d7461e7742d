package postgres

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// The SQLSTATEs that a feed tells apart.
const (
	undefinedColumn    = "42703"
	undefinedObject    = "42704"
	undefinedTable     = "42P01"
	tooManyConnections = "53300"
	limitExceeded      = "53400"
	notInState         = "55000"
	objectInUse        = "55006"
)

// hasState reports whether the server has refused with one of some SQLSTATEs.
func hasState(err error, states ...string) bool {
	fault, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(states, fault.Code)
}

// sessionSettings have the log's values written as a reader's are. The sender's timeout is far above [heartbeat], and
// yet frees the slot of a process whose machine has gone.
const sessionSettings = `SET statement_timeout = 0;
SELECT pg_catalog.set_config(name, wanted, false) FROM pg_catalog.pg_settings JOIN (VALUES ` + settings + `,
	('idle_session_timeout', '0'), ('lock_timeout', '0'), ('wal_sender_timeout', '60s'), ('jit', 'off'),
	('default_transaction_isolation', 'read committed'), ('default_transaction_read_only', 'off')
) AS settings (name, wanted) USING (name) WHERE context = 'user'`

// session opens a connection that is in no transaction.
func (d dialect) session(ctx context.Context) (*pgconn.PgConn, error) {
	pg, err := pgconn.ConnectConfig(ctx, d.config)
	if err != nil {
		return nil, d.failure(ctx, err)
	}
	if err := pg.Exec(ctx, sessionSettings).Close(); err != nil {
		hangUp(pg)
		return nil, d.failure(ctx, err)
	}
	return pg, nil
}

// replicationSession opens a connection that takes the commands of logical replication.
func (d dialect) replicationSession(ctx context.Context, s server) (*pgconn.PgConn, error) {
	config := d.config.Copy()
	config.RuntimeParams["replication"] = "database"
	pg, err := dialect{config}.session(ctx)
	if hasState(err, tooManyConnections) && strings.Contains(err.Error(), "max_wal_senders") {
		return nil, fmt.Errorf("%w. To allow more, %s", err, raise("max_wal_senders", s.Senders))
	}
	if hasState(err, insufficientPrivilege) {
		return nil, graph.Usagef("%s", s.lacksReplication())
	}
	return pg, err
}

// hangUp takes nil too.
func hangUp(pg *pgconn.PgConn) {
	if pg != nil {
		_ = (&conn{pg: pg}).Close() // It never fails.
	}
}

// query returns a small result, with null as the empty text.
func query(ctx context.Context, pg *pgconn.PgConn, sql string, args ...any) (rows [][]string, err error) {
	result := pg.ExecParams(ctx, sql, asText(args), nil, nil, nil).Read()
	for _, values := range result.Rows {
		row := make([]string, len(values))
		for i, value := range values {
			row[i] = string(value)
		}
		rows = append(rows, row)
	}
	return rows, explain(result.Err)
}

// queryJSON reads the one value of a result, if it has a row.
func queryJSON(ctx context.Context, pg *pgconn.PgConn, into any, sql string, args ...any) (found bool, err error) {
	rows, err := query(ctx, pg, sql, args...)
	if err != nil || len(rows) == 0 {
		return false, err
	}
	return true, json.Unmarshal([]byte(rows[0][0]), into)
}

func execute(ctx context.Context, pg *pgconn.PgConn, statements string) error {
	return explain(pg.Exec(ctx, statements).Close())
}

func quote(name string) string { return dialect{}.Quote(name) }

// onceFree tries a command on a slot again while that is in use, as it is for a moment after its reader has hung up.
func onceFree(ctx context.Context, command func() error) error {
	giveUp := time.Now().Add(sqldb.Patience)
	for {
		err := command()
		if !hasState(err, objectInUse) || time.Now().After(giveUp) {
			return err
		}
		if err := retry.Sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
}

// longWait is when a wait for the server is worth a word.
const longWait = 10 * time.Second

// sayIfSlow gives a message unless done is called within [longWait].
func sayIfSlow(say func(message string), message string) (done func()) {
	timer := time.AfterFunc(longWait, func() { say(message) })
	return func() { timer.Stop() }
}
