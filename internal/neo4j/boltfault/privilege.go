package boltfault

import "strings"

// grants says what a role lacks, by words in the server's message, since all such refusals have one code.
// The first that fits counts.
var grants = []struct{ words, grant string }{
	{"creating new", "GRANT NAME MANAGEMENT ON DATABASE name TO role"},
	{"show constraint", "GRANT SHOW CONSTRAINT ON DATABASE name TO role"},
	{"show index", "GRANT SHOW INDEX ON DATABASE name TO role"},
	{"executing", "GRANT EXECUTE PROCEDURE name ON DBMS TO role"},
	{"constraint", "GRANT CONSTRAINT MANAGEMENT ON DATABASE name TO role"},
	{"schema operation", "GRANT INDEX MANAGEMENT ON DATABASE name TO role"},
	{"access on database", "GRANT ACCESS ON DATABASE name TO role"},
}

// privilegeCure says what to do about a refusal with the code Forbidden.
func privilegeCure(message string) string {
	message = strings.ToLower(message)
	grant := "GRANT WRITE ON GRAPH name TO role"
	for _, g := range grants {
		if strings.Contains(message, g.words) {
			grant = g.grant
			break
		}
	}
	cure := "an administrator can allow it with " + grant
	if strings.Contains(message, "creating new") || strings.Contains(message, "_graphferry") {
		cure += "; bookkeeping has the label _Graphferry and properties of its own, which --no-state does without"
	}
	return cure
}
