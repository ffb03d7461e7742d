package all_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources/all"
)

func TestResolve(t *testing.T) {
	dir := t.TempDir()
	file := "version: 1\nconnections:\n  shop: postgres://app:${SHOP_PASSWORD}@db/shop\n  my-crm: from the file\n  old: jdbc:sqlite:old.db\n"
	if err := errors.Join(os.Mkdir(filepath.Join(dir, "graphferry"), 0o755), os.WriteFile(filepath.Join(dir, "graphferry", "connections.yaml"), []byte(file), 0o600)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("XDG_CONFIG_HOME", dir)
	t.Setenv("GRAPHFERRY_CONNECTIONS", "")
	t.Setenv("SHOP_PASSWORD", "p$1")
	t.Setenv("GRAPHFERRY_CONNECTION_MY_CRM", "mysql://crm")
	for location, want := range map[string]string{
		"@shop":    "postgres://app:p$1@db/shop",
		"@my-crm":  "mysql://crm",
		"@old":     "old.db",
		"./@a.csv": "./@a.csv",

		"jdbc:postgresql:shop": "postgres://localhost/shop",
		"jdbc:postgresql://db:5433/shop?user=app&password=p%40+#/&ssl=true&currentSchema=a&defaultRowFetchSize=9": "postgres://app:p%40%20%23%2F@db:5433/shop?search_path=a&sslmode=verify-full",
		"JDBC:mysql://db/shop?user=app&useSSL=false&serverTimezone=UTC&connectTimeout=500":                        "mysql://app@db/shop?timeout=500ms&tls=false",
		"jdbc:mariadb://app:p@db/shop?sslMode=verify-full":                                                        "mysql://app:p@db/shop?tls=true",
		`jdbc:sqlserver://db\one:1444;databaseName=shop;user=sa;password={a;}}b};encrypt=true;`:                   "sqlserver://sa:a;%7Db@db:1444/one?database=shop&encrypt=true",
		"jdbc:sqlite:file:/data/a%20b.db?mode=ro":                                                                 "/data/a b.db",
		"jdbc:sqlite:file:a%20b.db":                         "a b.db",
		`jdbc:sqlite:C:\data\shop.db`:                       `C:\data\shop.db`,
		"jdbc:cassandra://db:9042/shop?user=app&password=p": "cassandra://app:p@db:9042/shop",
	} {
		if got, err := all.Resolve(location); got != want || err != nil {
			t.Errorf("%s: got %s and %v, want %s", location, got, err, want)
		}
	}
}

func TestResolveExplainsAndShowsNoSecret(t *testing.T) {
	for _, c := range [][3]string{
		{"@b", "connections: {a: 'x://u:hunter2@h'}", "set GRAPHFERRY_CONNECTION_B, or add it to"},
		{"@a", "connections: {a: 'x://u:hunter2@h/${NOT_SET_ANYWHERE}'}", "${NOT_SET_ANYWHERE}, which is not set"},
		{"@a", "connections: {a: '@b', b: x}", "another alias"},
		{"@a", "version: 1\nconnections:\n  a: 'x://u:hunter2@h\n", "connections.yaml:3"},
		{"@a", "version: 1\nhunter2: x\n", "connections.yaml:2"},
		{"@a", "version: 2\nconnections: {a: x}\n", "upgrade"},
		{"@u:hunter2@h", "", "write ./ before"},
		{"jdbc:oracle:thin:u/hunter2@h", "", "the kinds are"},
		{"jdbc:mysql://u:hunter2#@h", "", "malformed"},
		{"jdbc:mysql://u:1?hunter2@h", "", "malformed"},
		{"jdbc:sqlserver://;password=hunter2", "", "names no server"},
	} {
		t.Setenv("GRAPHFERRY_CONNECTIONS", testfiles.Write(t, "connections.yaml", c[1]))
		_, err := all.Resolve(c[0])
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want a usage error with %q", c[0], err, c[2])
		}
	}
}

func TestIsSQL(t *testing.T) {
	for location, want := range map[string]bool{
		"PostgreSQL://db/shop": true, "mariadb://db": true, "sqlserver://db": true, "absent.SQLite3": true,
		testfiles.Write(t, "data", "SQLite format 3\x00…"): true,
		testfiles.Write(t, "data", "SQLite format 3"):      false,
		"mongodb://db/shop.db":                             false, "a.csv": false, "-": false, t.TempDir(): false,
	} {
		if got := all.IsSQL(location); got != want {
			t.Errorf("%s: got %t", location, got)
		}
	}
}
