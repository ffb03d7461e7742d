package all

import (
	"context"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sqlite"
	"github.com/graphferry/graphferry/sources/sqlserver"
)

// sqlServers connect by the scheme of a URL.
var sqlServers = map[string]sqldb.Connector{
	"postgres": postgres.Connect, "postgresql": postgres.Connect,
	"mysql": mysql.Connect, "mariadb": mysql.Connect,
	"sqlserver": sqlserver.Connect,
}

// sqliteMagic begins every SQLite file.
const sqliteMagic = "SQLite format 3\x00"

// sqliteFormat is the format that makes a file a SQLite database, whatever its name.
const sqliteFormat = "sqlite"

// IsSQL reports whether a resolved location is a SQL database: a server's URL, or a file that is SQLite by its name or
// its content.
func IsSQL(location string) bool {
	return sqlServers[scheme(location)] != nil || isSQLite(location)
}

func isSQLite(location string) bool {
	if scheme(location) != "" {
		return false
	}
	if slices.Contains([]string{".sqlite", ".sqlite3", ".db", ".db3"}, strings.ToLower(filepath.Ext(location))) {
		return true
	}
	// Looking into a pipe would take its first bytes away.
	info, err := os.Stat(location)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(location)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(sqliteMagic))))
	return string(start) == sqliteMagic
}

// Snapshot returns what all the session's readers of one SQL database share. The location is a resolved one, for which
// [IsSQL] holds; any other is taken for a SQLite file. The session closes the snapshot.
func (s *Session) Snapshot(ctx context.Context, location string) (sources.Snapshot, error) {
	connect := sqlServers[scheme(location)]
	if connect == nil {
		connect = sqlite.Connect
	}
	return share(s, location, func() (sources.Snapshot, error) { return connect(ctx, location) })
}

func (s *Session) hasSnapshot(location string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, has := s.shared[location].(sources.Snapshot)
	return has
}

func (s *Session) sqlOrigins() []origin {
	namedSQLite := func(location string, options sources.Options) bool {
		return strings.EqualFold(options.Format, sqliteFormat) && scheme(location) == ""
	}
	return []origin{{
		schemes: slices.Sorted(maps.Keys(sqlServers)),
		claims: func(location string, options sources.Options) bool {
			// A second look into the file would end the snapshot's lock: a process loses that when it closes any descriptor.
			return namedSQLite(location, options) || options.Format == "" && (s.hasSnapshot(location) || isSQLite(location))
		},
		open: func(ctx context.Context, _ *Session, location string, options sources.Options) (graph.RowReader, error) {
			if namedSQLite(location, options) {
				options.Format = ""
			}
			snapshot, err := s.Snapshot(ctx, location)
			if err != nil {
				return nil, err
			}
			return snapshot.Open(ctx, location, options)
		},
	}}
}
