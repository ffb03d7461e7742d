package statement

import (
	"strings"
	"testing"
)

func TestLastingLabels(t *testing.T) {
	for text, want := range map[string]string{
		"CREATE (:A {n: f(row.n)})":                                         "A",
		"MATCH (a:A) MERGE p = (a)-[:R]->(b:`B b`:C) ON CREATE SET b.n = 1": "B b",
		"MERGE (a:A) WITH a AS b CREATE (b)-[:R]->(:B), (:A)":               "A,B",
		"CREATE (n) SET n = row":                                            "",
		"CREATE (:A)-[:R]->({n: 1})":                                        "",
		"CREATE (a:$(row.label))":                                           "",
		"CREATE (a:A) REMOVE a:A":                                           "",
		"CREATE (:A) WITH row CALL my.procedure(row) FINISH":                "",
		"MATCH (a:A) SET a.n = (1)":                                         "",
	} {
		if got := strings.Join(Plain(text, nil).LastingLabels(), ","); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
