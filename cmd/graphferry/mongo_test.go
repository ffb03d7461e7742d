package main

import (
	"slices"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
)

func TestMongoVerbs(t *testing.T) {
	c := newCLI(t)
	c.env = append(c.env, "GRAPHFERRY_CONNECTION_SHOP="+mongotest.New(t).URL)
	c.stdin = "\ufeff" + `[{"_id": 2, "n": 1}, {"_id": 3, "n": 1}]` + "\n" + `{"_id": 4, "n": 9007199254740993}`
	const first = `{"_id":{"$oid":"5f1d7a3b9c8e4a0012345678"},"at":{"$date":"2024-02-29T00:00:00Z"},"price":{"$numberDecimal":"1.50"}}`
	for _, step := range []struct {
		args           []string
		code           int
		stdout, stderr string
	}{
		{[]string{"count"}, exitUsage, "", "there is no collection"},
		{[]string{"insert", "--document", first}, exitDone, "1\n", ""},
		{[]string{"insert"}, exitDone, "3\n", ""},
		{[]string{"insert", "--document", `{"_id": 9}`, "--document", `{"_id":`}, exitUsage, "", "document 2"},
		{[]string{"insert", "--document", `[{"_id": 5}, {"_id": 2}, {"_id": 6}]`}, exitFailed, "", "The 1 before it were inserted"},
		{[]string{"count"}, exitDone, "5\n", ""},
		{[]string{"find", "--query", `{"_id": {"$oid": "5f1d7a3b9c8e4a0012345678"}}`}, exitDone, first + "\n", ""},
		{[]string{"find", "--projection", `{"_id": 1}`, "--skip", "1", "--limit", "2"}, exitDone, `{"_id":3}` + "\n" + `{"_id":4}` + "\n", ""},
		{[]string{"first", "--sort", `{"n": -1}`, "--canonical"}, exitDone, `{"_id":{"$numberInt":"4"},"n":{"$numberLong":"9007199254740993"}}` + "\n", ""},
		{[]string{"first", "--query", `[{"$match": {"n": 7}}]`}, exitDone, "", "no document matches"},
		{[]string{"update", "--update", `{"$inc": {"n": 1}}`}, exitUsage, "", "--all"},
		{[]string{"update", "--all", "--update", `{"n": 1}`}, exitUsage, "", "operators"},
		{[]string{"update", "--query", `{"n": 1}`, "--update", `{"$inc": {"n": 1}}`}, exitDone, "2\n", ""},
		{[]string{"update", "--all", "--update", `[{"$set": {"n": 2}}]`, "--json"}, exitDone, `{"matched":5,"modified":3,"upserted":0}` + "\n", ""},
		{[]string{"delete", "--query", " { } "}, exitUsage, "", "--all"},
		{[]string{"delete", "--query", `{"_id": 2}`}, exitDone, "1\n", ""},
		{[]string{"delete", "--all"}, exitDone, "4\n", ""},
		{[]string{"count"}, exitDone, "0\n", ""},
	} {
		got := c.run(step.code, slices.Concat([]string{"mongo"}, step.args, []string{"@shop", "--table", "c"})...).says(step.stderr)
		if got.stdout != step.stdout {
			t.Errorf("%q printed %q, want %q", step.args, got.stdout, step.stdout)
		}
	}
	c.run(exitUsage, "mongo", "drop").says("find, first, count")
}
