package schema

import (
	"context"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// IsCommunity reports whether a server says that it is Community Edition.
func IsCommunity(ctx context.Context, db *bolt.DB) bool {
	rows, err := db.Read(ctx, "CALL dbms.components() YIELD edition WHERE edition = 'community' RETURN edition", nil)
	return err == nil && len(rows) > 0
}

// ForCommunity is what an [Adoption] does about editions, for a CREATE CONSTRAINT in anyone's spelling, which may be in
// a transaction that a refusal would end. It returns the statement to run instead, or nothing, and a warning if it differs.
func ForCommunity(statement string) (instead, warning string) {
	t := cypher.Sequence(cypher.Code(statement))
	require := slices.IndexFunc(t, func(token cypher.Token) bool { return token.Is("REQUIRE") })
	if !t.Are(0, "CREATE", "CONSTRAINT") || require < 0 {
		return statement, ""
	}
	name := t.At(2).Name()
	if t.Are(2, "FOR", "(") || t.Are(2, "IF", "NOT") {
		name = fmt.Sprintf("%.120q", statement)
	}
	for i := require; i < len(t); i++ {
		key := i + 1
		if t.Are(key, "NODE") || t.Are(key, "RELATIONSHIP") || t.Are(key, "REL") {
			key++
		}
		switch {
		case t.Are(i, "IS") && t.Are(key, "KEY"):
			return statement[:t[i].Offset] + "IS UNIQUE" + statement[t[key].Offset+len("KEY"):], keyWeakened(name)
		case t.Are(i, "IS", "NOT", "NULL"), t.Are(i, "IS", "TYPED"), t.Are(i, ":", ":"):
			return "", fmt.Sprintf("the constraint %s was left out: %s", name, onlyEnterprise)
		}
	}
	return statement, ""
}
