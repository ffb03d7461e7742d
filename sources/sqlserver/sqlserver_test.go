package sqlserver_test

import (
	"encoding/binary"
	"encoding/hex"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jdbc"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
	"github.com/graphferry/graphferry/sources/sqlserver"
)

// logIn connects with a connection string, in which HOST, PORT and CA stand for the stand-in's.
func logIn(t *testing.T, location string) (session, error) {
	t.Helper()
	s := newStandIn(t, nil)
	host, port, _ := strings.Cut(s.address, ":")
	location, err := jdbc.Translate(strings.NewReplacer("HOST", host, "PORT", port, "=CA", "="+url.QueryEscape(s.ca)).Replace(location))
	testserver.Need(t, err)
	snapshot, err := sqlserver.Connect(t.Context(), location)
	if err != nil {
		return session{}, err
	}
	testserver.Need(t, snapshot.Close())
	return s.seen()[0], nil
}

func TestEachWayToNameTheDatabase(t *testing.T) {
	for location, want := range map[string]string{
		"sqlserver://sa:x@HOST:PORT/shop":                           "shop",
		"sqlserver://sa:x@HOST:PORT/instance?database=shop":         "shop",
		"sqlserver://sa:x@HOST:PORT?databaseName=shop":              "shop",
		"sqlserver://HOST:PORT;database=shop;user=sa;password=x":    "shop",
		`jdbc:sqlserver://HOST\instance:PORT;user=sa;password=x`:    "",
		"Data Source=HOST,PORT;Initial Catalog=shop;Uid=sa;Pwd='x'": "shop",
		"Server=tcp:HOST,PORT;Initial Catalog=shop;Persist Security Info=False;User ID=sa;Password=x;MultipleActiveResultSets=False;" +
			"Encrypt=True;TrustServerCertificate=True;Connection Timeout=30;": "shop",
		"Driver={ODBC Driver 18 for SQL Server};Server=tcp:HOST,PORT;Database=shop;Uid=sa;Pwd={x;y};Encrypt=yes;TrustServerCertificate=yes;": "shop",
	} {
		if got, err := logIn(t, location); err != nil || got.database != want {
			t.Errorf("%s: got the database %q and %v, want %q", location, got.database, err, want)
		}
	}
}

func TestAskingToVerifyEncrypts(t *testing.T) {
	const server = "sqlserver://sa:x@HOST:PORT?"
	if got, err := logIn(t, server+"certificate=CA"); err != nil || !got.encrypted {
		t.Errorf("got %+v and %v, want an encrypted session", got, err)
	}
	for _, parameters := range []string{"certificate=CA&hostNameInCertificate=other.test", "TrustServerCertificate=false", "hostNameInCertificate=example.com"} {
		if _, err := logIn(t, server+parameters); err == nil || !strings.Contains(err.Error(), "x509") {
			t.Errorf("%s: got %v, want the certificate refused", parameters, err)
		}
	}
}

func read(t *testing.T, s *standIn, o sources.Options) (rows []graph.Row, warnings []string, partial string) {
	t.Helper()
	o.Warn = func(message string) { warnings = append(warnings, message) }
	reader, err := sqlserver.Open(t.Context(), "sqlserver://sa:x@"+s.address+"/shop", o)
	testserver.Need(t, err)
	rows = sourcetest.ReadAll(t, reader)
	return rows, warnings, sourcetest.PartialReason(reader)
}

// stored lays out bytes, 32-bit integers and floats as the server does.
func stored(parts ...any) (data []byte) {
	for _, part := range parts {
		if number, ok := part.(int); ok {
			part = int32(number)
		}
		data, _ = binary.Append(data, binary.LittleEndian, part)
	}
	return data
}

func TestTypesThatTheDriverLeavesAsBytes(t *testing.T) {
	path := func(text string) result {
		data, _ := hex.DecodeString(text)
		return userTyped("hierarchyid", data)
	}
	ring := []float64{0, 0, 4, 0, 0, 4, 0, 0}
	noon := graph.LocalDateTimeOf(time.Date(1, 1, 2, 12, 0, 0, 0, time.UTC))
	for _, c := range []struct {
		sent  result
		want  any
		warns bool
	}{
		{path(""), "/", false},
		{path("58"), "/1/", false},
		{path("5AC0"), "/1/1/", false},
		{path("59FB0540"), "/1/-2.18/", false},
		{path("01"), "0x01", true},
		{userTyped("geography", stored(4326, []byte{1, 0x0C}, 48.2, 16.4)), graph.Point{SRID: graph.WGS84, X: 16.4, Y: 48.2}, false},
		{userTyped("geometry", stored(0, []byte{1, 0x0C}, 5.0, 10.0)), graph.Point{SRID: graph.Cartesian, X: 5, Y: 10}, false},
		{userTyped("geometry", stored(0, []byte{1, 0x15}, 0.0, 1.0, 2.0, 3.0, 8.0, 9.0)), "LINESTRING Z (0 1 8, 2 3 9)", true},
		{userTyped("geometry", stored(0, []byte{1, 4}, 0, 0, 1, -1, -1, byte(1))), "POINT EMPTY", true},
		{
			userTyped("geometry", stored(3857, []byte{1, 4}, 9, ring, ring, 7.5, 8.0, 3, byte(2), 0, byte(0), 4, byte(1), 8, 3, -1, 0, byte(7), 0, 0, byte(3), 0, 2, byte(1))),
			"SRID=3857;GEOMETRYCOLLECTION (POLYGON ((0 0, 4 0, 0 4, 0 0), (0 0, 4 0, 0 4, 0 0)), POINT (7.5 8))", true,
		},
		{userTyped("geography", stored(4326, []byte{2, 0x24}, 0, 0, 1, -1, -1, byte(11))), "0xE61000000224000000000000000001000000FFFFFFFFFFFFFFFF0B", true},
		{variant([]byte{0x2B, 1, 0, 0xB0, 0x9A, 0, 1, 0, 0, 60, 0}), graph.DateTime{Local: noon, Offset: 3600}, true},
		{variant([]byte{0x2B, 1, 0, 0xC0, 0xA8, 0, 1, 0, 0, 0, 0}), graph.DateTime{Local: noon}, true},
		{variant([]byte{0x2A, 1, 0, 0xC0, 0xA8, 0, 1, 0, 0}), noon, true},
		{variant([]byte{0x6A, 2, 5, 2, 1, 250, 0, 0, 0}), "2.50", true},
	} {
		rows, warnings, _ := read(t, newStandIn(t, map[string]result{"SELECT v": c.sent}), sources.Options{Query: "SELECT v"})
		if got := rows[0].Values["v"]; !cmp.Equal(got, c.want) || (len(warnings) == 1) != c.warns {
			t.Errorf("got %#v and the warnings %q, want %#v", got, warnings, c.want)
		}
	}
}

// shop has the results for a database that allows snapshots, with one table.
func shop(more map[string]result) map[string]result {
	more["name = DB_NAME() AND snapshot_isolation_state = 1"] = texts([]string{""}, []string{"1"})
	more["c.is_nullable"] = texts(make([]string, 10), []string{"dbo", "carts", "0", "1", "0", "id", "nvarchar", "0", "", ""})
	more["FROM [dbo].[carts]"] = texts([]string{"id"}, []string{"a"})
	return more
}

func TestMemoryOptimizedTableIsReadOutsideTheSnapshot(t *testing.T) {
	s := newStandIn(t, shop(map[string]result{"TableIsMemoryOptimized": texts(make([]string, 3), []string{"dbo", "carts", "WITH (SNAPSHOT)"})}))
	rows, warnings, _ := read(t, s, sources.Options{Table: "carts"})
	sourcetest.Equal(t, rows, []map[string]any{{"id": "a"}})
	sessions := s.seen()
	hinted := func(statement string) bool { return strings.Contains(statement, "[carts] AS t WITH (SNAPSHOT)") }
	if len(warnings) != 1 || len(sessions) != 2 || !sessions[0].snapshot || sessions[1].snapshot || !slices.ContainsFunc(sessions[1].statements, hinted) {
		t.Errorf("got the warnings %q and the sessions %+v", warnings, sessions)
	}
}

func TestSecurityPolicyMakesAReadPartial(t *testing.T) {
	if _, warnings, partial := read(t, newStandIn(t, shop(map[string]result{})), sources.Options{Table: "carts"}); partial != "" || len(warnings) > 0 {
		t.Errorf("with no policy: got %q and the warnings %q", partial, warnings)
	}
	s := newStandIn(t, shop(map[string]result{"sys.security_policies": texts([]string{"name"}, []string{"tenants"})}))
	if _, warnings, partial := read(t, s, sources.Options{Table: "carts"}); !strings.Contains(partial, "tenants") || len(warnings) != 1 {
		t.Errorf("got %q and the warnings %q", partial, warnings)
	}
}
