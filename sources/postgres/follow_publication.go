package postgres

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// mark is the comment on a publication that graphferry has made. Any other is a user's, and is never changed or removed.
type mark struct {
	// job is the default name of the job's slot and publication.
	job string
	// slot is the slot that graphferry has made with it, or noSlot.
	slot string
}

const (
	markForm = "Made by graphferry, form 1; graphferry unfollow removes it. Job %s slot %s"
	noSlot   = "-"
)

// markOf returns the zero mark for a user's comment.
func markOf(comment string) (m mark) {
	if _, err := fmt.Sscanf(comment, markForm, &m.job, &m.slot); err != nil {
		return mark{}
	}
	return m
}

// statement needs no escapes, since a slot's name has only letters, digits and underscores.
func (m mark) statement(publication string) string {
	return "COMMENT ON PUBLICATION " + quote(publication) + " IS '" + fmt.Sprintf(markForm, m.job, m.slot) + "'"
}

// publication is what the catalog says of one.
type publication struct {
	Comment          string
	Complete, ByRoot bool
	Tables           []publishedTable
}

type publishedTable struct {
	Name string
	// Columns is nil, and Filter empty, before PostgreSQL 15.
	Columns []string
	Filter  string
}

const publicationQuery = `SELECT json_build_object(
	'Comment', pg_catalog.obj_description(p.oid, 'pg_publication'), 'ByRoot', to_json(p)->'pubviaroot',
	'Complete', p.pubinsert AND p.pubupdate AND p.pubdelete AND p.pubtruncate,
	'Tables', ARRAY(
		SELECT json_build_object('Name', format('%I.%I', t.schemaname, t.tablename), 'Columns', to_json(t)->'attnames', 'Filter', to_json(t)->'rowfilter')
		FROM pg_catalog.pg_publication_tables t WHERE t.pubname = p.pubname
	))
FROM pg_catalog.pg_publication p WHERE p.pubname = $1`

// findPublication returns nil if there is none of that name.
func findPublication(ctx context.Context, pg *pgconn.PgConn, name string) (p *publication, err error) {
	_, err = queryJSON(ctx, pg, &p, publicationQuery, name)
	return p, err
}

// owns reports whether the publication is the feed's to make or replace.
func (f *feed) owns(p *publication) bool { return p == nil || markOf(p.Comment).job == f.job }

// leaves returns each table that the log names for the feed, once.
func (f *feed) leaves() (leaves []part) {
	seen := map[uint32]bool{}
	for _, l := range f.layouts {
		for _, leaf := range l.leaves() {
			if !seen[leaf.OID] {
				leaves = append(leaves, leaf)
			}
			seen[leaf.OID] = true
		}
	}
	return leaves
}

// creation lists partitions and not their table, and no heirs, so that nothing is published before it has been checked.
func (f *feed) creation() string {
	var names []string
	for _, leaf := range f.leaves() {
		names = append(names, sqldb.Only+leaf.Name)
	}
	statement := "CREATE PUBLICATION " + quote(f.publication)
	if len(names) == 0 {
		return statement
	}
	return statement + " FOR TABLE " + strings.Join(names, ", ")
}

// publicationProblems says why the feed can't make its publication, or why the user's would leave changes out.
func (f *feed) publicationProblems(ctx context.Context) ([]string, error) {
	p, err := findPublication(ctx, f.sql, f.publication)
	if err != nil {
		return nil, err
	}
	if !f.owns(p) {
		return f.gapsIn(p), nil
	}
	const othersQuery = `SELECT c.oid::regclass FROM pg_catalog.pg_class c WHERE c.oid = ANY ($1::oid[]) AND NOT pg_catalog.pg_has_role(c.relowner, 'USAGE') LIMIT 1`
	others, err := query(ctx, f.sql, othersQuery, f.partOIDs())
	switch {
	case err != nil:
		return nil, err
	case len(others) > 0:
		return []string{fmt.Sprintf("the login does not own %s, so it may not publish it. As the tables' owner, run: %s;", others[0][0], f.creation())}, nil
	case !f.server.MayCreate:
		return []string{fmt.Sprintf("the login may not create a publication. As the database's owner, run: GRANT CREATE ON DATABASE %s TO %s;", f.server.Database, f.server.Role)}, nil
	}
	return nil, nil
}

func (f *feed) gapsIn(p *publication) (problems []string) {
	name := quote(f.publication)
	if !p.Complete {
		problems = append(problems, fmt.Sprintf("the publication %s leaves out some kinds of change. Run: ALTER PUBLICATION %[1]s SET (publish = 'insert, update, delete, truncate');", name))
	}
	if p.ByRoot && slices.ContainsFunc(f.layouts, func(l *layout) bool { return len(l.parts) > 1 }) {
		return append(problems, fmt.Sprintf("the publication %s does not tell of a partition that is truncated. Run: ALTER PUBLICATION %[1]s SET (publish_via_partition_root = false);", name))
	}
	var missing []string
	for _, leaf := range f.leaves() {
		at := slices.IndexFunc(p.Tables, func(t publishedTable) bool { return t.Name == leaf.Name })
		if at < 0 {
			missing = append(missing, sqldb.Only+leaf.Name)
		} else if f.isNarrowed(leaf, p.Tables[at]) {
			problems = append(problems, fmt.Sprintf("the publication %s leaves out rows or columns of %s. Run: ALTER PUBLICATION %[1]s DROP TABLE ONLY %[2]s; ALTER PUBLICATION %[1]s ADD TABLE ONLY %[2]s;", name, leaf.Name))
		}
	}
	if len(missing) > 0 {
		problems = append(problems, fmt.Sprintf("the publication %s lacks tables. Run: ALTER PUBLICATION %[1]s ADD TABLE %s;", name, strings.Join(missing, ", ")))
	}
	return problems
}

// isNarrowed lets a publication leave out the columns that no source reads.
func (f *feed) isNarrowed(leaf part, published publishedTable) bool {
	if published.Filter != "" {
		return true
	}
	return published.Columns != nil && !sqldb.Within(f.relations[leaf.OID].needed(), published.Columns)
}

func (f *feed) partOIDs() string {
	var oids []uint32
	for _, l := range f.layouts {
		for _, p := range l.parts {
			oids = append(oids, p.OID)
		}
	}
	return oidArray(oids)
}

// publish makes the feed's publication anew. That locks the tables' definitions, which are then checked once more.
func (f *feed) publish(ctx context.Context, m mark) error {
	err := execute(ctx, f.sql, "BEGIN; DROP PUBLICATION IF EXISTS "+quote(f.publication)+"; "+f.creation()+"; "+m.statement(f.publication))
	if err != nil {
		return fmt.Errorf("creating the publication %s: %w", f.publication, asReshaped(err))
	}
	if err := f.checkLayouts(ctx, f.sql); err != nil {
		return err
	}
	return execute(ctx, f.sql, "COMMIT")
}

// publicationDigest changes whenever the publication may have stopped telling of the feed's tables, if only for a while.
func (f *feed) publicationDigest(ctx context.Context, pg *pgconn.PgConn) (string, error) {
	schemas := "NULL"
	if f.server.Version >= publishesSchemas {
		schemas = "ARRAY(SELECT n.oid FROM pg_catalog.pg_publication_namespace n WHERE n.pnpubid = p.oid ORDER BY 1)"
	}
	rows, err := query(ctx, pg, `SELECT p.oid, p.xmin, `+schemas+`,
		ARRAY(SELECT r.oid FROM pg_catalog.pg_publication_rel r WHERE r.prpubid = p.oid AND r.prrelid = ANY ($2::oid[]) ORDER BY 1)
		FROM pg_catalog.pg_publication p WHERE p.pubname = $1`, f.publication, f.partOIDs())
	return shortDigest(fmt.Sprint(rows)), err
}

func shortDigest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:8])
}

// withdrawUnfit takes the tables that have lost their replica identity out of the feed's own publication, since the
// server would refuse to update them. It is called when following has failed, so it only warns.
func (f *feed) withdrawUnfit(ctx context.Context, pg *pgconn.PgConn) {
	unfit, err := f.unfitTables(ctx, pg)
	if err != nil {
		return // The next start looks again.
	}
	for _, name := range unfit {
		statement := "ALTER PUBLICATION " + quote(f.publication) + " DROP TABLE ONLY " + name + ";"
		if err := execute(ctx, pg, statement); err != nil {
			f.config.Warn(fmt.Sprintf("%s has lost its key or replica identity, and can't be updated until you run: %s That failed here: %v", name, statement, err))
			continue
		}
		f.config.Warn(fmt.Sprintf("%s has lost its key or replica identity, and was taken out of the publication %s so that it can still be updated", name, f.publication))
	}
}

func (f *feed) unfitTables(ctx context.Context, pg *pgconn.PgConn) (names []string, err error) {
	p, err := findPublication(ctx, pg, f.publication)
	if err != nil || p == nil || !f.owns(p) {
		return nil, err
	}
	var oids []uint32
	_, err = queryJSON(ctx, pg, &oids, `SELECT to_json(ARRAY(SELECT r.prrelid::bigint FROM pg_catalog.pg_publication_rel r
		JOIN pg_catalog.pg_publication p ON p.oid = r.prpubid WHERE p.pubname = $1))`, f.publication)
	if err != nil {
		return nil, err
	}
	layouts, err := readLayouts(ctx, pg, oids)
	for _, l := range layouts {
		if l.whole().identityColumns() == nil {
			names = append(names, l.whole().Name)
		}
	}
	return names, err
}
