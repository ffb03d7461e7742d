package postgres_test

import (
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jdbc"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestConnectionStringsOfProviders(t *testing.T) {
	db := sqltest.Postgres(t, `CREATE SCHEMA "App"; CREATE TABLE "App".t (id int); INSERT INTO "App".t VALUES (1)`)
	address, err := url.Parse(db.URL)
	testserver.Need(t, err)
	fill := strings.NewReplacer("LOGIN", address.User.String(), "SERVER", address.Host, "PORT", address.Port(), "NAME", db.Name, "SECRET", sqltest.Password)
	read := func(location, query string) error {
		location, err := jdbc.Translate(fill.Replace(location))
		if err != nil {
			return err
		}
		reader, err := postgres.Open(t.Context(), location, sources.Options{Query: query})
		if err == nil {
			sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"id": int64(1)}})
		}
		return err
	}
	const plain, java = "postgres://LOGIN@SERVER/NAME?", "jdbc:postgresql://SERVER/NAME?user=ferry&password=SECRET&"
	if err := read(plain+"schema=App&pgbouncer=true&connection_limit=1&pool_timeout=20", "SELECT id FROM t"); err != nil {
		t.Error(err)
	}
	for _, location := range []string{
		plain + "keepalives=1&keepalives_idle=30&keepalives_interval=10&keepalives_count=5&gssencmode=disable&sslcompression=0",
		plain + "supa=base-pooler.x&ssl_min_protocol_version=TLSv1.3&fallback_application_name=x&load_balance_hosts=random",
		"postgres://LOGIN@db.invalid:PORT/NAME?hostaddr=127.0.0.1",
		"postgres://LOGIN@/NAME?hostaddr=127.0.0.1&port=PORT",
		"postgresql+psycopg2://LOGIN@SERVER/NAME",
		"host=127.0.0.1 port=PORT dbname=NAME user=ferry password='SECRET' sslmode=prefer",
		java + "sslfactory=org.postgresql.ssl.NonValidatingFactory&targetServerType=primary&prepareThreshold=0&gssEncMode=disable",
	} {
		if err := read(location, `SELECT id FROM "App".t`); err != nil {
			t.Errorf("%s: %v", location, err)
		}
	}
	// This server has no TLS, so a string that asks for it must not connect.
	for _, location := range []string{
		plain + "sslmode=no-verify", plain + "ssl=true", plain + "ssl=require", plain + "requiressl=1", plain + "sslmode=prefer&sslaccept=strict",
		java + "ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory", java + "sslMode=require",
	} {
		if err := read(location, "SELECT 1::int8 AS id"); err == nil || !strings.Contains(err.Error(), "refused TLS") {
			t.Errorf("%s: got %v, want TLS insisted on", location, err)
		}
	}
	for _, location := range []string{plain + "gssencmode=require", plain + "sslcrl=a.pem", plain + "keepalives=x", java + "sslfactory=com.example.Factory"} {
		if err := read(location, "SELECT 1::int8 AS id"); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%s: got %v, want a usage error", location, err)
		}
	}
}
