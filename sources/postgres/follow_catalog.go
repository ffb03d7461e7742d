package postgres

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// layout is a table with its partitions, as far as following it goes.
type layout struct {
	// parts has the table itself first.
	parts []part
	// digest changes with all that can alter the rows, or the job that they are inferred into, and is not in the log.
	digest [sha256.Size]byte
}

// part is a table or a partition. Names are quoted for SQL, but those of columns.
type part struct {
	OID  uint32
	Name string
	// Kind and Identity are pg_class's relkind and relreplident.
	Kind, Identity                            string
	Unlogged, HasHeirs, Guarded, HasUnchecked bool
	Columns                                   []partColumn
	Keys                                      []uniqueKey
}

type partColumn struct {
	Name      string
	Type      uint32
	Modifier  int32
	Generated bool
}

type uniqueKey struct {
	Name                          string
	Columns                       []string
	Primary, Deferrable, Identity bool
}

// The kinds of relation, and of replica identity.
const (
	plainTable       = "r"
	partitionedTable = "p"

	identityDefault = "d"
	identityIndex   = "i"
	identityFull    = "f"
)

// layoutsQuery gives each part of some tables. The fields that [part] lacks are there for the digest: a column's xmin
// shows a rewrite to the same type, and a renamed enum label or a composite's new attribute changes what rows read as.
const layoutsQuery = `WITH RECURSIVE parts (whole, oid, attached) AS (
	SELECT c.oid, c.oid, '' FROM pg_catalog.pg_class c WHERE c.oid = ANY ($1::oid[])
	UNION ALL
	SELECT p.whole, i.inhrelid, i.xmin::text FROM parts p
	JOIN pg_catalog.pg_class parent ON parent.oid = p.oid AND parent.relkind = 'p'
	JOIN pg_catalog.pg_inherits i ON i.inhparent = p.oid
), types (whole, oid) AS (
	SELECT a.attrelid, a.atttypid FROM pg_catalog.pg_attribute a WHERE a.attrelid = ANY ($1::oid[]) AND a.atttypid >= 16384
	UNION
	SELECT t.whole, inside.oid FROM types t JOIN pg_catalog.pg_type y ON y.oid = t.oid, LATERAL (
		VALUES (y.typbasetype), (y.typelem)
		UNION ALL SELECT a.atttypid FROM pg_catalog.pg_attribute a WHERE a.attrelid = y.typrelid
		UNION ALL SELECT r.rngsubtype FROM pg_catalog.pg_range r WHERE r.rngtypid = y.oid
	) AS inside (oid) WHERE inside.oid >= 16384
)
SELECT p.whole, json_build_object(
	'OID', c.oid::bigint, 'Name', format('%I.%I', n.nspname, c.relname), 'Kind', c.relkind, 'Identity', c.relreplident,
	'Attached', p.attached, 'Unlogged', c.relpersistence <> 'p', 'Guarded', pg_catalog.row_security_active(p.whole),
	'HasHeirs', c.relkind = 'r' AND EXISTS (SELECT FROM pg_catalog.pg_inherits i WHERE i.inhparent = c.oid),
	'HasUnchecked', EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'f' AND NOT k.convalidated),
	'ForeignKeys', ARRAY(SELECT k.oid FROM pg_catalog.pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'f' ORDER BY 1),
	'Columns', ARRAY(
		SELECT json_build_object('Name', a.attname, 'Type', a.atttypid::bigint, 'Modifier', a.atttypmod, 'Generated', a.attgenerated <> '', 'Version', a.xmin::text)
		FROM pg_catalog.pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
	),
	'Keys', ARRAY(
		SELECT json_build_object('Name', quote_ident(x.relname), 'Primary', i.indisprimary, 'Deferrable', NOT i.indimmediate, 'Identity', i.indisreplident, 'Columns', ARRAY(
			SELECT a.attname FROM unnest(i.indkey) WITH ORDINALITY AS k (attnum, place)
			JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.attnum WHERE k.place <= i.indnkeyatts ORDER BY k.place
		))
		FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class x ON x.oid = i.indexrelid
		WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL ORDER BY x.relname
	),
	'Types', ARRAY(
		SELECT md5(ARRAY(SELECT e.enumlabel FROM pg_catalog.pg_enum e WHERE e.enumtypid = y.oid ORDER BY e.oid)::text ||
			ARRAY(SELECT a.atttypid FROM pg_catalog.pg_attribute a WHERE a.attrelid = y.typrelid ORDER BY a.attnum)::text)
		FROM types t JOIN pg_catalog.pg_type y ON y.oid = t.oid WHERE t.whole = c.oid AND c.oid = p.whole ORDER BY y.oid
	)
)
FROM parts p JOIN pg_catalog.pg_class c ON c.oid = p.oid JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
ORDER BY p.whole, p.oid <> p.whole, p.oid`

// readLayouts leaves out the tables that are gone.
func readLayouts(ctx context.Context, pg *pgconn.PgConn, tables []uint32) (map[uint32]*layout, error) {
	rows, err := query(ctx, pg, layoutsQuery, oidArray(tables))
	if err != nil {
		return nil, err
	}
	layouts := map[uint32]*layout{}
	var current *layout
	for _, row := range rows {
		var p part
		if err := json.Unmarshal([]byte(row[1]), &p); err != nil {
			return nil, fmt.Errorf("the server's description of a table: %w", err)
		}
		if row[0] == fmt.Sprint(p.OID) {
			current = &layout{}
			layouts[p.OID] = current
		}
		current.parts = append(current.parts, p)
		current.digest = sha256.Sum256(append(current.digest[:], row[1]...))
	}
	return layouts, nil
}

// layoutOf looks the table up in the catalog as the connection's snapshot has it.
func layoutOf(ctx context.Context, pg *pgconn.PgConn, t *sqldb.Table) (*layout, error) {
	const oidQuery = `SELECT to_json(c.oid::bigint) FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = $1 AND c.relname = $2`
	var oid uint32
	if _, err := queryJSON(ctx, pg, &oid, oidQuery, t.Schema, t.Name); err != nil {
		return nil, err
	}
	layouts, err := readLayouts(ctx, pg, []uint32{oid})
	if err != nil {
		return nil, err
	}
	if layouts[oid] == nil {
		return nil, graph.Usagef("there is no table %q", t)
	}
	return layouts[oid], nil
}

func oidArray(oids []uint32) string {
	return "{" + strings.ReplaceAll(strings.Trim(fmt.Sprint(oids), "[]"), " ", ",") + "}"
}

func (l *layout) whole() *part { return &l.parts[0] }

// leaves returns the parts that hold rows.
func (l *layout) leaves() []part {
	return slices.DeleteFunc(slices.Clone(l.parts), func(p part) bool { return p.Kind == partitionedTable })
}

// column returns nil if there is none of that name.
func (p *part) column(name string) *partColumn {
	at := slices.IndexFunc(p.Columns, func(column partColumn) bool { return column.Name == name })
	if at < 0 {
		return nil
	}
	return &p.Columns[at]
}

// identityColumns returns the columns that the log has of a row's earlier state. If there are none, the server refuses
// to update or delete a row while the table is published.
func (p *part) identityColumns() (names []string) {
	if p.Identity == identityFull {
		for _, column := range p.Columns {
			names = append(names, column.Name)
		}
	}
	for _, key := range p.Keys {
		if !key.Deferrable && (p.Identity == identityDefault && key.Primary || p.Identity == identityIndex && key.Identity) {
			return key.Columns
		}
	}
	return names
}
