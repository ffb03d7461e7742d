package mysql

import (
	"cmp"
	"fmt"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// Catalog describes the URL's database, or all but the system's if it names none. All text has no class, since every
// usual collation ignores padding or case.
func (d *dialect) Catalog(schema string) sqldb.Catalog {
	schema = cmp.Or(schema, d.config.DBName)
	where := fmt.Sprintf("= _utf8mb4 x'%x'", schema) // The server opens only that schema's tables if it is a constant.
	if schema == "" {
		where = "NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')"
	}
	tableIs := func(condition string) string {
		const name = "CAST(CONCAT(table_schema, '/', table_name) AS BINARY(400))" // Names differ by case, and their collation does not.
		return name + " IN (SELECT " + name + " FROM information_schema.tables WHERE table_schema " + where + " AND table_type " + condition + ")"
	}
	return sqldb.Catalog{
		Columns: `SELECT table_schema, table_name, ` + tableIs("NOT IN ('BASE TABLE', 'SYSTEM VERSIONED')") + `,
				table_schema = DATABASE(), 0, column_name, column_type, is_nullable = 'YES',
				CASE WHEN data_type LIKE '%int' AND data_type NOT LIKE '%point' THEN 'integer'
					WHEN data_type IN ('binary', 'varbinary', 'date', 'datetime', 'timestamp', 'decimal', 'uuid') THEN column_type END,
				NULL
			FROM information_schema.columns WHERE table_schema ` + where + ` ORDER BY ordinal_position`,
		// MariaDB adds a hidden row_end to the keys of a system-versioned table.
		Keys: `SELECT table_schema, table_name, index_name, index_name = 'PRIMARY', column_name
			FROM information_schema.statistics WHERE non_unique = 0 AND table_schema ` + where + `
				AND NOT (column_name <=> 'row_end' AND ` + tableIs("= 'SYSTEM VERSIONED'") + `)
			ORDER BY BINARY table_schema, BINARY table_name, index_name, seq_in_index`,
		ForeignKeys: `SELECT table_schema, table_name, constraint_name, column_name,
				referenced_table_schema, referenced_table_name, referenced_column_name
			FROM information_schema.key_column_usage WHERE referenced_table_name IS NOT NULL AND table_schema ` + where + `
			ORDER BY BINARY table_schema, BINARY table_name, constraint_name, ordinal_position`,
		// MariaDB's JSON is text with a check. Other servers skip the comment, and find no row.
		JSON: `SELECT '', '', '' FROM DUAL WHERE FALSE
			/*M!100322 UNION ALL SELECT constraint_schema, table_name, constraint_name FROM information_schema.check_constraints
				WHERE constraint_schema ` + where + `
				AND check_clause = CONCAT('json_valid(', CHAR(96 USING utf8), constraint_name, CHAR(96 USING utf8), ')') */`,
	}
}
