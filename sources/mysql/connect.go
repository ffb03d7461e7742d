package mysql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// needless are the parameters that only steer another client or its pool. The driver would send them to the server as
// settings.
var needless = []string{
	"reconnect", "pool", "connection_limit", "connectionLimit", "pool_timeout", "socket_timeout", "statement_cache_size", "encoding",
	"allowPublicKeyRetrieval", "serverTimezone", "characterEncoding", "useUnicode",
}

func configure(location string) (*mysql.Config, error) {
	address, err := url.Parse(location)
	if err != nil || sqldb.CheckURL(location) != nil {
		return nil, sqldb.ErrMalformedURL
	}
	settings, err := url.ParseQuery(address.RawQuery)
	if err != nil {
		return nil, sqldb.ErrMalformedURL
	}
	take := func(name string) string { defer settings.Del(name); return settings.Get(name) }
	password, _ := address.User.Password()
	user, password, socket := cmp.Or(take("user"), address.User.Username()), cmp.Or(take("password"), password), take("socket")
	security, err := takeSecurity(settings)
	if err != nil {
		return nil, err
	}
	for _, name := range needless {
		settings.Del(name)
	}
	seconds := take("connect_timeout")
	if seconds != "" {
		settings.Set("timeout", seconds+"s")
	}
	server := "tcp(" + net.JoinHostPort(cmp.Or(address.Hostname(), "localhost"), cmp.Or(address.Port(), "3306")) + ")"
	config, err := mysql.ParseDSN(server + "/?" + settings.Encode())
	if err != nil {
		return nil, graph.Usagef("a parameter of the database's URL: %w", err)
	}
	config.User, config.Passwd, config.DBName = user, password, strings.TrimPrefix(address.Path, "/")
	if socket != "" {
		config.Net, config.Addr = "unix", socket
	}
	if err := security.apply(config); err != nil {
		return nil, err
	}
	config.Timeout, config.Logger = cmp.Or(config.Timeout, store.ConnectTimeout), &mysql.NopLogger{}
	config.ParseTime, config.MultiStatements, config.AllowAllFiles = false, false, false
	return config, config.Apply(mysql.TinyInt1IsBool(false)) // Such a column can hold 2.
}

// begin lifts the limits that a slow consumer would run into; 2147483 seconds is the most that every platform allows.
// MySQL and MariaDB each lack some of the variables.
var begin = []string{
	"SET NAMES utf8mb4",
	"SET time_zone = '+00:00', net_write_timeout = 2147483, wait_timeout = 2147483, sql_select_limit = 18446744073709551615",
	"SET group_concat_max_len = 1073741824", // Its default cuts a list at 1,024 bytes.
	"SET max_execution_time = 0",
	"SET max_statement_time = 0",
	"SET idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0",
	"SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
	"START TRANSACTION WITH CONSISTENT SNAPSHOT",
}

func (d *dialect) Connect(ctx context.Context) (sqldb.Conn, error) {
	greeting, cancel := context.WithTimeout(ctx, d.config.Timeout) // The driver bounds only the dialling.
	defer cancel()
	c, err := dial(greeting, d.connector)
	if err != nil {
		return nil, d.failure(ctx, err)
	}
	for _, statement := range begin {
		err := sqldb.Exec(ctx, c.Conn, statement)
		if err != nil && !errors.Is(err, &mysql.MySQLError{Number: unknownVariable}) {
			return nil, errors.Join(d.failure(ctx, err), c.Close())
		}
	}
	return c, nil
}

// The server's errors that need more than a cure.
const (
	accessDenied    = 1045
	syntaxError     = 1064
	unknownVariable = 1193
)

// cures are for the server's refusals, by their number.
var cures = map[uint16]string{
	1044: "check the database's name, which is the URL's path, and the user's rights to it",
	1049: "check the database's name, which is the URL's path",
	1130: "check that the user's account admits it from this host",
	1698: store.CheckLogin,
	3159: "add tls=true to the URL",
}

func (d *dialect) failure(ctx context.Context, err error) error {
	server := store.Server{
		Product: "MySQL", UsualPort: 3306, Address: d.config.Addr, User: d.config.User, TLS: d.config.TLS != nil && !d.config.AllowFallbackToPlaintext,
		WithTLS: "add tls=true to the URL", WithoutTLS: "write tls=false, and no sslrootcert", WithCA: "add sslrootcert=FILE to the URL, and ssl-mode=VERIFY_CA if the certificate names no host",
	}
	refusal, refused := errors.AsType[*mysql.MySQLError](err)
	switch {
	case !refused:
		return server.Failure(ctx, err, "")
	case refusal.Number == accessDenied && d.config.TLS == nil: // MariaDB has no other error for a login that needs TLS.
		return server.Failure(ctx, err, store.CheckLogin+"; if the server needs TLS, "+server.WithTLS)
	case refusal.Number == accessDenied:
		return server.Failure(ctx, err, store.CheckLogin)
	case len(d.config.Params) > 0 && (refusal.Number == syntaxError || refusal.Number == unknownVariable):
		// The server's message may quote a value, which may be a secret under a wrong name.
		err = fmt.Errorf("it refused to set %s", strings.Join(slices.Sorted(maps.Keys(d.config.Params)), ", "))
		return server.Failure(ctx, err, "check the URL's parameters: those that the driver does not know are taken for settings of the server")
	}
	return server.Failure(ctx, err, cmp.Or(cures[refusal.Number], "see the server's log"))
}
