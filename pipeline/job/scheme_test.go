package job_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/pipeline/job"
)

func TestALocationIsJudgedByWhatItsAliasStandsFor(t *testing.T) {
	t.Setenv("GRAPHFERRY_CONNECTION_ORDERS", "amqp://broker/shop")
	t.Setenv("GRAPHFERRY_CONNECTION_PIPE", "-")
	const node = "\nnodes: [{source: a, label: A, key: [id]}]"
	for text, want := range map[string]string{
		"sources: {a: {location: '@orders'}}\nnodes: [{source: a, label: A, key: [id], delete: missing}]": "or a queue",
		"mirror: true\nsources: {a: {location: '@orders'}}" + node:                                        "or a queue",
		"sources: {a: {location: '@orders', cursor: at}}" + node:                                          "cursor needs a database",
		"sources: {a: {location: '@pipe'}, b: {location: '-'}}" + node:                                    "both read stdin",
	} {
		_, err := job.Parse([]byte("version: 1\n"+text), "job.yaml", ".")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", text, err, want)
		}
	}
}

func TestASchemesOptionsStayAsWrittenAndCountInTheDigest(t *testing.T) {
	t.Setenv("DEPTH", "3")
	parse := func(options string) *job.Job {
		t.Helper()
		text := "version: 1\nsources: {a: {location: 'tides://kiel', options: " + options + "}}\nnodes: [{source: a, label: A, key: [id]}]"
		spec, err := job.Parse([]byte(text), "job.yaml", "jobs")
		if err != nil {
			t.Fatal(err)
		}
		return spec
	}
	got := parse("{model: 1.10, depth: '${DEPTH}', levels: [007, {no: no}]}").Sources["a"].SchemeOptions
	want := map[string]any{"model": "1.10", "depth": "3", "levels": []any{"007", map[string]any{"no": "no"}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	digest := parse("{station: a, token: old}").Digest()
	if parse("{station: b, token: old}").Digest() == digest || parse("{station: a, token: new}").Digest() != digest {
		t.Error("the digest must change with an option, and not with a secret")
	}
}

func TestAURLInPlaceOfAJobIsNamedWithoutItsPassword(t *testing.T) {
	_, err := job.Load("postgres://ada:hunter2@db/shop", nil)
	if err == nil || !strings.Contains(err.Error(), "postgres://ada:***@db/shop is a location") {
		t.Errorf("got %v", err)
	}
}
