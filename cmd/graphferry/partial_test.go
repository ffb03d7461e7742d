package main

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

func TestEachCommandWarnsOfRowSecurity(t *testing.T) {
	source := sqltest.Postgres(t, `CREATE TABLE notes (id int PRIMARY KEY, done int); INSERT INTO notes SELECT generate_series(1, 10), 1;
		ALTER TABLE notes ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON notes USING (id > 3); GRANT SELECT ON notes TO PUBLIC`)
	db, url := neo4jtest.Empty(t), source.AsNewRole()
	c := newCLI(t, db.URI)
	const warning = "notes may be incomplete: row-level security"
	c.run(0, "read", url, "--table", "notes").says(warning)
	c.run(0, "import", url, "--types", "done:boolean").says(warning)
	c.run(0, "diff", url, "neo4j", "--types", "done:boolean").says(warning)
	if got := db.Value("MATCH (n:Note {done: true}) RETURN count(n)"); got != int64(7) {
		t.Errorf("got %v notes, want 7", got)
	}
}
