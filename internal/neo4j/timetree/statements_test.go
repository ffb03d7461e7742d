package timetree

import (
	"fmt"
	"strings"
	"testing"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

// A plan made while the database is empty stays in use as the tree grows, so it must not scan.
func TestStatementsOnlySeekAndExpand(t *testing.T) {
	db, ctx := neo4jtest.Empty(t), t.Context()
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	for _, statement := range []string{
		readLinks, readChildren, fmt.Sprintf(createChildren, "Day"), createLinks, deleteLinks, readAncestors,
		deleteEmpty, readFamilies, fmt.Sprintf(repoint, "NEXT"),
	} {
		result, err := session.Run(ctx, "EXPLAIN "+statement, map[string]any{"in": []any{}})
		if err != nil {
			t.Fatal(err)
		}
		summary, err := result.Consume(ctx)
		if err != nil {
			t.Fatal(err)
		}
		plan, _ := summary.Plan().Arguments()["string-representation"].(string)
		if plan == "" || strings.Contains(plan, "Scan") {
			t.Errorf("the plan of\n%s\nis\n%s", statement, plan)
		}
	}
}
