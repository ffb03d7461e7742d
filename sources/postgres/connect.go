package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

func configure(location string) (*pgconn.Config, error) {
	if err := sqldb.CheckURL(location); err != nil {
		return nil, err
	}
	config, err := pgconn.ParseConfig(driverURL(location))
	file, ok := errors.AsType[*fs.PathError](err)
	if ok {
		return nil, graph.Usagef("a file that the database's URL names: %w", file)
	}
	if err != nil { // The driver's message may quote a part of the password.
		return nil, fmt.Errorf("%w; and only libpq's parameters, such as sslmode=require, with any certificate in PEM form", sqldb.ErrMalformedURL)
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, store.ConnectTimeout)
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.CancelRequestContextWatcherHandler{Conn: conn, DeadlineDelay: sqldb.Patience}
	}
	return config, applyClientParameters(config)
}

// settings fix the text form of every value, and lift the time limits that a slow consumer would run into.
const settings = `('client_encoding', 'UTF8'), ('DateStyle', 'ISO'), ('IntervalStyle', 'iso_8601'), ('TimeZone', 'UTC'),
	('extra_float_digits', '3'), ('bytea_output', 'hex'), ('synchronize_seqscans', 'off'),
	('idle_in_transaction_session_timeout', '0'), ('transaction_timeout', '0'), ('tcp_user_timeout', '0')`

const begin = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;"

// takeSnapshot's settings end with the transaction, so they are safe behind a pooler. Going back to the savepoint
// ends an error and keeps the snapshot.
const takeSnapshot = `SET LOCAL statement_timeout = 0;
SELECT pg_catalog.set_config(name, wanted, true) FROM pg_catalog.pg_settings JOIN (VALUES ` + settings + `) AS settings (name, wanted) USING (name);
SAVEPOINT graphferry`

func (d dialect) Connect(ctx context.Context) (sqldb.Conn, error) {
	return d.connectWith(ctx, begin+takeSnapshot)
}

// connectWith opens a connection, and runs the statements that begin its transaction.
func (d dialect) connectWith(ctx context.Context, statements string) (sqldb.Conn, error) {
	pg, err := pgconn.ConnectConfig(ctx, d.config)
	if err != nil {
		return nil, d.failure(ctx, err)
	}
	c := &conn{pg: pg, types: map[uint32]pgType{}, settled: settledBefore(ctx, pg)}
	if err := pg.Exec(ctx, statements).Close(); err != nil {
		return nil, errors.Join(d.failure(ctx, err), c.Close())
	}
	return c, nil
}

// cures are for the server's refusals, by their SQLSTATE.
var cures = map[string]string{
	"28P01": store.CheckLogin + ", or PGPASSWORD",
	"28000": "check the URL's user, and that the server's pg_hba.conf admits it from this host, with TLS or without",
	"3D000": "check the database's name, which is the URL's path, or else the user's name",
	"42704": "check the URL's parameters: those that libpq does not know are taken for settings of the server",
}

func (d dialect) failure(ctx context.Context, err error) error {
	server := store.Server{
		Product: "PostgreSQL", UsualPort: 5432, User: d.config.User, TLS: d.config.TLSConfig != nil,
		WithTLS: "add sslmode=require to the URL", WithoutTLS: "write sslmode=disable", WithCA: "add sslrootcert=FILE to the URL",
	}
	_, first := pgconn.NetworkAddress(d.config.Host, d.config.Port)
	addresses := []string{first}
	for _, other := range d.config.Fallbacks {
		_, address := pgconn.NetworkAddress(other.Host, other.Port)
		addresses, server.TLS = append(addresses, address), server.TLS && other.TLSConfig != nil
	}
	server.Address = strings.Join(slices.Compact(addresses), ",")
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if ok {
		return server.Failure(ctx, explain(refusal), cmp.Or(cures[refusal.Code], "see the server's log"))
	}
	// The driver tries each address with TLS and without, and reports every try.
	tries, ok := errors.AsType[interface {
		error
		Unwrap() []error
	}](err)
	if ok {
		all := tries.Unwrap()
		err = cmp.Or(errors.Unwrap(all[len(all)-1]), err)
	}
	if mayPass(err) {
		return changefeed.Passing(server.Failure(ctx, err, ""))
	}
	return server.Failure(ctx, err, "")
}
