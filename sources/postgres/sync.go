package postgres

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/internal/stores/incremental"
)

// oldestOpen gives the start of the oldest open transaction, whose rows may carry that time and be committed later. If
// it can't see those of other users, or those of a standby's primary, it assumes them to be younger than $1 seconds.
// The last second is for clients that take their time just before they begin.
const oldestOpen = `SELECT (extract(epoch FROM least(now(), min(xact_start),
	CASE WHEN bool_or(state IS NULL) OR pg_catalog.pg_is_in_recovery() THEN now() - $1 * interval '1 second' END)) - 1)::float8
FROM pg_catalog.pg_stat_activity WHERE datname = current_database() AND backend_type IS DISTINCT FROM 'autovacuum worker'`

// settledBefore must be asked before the snapshot is taken. It returns the zero time if the server won't say.
func settledBefore(ctx context.Context, pg *pgconn.PgConn) time.Time {
	allowance := []byte(fmt.Sprint(incremental.Allowance.Seconds()))
	result := pg.ExecParams(ctx, oldestOpen, [][]byte{allowance}, nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) != 1 {
		return time.Time{}
	}
	seconds, err := strconv.ParseFloat(string(result.Rows[0][0]), 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(int64(seconds * 1000))
}

// Settled implements sqldb.Settling.
func (c *conn) Settled() time.Time { return c.settled }

// Checksum implements sqldb.Summing. The key seeds the other column's hash, so two rows can't swap their values unseen.
func (dialect) Checksum(key, column string) string {
	return fmt.Sprintf("(sum(pg_catalog.hash_array_extended(ARRAY[%s], %s) # pg_catalog.hashint8extended(%[2]s, 0)) %% 9223372036854775807)::bigint", column, key)
}
