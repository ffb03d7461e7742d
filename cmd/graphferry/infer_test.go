package main

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

func TestInferPrintsAJobThatPassesCheck(t *testing.T) {
	db := sqltest.Postgres(t, sqltest.People)
	c := newCLI(t)
	printed := c.run(0, "infer", db.URL).says("set SOURCE_PASSWORD")
	if strings.Contains(printed.stdout+printed.stderr, sqltest.Password) {
		t.Errorf("the password shows:\n%s%s", printed.stdout, printed.stderr)
	}
	c.write("job.yaml", printed.stdout)
	c.env = append(c.env, "SOURCE_PASSWORD="+sqltest.Password)
	if preview := c.run(0, "check", "job.yaml").stdout; !strings.Contains(preview, "(:Person {id: 1") {
		t.Errorf("the preview lacks the first person:\n%s", preview)
	}

	c.stdin = "id,day\n1,2024-02-29\n"
	c.write("job.yaml", c.run(0, "infer", "-").stdout)
	if preview := c.run(0, "check", "job.yaml").stdout; !strings.Contains(preview, "2024-02-29") {
		t.Errorf("the preview lacks the row from stdin:\n%s", preview)
	}

	c.run(2, "infer", db.URL, "--table", "peple").says(`did you mean "people"`)
	c.run(2, "infer", db.URL, "--limit", "5").says("--limit does not apply")
	c.run(2, "infer", "@nowhere").says("GRAPHFERRY_CONNECTION_NOWHERE")
}
