package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// server is what following needs to know of a server and the login. Role and Database are quoted for SQL.
type server struct {
	Version, Senders, Slots int
	Role, Database          string
	DatabaseOID             uint32
	WALLevel                string
	// Standbys is synchronous_standby_names, and Application the name by which it would know us.
	Standbys, Application            string
	Standby, MayReplicate, MayCreate bool
	// Hosted says that the right to replicate is that of Amazon RDS.
	Hosted bool
	// KeepsAll says that nothing limits the log that a slot holds.
	KeepsAll bool
}

const serverQuery = `SELECT json_build_object(
	'Version', current_setting('server_version_num')::int, 'WALLevel', current_setting('wal_level'),
	'Senders', current_setting('max_wal_senders')::int, 'Slots', current_setting('max_replication_slots')::int,
	'Standbys', current_setting('synchronous_standby_names'), 'Application', current_setting('application_name'),
	'KeepsAll', current_setting('max_slot_wal_keep_size', true) = '-1', 'Standby', pg_catalog.pg_is_in_recovery(),
	'Role', quote_ident(r.rolname), 'Database', quote_ident(d.datname), 'DatabaseOID', d.oid::bigint,
	'MayCreate', pg_catalog.has_database_privilege(d.oid, 'CREATE'), 'Hosted', rds.oid IS NOT NULL,
	'MayReplicate', r.rolsuper OR r.rolreplication OR pg_catalog.pg_has_role(rds.oid, 'MEMBER'))
FROM pg_catalog.pg_database d JOIN pg_catalog.pg_roles r ON r.rolname = current_user
LEFT JOIN pg_catalog.pg_roles rds ON rds.rolname = 'rds_replication'
WHERE d.datname = current_database()`

func describeServer(ctx context.Context, pg *pgconn.PgConn) (s server, err error) {
	_, err = queryJSON(ctx, pg, &s, serverQuery)
	return s, err
}

// The versions at which following changes.
const (
	oldestFollowed          = 120000
	publishesSchemas        = 150000
	guardsGeneratedIdentity = 180000
)

// refusal returns one usage error for all that stands in the way, or nil.
func refusal(problems []string) error {
	switch len(problems) {
	case 0:
		return nil
	case 1:
		return graph.Usagef("can't follow PostgreSQL: %s", problems[0])
	}
	return graph.Usagef("can't follow PostgreSQL:\n  - %s", strings.Join(problems, "\n  - "))
}

func raise(setting string, now int) string {
	return fmt.Sprintf("run this and restart the server: ALTER SYSTEM SET %s = %d;", setting, now+10)
}

func (s server) lacksReplication() string {
	if s.Hosted {
		return fmt.Sprintf("the login may not replicate. Run: GRANT rds_replication TO %s;", s.Role)
	}
	return fmt.Sprintf("the login may not replicate. As a superuser, run: ALTER ROLE %s REPLICATION;", s.Role)
}

func (s server) problems() (problems []string) {
	if s.Standby {
		return []string{"the server is a standby, where no publication can be made. Give the primary's address"}
	}
	if s.WALLevel != "logical" && s.Hosted {
		problems = append(problems, "wal_level is "+s.WALLevel+". Set rds.logical_replication to 1 in the parameter group, and restart the server")
	} else if s.WALLevel != "logical" {
		problems = append(problems, "wal_level is "+s.WALLevel+". As a superuser, run this and restart the server: ALTER SYSTEM SET wal_level = logical;")
	}
	if s.Senders == 0 {
		problems = append(problems, "max_wal_senders is 0. As a superuser, "+raise("max_wal_senders", 0))
	}
	if s.Slots == 0 {
		problems = append(problems, "max_replication_slots is 0. As a superuser, "+raise("max_replication_slots", 0))
	}
	if !s.MayReplicate {
		problems = append(problems, s.lacksReplication())
	}
	if s.wouldWaitForUs() {
		problems = append(problems, fmt.Sprintf("synchronous_standby_names is '%s', so graphferry could pass for a standby, and commits would wait for Neo4j. "+
			"List the real ones: ALTER SYSTEM SET synchronous_standby_names = 'NAME, NAME'; SELECT pg_reload_conf();", s.Standbys))
	}
	return problems
}

func (s server) wouldWaitForUs() bool {
	names := strings.FieldsFunc(s.Standbys, func(r rune) bool { return strings.ContainsRune(`(), "`, r) })
	return slices.ContainsFunc(names, func(name string) bool { return name == "*" || strings.EqualFold(name, s.Application) })
}

const orLeaveOut = "leave it out, as --exclude does, or "

// problems says why a source can't be followed, with the cures.
func (t *table) problems(s server) []string {
	problems := t.layout.problems(t.Table.Key(), s)
	name := t.layout.whole().Name
	if len(problems) == 0 && t.Options.RowKey != "" {
		problems = append(problems, name+" is read with row_key, which numbers equal rows, and a change does not tell that number. Use the table's own key")
	}
	if t.layout.whole().HasHeirs && !t.Only {
		problems = append(problems, fmt.Sprintf("other tables inherit from %s, and its key does not hold across them. Write table: %s%s, and give each of them a source", name, sqldb.Only, t.Table.Name))
	}
	for i, target := range t.targets {
		problems = append(problems, target.problems(t.Lookups[i].Target.Key(), s)...)
	}
	return problems
}

// problems says why the log would not tell the changes of a table's rows by a key.
func (l *layout) problems(key []string, s server) (problems []string) {
	whole := l.whole()
	switch {
	case key == nil:
		return []string{l.lacksKey()}
	case whole.anyIsGenerated(key):
		return []string{"the key of " + whole.Name + " has a generated column, which the log leaves out. Either " + orLeaveOut + "give it a key of plain columns"}
	case whole.Guarded:
		problems = append(problems, fmt.Sprintf("row-level security hides rows of %s from the login, and the log would show them. As a superuser, run: ALTER ROLE %s BYPASSRLS;", whole.Name, s.Role))
	}
	for _, leaf := range l.leaves() {
		problem := leaf.problem(key, s)
		if problem != "" {
			problems = append(problems, problem)
		}
	}
	return problems
}

func (l *layout) lacksKey() string {
	whole := l.whole()
	problem := whole.Name + " has no key, so a change does not say which row it is of, and publishing it could make your own UPDATE and DELETE fail. Either " + orLeaveOut
	if whole.Kind == partitionedTable || whole.column("id") != nil {
		return problem + "name the columns that tell its rows apart: ALTER TABLE " + whole.Name + " ADD PRIMARY KEY (COLUMNS);"
	}
	return problem + "run: ALTER TABLE " + whole.Name + " ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;"
}

func (p *part) problem(key []string, s server) string {
	at := slices.IndexFunc(p.Keys, func(k uniqueKey) bool {
		return !k.Deferrable && sqldb.Within(k.Columns, key) && sqldb.Within(key, k.Columns)
	})
	switch {
	case p.Kind != plainTable:
		return "the partition " + p.Name + " is a foreign table, whose changes are not in the log. Repeat the run with --every"
	case p.Unlogged:
		return p.Name + " is unlogged, so its changes are not in the log. Either " + orLeaveOut + "run: ALTER TABLE " + p.Name + " SET LOGGED;"
	case at < 0:
		return p.hasDeferrableKey(key)
	case !sqldb.Within(key, p.identityColumns()):
		return "the replica identity of " + p.Name + " lacks its key, so a change does not say which row it is of. Run: " + p.identifyBy(p.Keys[at])
	case s.Version >= guardsGeneratedIdentity && p.anyIsGenerated(p.identityColumns()):
		return "the replica identity of " + p.Name + " has a generated column, so publishing it would make your own UPDATE fail. Run: " + p.identifyBy(p.Keys[at])
	}
	return ""
}

func (p *part) anyIsGenerated(columns []string) bool {
	return slices.ContainsFunc(columns, func(name string) bool { return p.column(name).Generated })
}

func (p *part) identifyBy(key uniqueKey) string {
	if key.Primary {
		return "ALTER TABLE " + p.Name + " REPLICA IDENTITY DEFAULT;"
	}
	return "ALTER TABLE " + p.Name + " REPLICA IDENTITY USING INDEX " + key.Name + ";"
}

func (p *part) hasDeferrableKey(key []string) string {
	var columns []string
	for _, name := range key {
		columns = append(columns, quote(name))
	}
	index := quote(strings.Join(key, "_") + "_" + fmt.Sprint(p.OID))
	return fmt.Sprintf("the key of %s is deferrable, so two rows may share it for a while. Either %srun: "+
		"CREATE UNIQUE INDEX %s ON %[1]s (%[4]s); ALTER TABLE %[1]s REPLICA IDENTITY USING INDEX %[3]s;", p.Name, orLeaveOut, index, strings.Join(columns, ", "))
}
