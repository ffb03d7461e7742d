package sqlserver

import (
	"context"
	"errors"
	"fmt"

	mssql "github.com/microsoft/go-mssqldb"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// Catalog leaves out the internal columns of graph tables, which can't be selected. They are hidden, and unlike the
// period of a temporal table they are not generated. A server that does not know a property gives null for it.
func (dialect) Catalog(schema string) sqldb.Catalog {
	const with = `WITH t AS (
		SELECT object_id, SCHEMA_NAME(schema_id) AS owner, name, type FROM sys.objects
		WHERE type IN ('U', 'V') AND is_ms_shipped = 0 AND name <> 'sysdiagrams' AND @p1 IN ('', SCHEMA_NAME(schema_id))
	) `
	return sqldb.Catalog{
		Columns: with + `SELECT t.owner, t.name, IIF(t.type = 'V', 1, 0), IIF(t.owner = SCHEMA_NAME(), 1, 0), 0,
				c.name, TYPE_NAME(c.user_type_id), c.is_nullable,
				CASE WHEN TYPE_NAME(c.system_type_id) LIKE '%int' THEN 'integer' WHEN TYPE_NAME(c.system_type_id) = 'uniqueidentifier' THEN 'uuid' END, NULL
			FROM t JOIN sys.columns c ON c.object_id = t.object_id
			WHERE ISNULL(COLUMNPROPERTY(c.object_id, c.name, 'IsHidden'), 0) = 0 OR COLUMNPROPERTY(c.object_id, c.name, 'GeneratedAlwaysType') > 0
			ORDER BY t.object_id, c.column_id`,
		// The columns of a hash index have no key_ordinal.
		Keys: with + `SELECT t.owner, t.name, i.index_id, i.is_primary_key, COL_NAME(c.object_id, c.column_id)
			FROM t JOIN sys.indexes i ON i.object_id = t.object_id AND i.is_unique = 1 AND i.has_filter = 0 AND i.is_disabled = 0
			JOIN sys.index_columns c ON c.object_id = i.object_id AND c.index_id = i.index_id AND (c.key_ordinal > 0 OR i.type = 7)
			ORDER BY t.object_id, i.index_id, c.key_ordinal, c.index_column_id`,
		ForeignKeys: with + `SELECT t.owner, t.name, k.constraint_object_id, COL_NAME(k.parent_object_id, k.parent_column_id),
				OBJECT_SCHEMA_NAME(k.referenced_object_id), OBJECT_NAME(k.referenced_object_id), COL_NAME(k.referenced_object_id, k.referenced_column_id)
			FROM t JOIN sys.foreign_key_columns k ON k.parent_object_id = t.object_id
			ORDER BY k.constraint_object_id, k.constraint_column_id`,
		// A transaction may read a memory-optimized table only with this hint, and only if it is not a snapshot itself.
		Hints: with + `SELECT owner, name, 'WITH (SNAPSHOT)' FROM t WHERE OBJECTPROPERTY(object_id, 'TableIsMemoryOptimized') = 1`,
		Args:  []any{schema},
	}
}

// WithoutSnapshot implements [sqldb.Hinting].
func (d dialect) WithoutSnapshot() sqldb.Dialect {
	d.noSnapshot = true
	return d
}

const policiesQuery = `SELECT p.name FROM sys.security_policies p JOIN sys.security_predicates f ON f.object_id = p.object_id
	WHERE p.is_enabled = 1 AND f.predicate_type_desc = 'FILTER' AND f.target_object_id = OBJECT_ID(@p1)`

// Inspect implements [sqldb.Inspector]. It finds the policies of a table, if the login may see them.
func (c *conn) Inspect(ctx context.Context, statement sqldb.Statement) (found sqldb.Findings, err error) {
	if statement.Table == "" {
		return found, nil
	}
	_, err = sqldb.Each(ctx, c, policiesQuery, []any{statement.Table}, func(row []any) {
		found.Hidden = fmt.Sprintf("the security policy %s may hide rows from this login", row[0])
	})
	const unknownObject = 208 // Servers before 2016 have no policies.
	refusal, ok := errors.AsType[mssql.Error](err)
	if ok && refusal.Number == unknownObject {
		return found, nil
	}
	return found, err
}
