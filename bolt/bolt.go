// Package bolt connects to a Neo4j database, for the readers and writers that use one.
//
// The Neo4j driver builds the local datetimes that it reads in time.Local, so it shifts one that falls into an hour
// skipped by daylight saving. A program that reads them should set time.Local to time.UTC first, as the command does.
package bolt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/config"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/neo4j/bolt6"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
)

// DefaultURI is the server of a Config that names none.
const DefaultURI = "bolt://localhost:7687"

// greetingTimeout bounds the wait for a port that takes the connection and then says nothing.
const greetingTimeout = 30 * time.Second

// Config names a database and how to log in.
type Config struct {
	// URI is a neo4j:// or bolt:// URL, also with +s or +ssc. A user, password or /database in it wins over the fields.
	URI      string
	User     string // neo4j if empty
	Password string // with no token either, there is no authentication
	Database string // the user's home database if empty
	// CAFile holds the PEM certificates to trust, in place of the system's.
	CAFile string
	// Token is a bearer token from single sign-on, in place of a user and a password. TokenFile holds one, and is read
	// again when the server refuses the last.
	Token, TokenFile string
	// CertFile and KeyFile hold a client certificate and its key as PEM, which are read for each new connection.
	// Without a KeyFile, CertFile holds both.
	CertFile, KeyFile string
}

// DB is a pool of connections to one database. It is safe for concurrent use.
type DB struct {
	driver    neo4j.DriverWithContext
	address   string
	database  string
	bookmarks neo4j.BookmarkManager
	roundTrip time.Duration
	version   string
	recent    *bolt6.Driver // serves in place of driver, if the server may have types that driver lacks
	// writerMissed is when CatchUp last found no writer.
	writerMissed atomic.Pointer[time.Time]
}

var schemes = []string{"neo4j", "neo4j+s", "neo4j+ssc", "bolt", "bolt+s", "bolt+ssc"}

// IsURI reports whether a location has one of Neo4j's URL schemes.
func IsURI(location string) bool {
	scheme, _, found := strings.Cut(location, "://")
	return found && slices.Contains(schemes, strings.ToLower(scheme))
}

// Connect logs in and checks that the database answers. Its errors say what was tried and what to check.
func Connect(ctx context.Context, c Config) (*DB, error) {
	c, err := c.resolve()
	if err != nil {
		return nil, err
	}
	tlsSettings, err := c.tlsSettings()
	if err != nil {
		return nil, err
	}
	login, err := c.login()
	if err != nil {
		return nil, err
	}
	configure := func(settings *config.Config) {
		settings.UserAgent = "graphferry"
		settings.TlsConfig = tlsSettings
		settings.SocketConnectTimeout = 10 * time.Second
		settings.ReadBufferSize = 64 << 10
		settings.TelemetryDisabled = true
	}
	driver, err := neo4j.NewDriverWithContext(c.URI, login, configure)
	if err != nil {
		return nil, graph.Usagef("can't use the address %s: %w", c.URI, err)
	}
	db := &DB{
		driver: driver, address: c.URI, database: c.Database,
		bookmarks: neo4j.NewBookmarkManager(neo4j.BookmarkManagerConfig{}),
	}
	if err := waitingForRoom(ctx, func() error { return db.greet(ctx) }); err != nil {
		return nil, errors.Join(explain(c, err), db.Close())
	}
	if err := db.chooseDriver(ctx, c.URI, login, configure); err != nil {
		return nil, errors.Join(explain(c, err), db.Close())
	}
	if db.Routed() {
		db.CatchUp(ctx)
	}
	return db, nil
}

// resolve fills in the defaults and moves the login and the database out of the URI.
func (c Config) resolve() (Config, error) {
	c.URI = cmp.Or(c.URI, DefaultURI)
	if !strings.Contains(c.URI, "://") {
		c.URI = "bolt://" + c.URI
	}
	address, err := url.Parse(c.URI)
	if err != nil || !IsURI(c.URI) || address.Hostname() == "" {
		return c, graph.Usagef("%s is not a Neo4j address: write it as bolt://host:7687 or neo4j+s://host", redact.Location(c.URI))
	}
	// A password with one of these characters can pass for a port and a path, which messages would show.
	if strings.Contains(address.Path+address.RawQuery+address.Fragment, "@") {
		return c, graph.Usagef("%s: in a password, write / ? # as %%2F %%3F %%23, or use NEO4J_PASSWORD", redact.Location(c.URI))
	}
	if redact.Location("?"+address.RawQuery) != "?"+address.RawQuery {
		return c, graph.Usagef("%s: a Neo4j address takes no secret as a parameter: use NEO4J_PASSWORD", redact.Location(c.URI))
	}
	password, _ := address.User.Password()
	c.User = cmp.Or(address.User.Username(), c.User, "neo4j")
	if password != "" {
		c.Password, c.Token, c.TokenFile = password, "", ""
	}
	c.Database = cmp.Or(strings.Trim(address.Path, "/"), c.Database)
	address.User, address.Path, address.Fragment = nil, "", ""
	c.URI = address.String()
	return c, nil
}

// greet runs a statement that needs no privilege but access, learns the database's name, and times a round trip.
func (db *DB) greet(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, greetingTimeout)
	defer cancel()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = ctx.Err() // The driver keeps this cause only as text.
		}
	}()
	for attempt := range 2 { // The first has to connect too.
		start := time.Now()
		summary, err := db.execute(ctx, neo4j.AccessModeRead, "RETURN 1")
		if strings.HasPrefix(boltfault.Code(err), "Neo.ClientError.Statement.") {
			summary, err = db.execute(ctx, neo4j.AccessModeRead, "CALL db.ping()") // The system database takes no query.
		}
		if err != nil {
			return err
		}
		took := time.Since(start)
		if attempt == 0 || took < db.roundTrip {
			db.roundTrip = took
		}
		db.version = strings.TrimPrefix(summary.Server().Agent(), "Neo4j/")
		info := summary.Database()
		if info != nil {
			db.database = info.Name()
		}
	}
	return nil
}

func (db *DB) execute(ctx context.Context, mode neo4j.AccessMode, statement string) (neo4j.ResultSummary, error) {
	session := db.Session(ctx, mode)
	defer session.Close(ctx)
	result, err := session.Run(ctx, statement, nil)
	if err != nil {
		return nil, err
	}
	return result.Consume(ctx)
}

// String names the server and the database, with no secret.
func (db *DB) String() string { return db.address + "/" + db.database }

// RoundTrip is how long the simplest statement took when the connection was made.
func (db *DB) RoundTrip() time.Duration { return db.roundTrip }

// Session opens a driver session that sees all that this DB has committed, also in a cluster. In its parameters and
// results, a VECTOR is a [graph.Vector] and a UUID a [graph.UUID].
func (db *DB) Session(ctx context.Context, mode neo4j.AccessMode) neo4j.SessionWithContext {
	return db.newSession(ctx, neo4j.SessionConfig{
		AccessMode: mode, DatabaseName: db.database, BookmarkManager: db.bookmarks,
	})
}

// Query runs one statement in a transaction of its own, without retries, and returns its whole result as graph
// values. It is for small results.
func (db *DB) Query(ctx context.Context, statement string, params map[string]any) ([]map[string]any, error) {
	return db.query(ctx, neo4j.AccessModeWrite, statement, params)
}

// Read is [DB.Query] for a statement that only reads, and so needs no member of a cluster that takes writes.
func (db *DB) Read(ctx context.Context, statement string, params map[string]any) ([]map[string]any, error) {
	return db.query(ctx, neo4j.AccessModeRead, statement, params)
}

func (db *DB) query(ctx context.Context, mode neo4j.AccessMode, statement string, params map[string]any) ([]map[string]any, error) {
	session := db.Session(ctx, mode)
	defer session.Close(ctx)
	result, err := session.Run(ctx, statement, boltvalue.ToMap(params))
	if err != nil {
		return nil, err
	}
	var rows []map[string]any
	for result.Next(ctx) {
		row := result.Record().AsMap()
		if err := boltvalue.FromMap(row); err != nil {
			return nil, fmt.Errorf("column %w", err)
		}
		rows = append(rows, row)
	}
	return rows, result.Err()
}

// Close closes the connections.
func (db *DB) Close() error { return db.closeDrivers(context.Background()) }
