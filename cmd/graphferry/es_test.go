package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
)

func TestElasticsearchVerbs(t *testing.T) {
	index, c := elastictest.Elasticsearch.New(t), newCLI(t)
	c.stdin = `{"n": 2}`
	const id = "a/b ?#.."
	in := func(args ...string) []string { return append(args, "--table", index.Name) }
	for _, step := range []struct {
		args           []string
		code           int
		stdout, stderr string
	}{
		{in("query"), exitFailed, `"status":404`, "no such index"},
		{in("put", "--id", id, "--body", `{"n": 9007199254740993}`), exitDone, `"result":"created"`, ""},
		{in("post", "--body", "-", "--param", "refresh=true"), exitDone, `"result":"created"`, ""},
		{in("post", "--body", `{"n": "many"}`), exitFailed, `"status":400`, "failed to parse field [n]"},
		{in("get", "--id", id), exitDone, `"_source":{"n": 9007199254740993}`, ""},
		{in("query", "--query", `{"size": 0, "aggs": {"least": {"min": {"field": "n"}}}}`), exitDone, `"least":{"value":2.0}`, ""},
		{in("stats"), exitDone, `"docs":{"count":2`, ""},
		{in("delete"), exitUsage, "", "--id"},
		{in("delete", "--id", ".."), exitFailed, `"result":"not_found"`, "404"},
		{in("delete", "--id", id, "--param", "refresh=true"), exitDone, `"result":"deleted"`, ""},
		{in("get", "--id", id), exitFailed, `"found":false`, "404"},
		{[]string{"raw", "--path", index.Name + "/_count?filter_path=count", "--param", "q=n:2"}, exitDone, `{"count":1}` + "\n", ""},
		{[]string{"raw", "--method", "put", "--path", "/" + index.Name}, exitFailed, "", "already exists"},
	} {
		got := c.run(step.code, slices.Concat([]string{"es"}, step.args, []string{index.URL})...).says(step.stderr)
		if !strings.Contains(got.stdout, step.stdout) || strings.Contains(got.stderr, elastictest.Password) {
			t.Errorf("%q printed %q and %q, want %q", step.args, got.stdout, got.stderr, step.stdout)
		}
	}
}
