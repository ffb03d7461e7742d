package postgres

import "github.com/graphferry/graphferry/internal/stores/sqldb"

// tables selects the relations of the schema $1. With no name it leaves out the system's, and what extensions own.
// A partition counts as a view, since its rows are also its parent's.
const tables = `WITH RECURSIVE schemas AS (
	SELECT n.oid, n.nspname FROM pg_catalog.pg_namespace n
	WHERE n.nspname = $1::text OR $1 = '' AND n.nspname !~ '^(pg_|information_schema$|_timescaledb_)'
), tables AS (
	SELECT c.oid, n.nspname, c.relname, c.relkind,
		c.relkind NOT IN ('r', 'p') OR c.relispartition OR EXISTS (
			SELECT FROM pg_catalog.pg_depend d
			WHERE d.classid = 'pg_catalog.pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e'
		) AS derived,
		pg_catalog.pg_table_is_visible(c.oid) AS visible
	FROM pg_catalog.pg_class c JOIN schemas n ON n.oid = c.relnamespace
	WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
) `

const columnsQuery = tables + `
SELECT t.nspname, t.relname, t.derived, t.visible,
	t.relkind = 'r' AND EXISTS (
		SELECT FROM pg_catalog.pg_inherits i
		JOIN pg_catalog.pg_class heir ON heir.oid = i.inhrelid
		JOIN pg_catalog.pg_namespace n ON n.oid = heir.relnamespace
		WHERE i.inhparent = t.oid AND n.nspname !~ '^_timescaledb_'
	),
	a.attname, pg_catalog.format_type(a.atttypid, a.atttypmod), NOT a.attnotnull,
	CASE
		WHEN base.typname IN ('int2', 'int4', 'int8') THEN 'integer'
		WHEN base.typname IN ('text', 'varchar') AND k.collisdeterministic THEN 'text'
		WHEN base.typname IN ('uuid', 'bool', 'bytea', 'date', 'timestamp', 'timestamptz') OR base.typtype = 'e' THEN base.typname::text
		WHEN base.typname = 'numeric' AND a.atttypmod >= 0 THEN 'numeric' || a.atttypmod
	END,
	CASE WHEN k.oid IS NOT NULL THEN
		format('CAST({} AS %s.%I) COLLATE %s.%I', base.typnamespace::regnamespace, base.typname, k.collnamespace::regnamespace, k.collname)
	END
FROM tables t
JOIN pg_catalog.pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
JOIN pg_catalog.pg_type declared ON declared.oid = a.atttypid
JOIN pg_catalog.pg_type base ON base.oid = coalesce(nullif(declared.typbasetype, 0), declared.oid)
LEFT JOIN pg_catalog.pg_collation k ON k.oid = a.attcollation
ORDER BY t.oid, a.attnum`

const keysQuery = tables + `
SELECT t.nspname, t.relname, i.indexrelid, i.indisprimary, a.attname
FROM tables t
JOIN pg_catalog.pg_index i ON i.indrelid = t.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL
JOIN LATERAL unnest(i.indkey) WITH ORDINALITY AS part (attnum, place) ON part.place <= i.indnkeyatts
LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = t.oid AND a.attnum = part.attnum
ORDER BY i.indexrelid, part.place`

// A partitioned table also gets the foreign keys that are declared on its partitions. A foreign key to a partitioned
// table has a copy for each partition, which is left out.
const foreignKeysQuery = tables + `, members (whole, member) AS (
	SELECT t.oid, t.oid FROM tables t
	UNION ALL
	SELECT m.whole, i.inhrelid FROM members m
	JOIN pg_catalog.pg_class parent ON parent.oid = m.member AND parent.relkind = 'p'
	JOIN pg_catalog.pg_inherits i ON i.inhparent = m.member
)
SELECT t.nspname, t.relname, k.oid, a.attname, n.nspname, target.relname, b.attname
FROM tables t
JOIN members m ON m.whole = t.oid
JOIN pg_catalog.pg_constraint k ON k.conrelid = m.member AND k.contype = 'f' AND (k.conparentid = 0 OR m.member = t.oid) AND NOT EXISTS (
	SELECT FROM pg_catalog.pg_constraint original WHERE original.oid = k.conparentid AND original.conrelid = t.oid
)
JOIN pg_catalog.pg_class target ON target.oid = k.confrelid
JOIN pg_catalog.pg_namespace n ON n.oid = target.relnamespace
CROSS JOIN LATERAL unnest(k.conkey, k.confkey) WITH ORDINALITY AS part (own, other, place)
JOIN pg_catalog.pg_attribute a ON a.attrelid = m.member AND a.attnum = part.own
JOIN pg_catalog.pg_attribute b ON b.attrelid = target.oid AND b.attnum = part.other
ORDER BY t.oid, k.oid, part.place`

const parentsQuery = tables + `
SELECT t.nspname, t.relname, n.nspname, parent.relname
FROM tables t
JOIN pg_catalog.pg_inherits i ON i.inhrelid = t.oid
JOIN pg_catalog.pg_class parent ON parent.oid = i.inhparent AND parent.relkind = 'r'
JOIN pg_catalog.pg_namespace n ON n.oid = parent.relnamespace
ORDER BY t.oid, i.inhseqno`

func (dialect) Catalog(schema string) sqldb.Catalog {
	return sqldb.Catalog{Columns: columnsQuery, Keys: keysQuery, ForeignKeys: foreignKeysQuery, Parents: parentsQuery, Args: []any{schema}}
}
