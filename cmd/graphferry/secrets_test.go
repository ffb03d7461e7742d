package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestAQuotedArgumentLosesItsSecret(t *testing.T) {
	for _, argument := range []string{
		"postgres://ada:hunter2@db/shop", `postgres://ada:hunter2 "x"/y@db/shop`, "https://db/shop?token=hunter2&page=1",
		"ada:hunter2@tcp(db)/shop", "host=db password=hunter2 user=ada", "host=db password='x hunter2'",
		"postgres://" + strings.Repeat("a", 62) + ":hunter2@db/shop",
	} {
		s := secretsOf([]string{"run", "--to=" + argument})
		for _, format := range []string{"open %s: no such file", "%q is not a number", "%.80q is not a number"} {
			message := s.hide(fmt.Sprintf(format, argument))
			if strings.Contains(message, "hunter") || !strings.Contains(message, "***") || !strings.Contains(message, argument[:4]) {
				t.Errorf("got %s", message)
			}
		}
	}
}

// TestNoOutputHoldsAPasswordThatIsGivenInTheWrongPlace uses a scheme that nothing reads, so nothing connects.
func TestNoOutputHoldsAPasswordThatIsGivenInTheWrongPlace(t *testing.T) {
	const url = "no-server://ada:hunter2@in-this-test/shop"
	c := newCLI(t)
	c.write("job.yaml", "version: 1\nsources: {in: {location: in.csv}}\nnodes: [{source: in, label: X, key: [n]}]")
	c.write("in.csv", "n\n1\n")
	c.write("in.jsonl", `{"type":"node","id":"1","labels":["X"]}`)
	calls := [][]string{{url}, {"help", url}, {"status", url}, {"diff", url, "in.jsonl"}, {"diff", "in.jsonl", url},
		{"loop", "--cypher-file", url}, {"iterate", url, "--cypher", "RETURN 1"}, {"mongo", "find", url}, {"es", "stats", url}, {"mongo", url}}
	for _, command := range []string{"run", "sync", "check", "infer", "read", "import", "export"} {
		calls = append(calls, []string{command, url, "--json"}, []string{command, url})
	}
	root := newApp().rootCommand()
	tried := map[string]bool{}
	for _, call := range [][]string{{"read", "in.csv"}, {"run", "job.yaml", "--to", "-", "--to-format", "jsonl"}, {"export", "-", "--format", "jsonl", "--from", "in.jsonl"}} {
		command, _, err := root.Find(call)
		if err != nil {
			t.Fatal(err)
		}
		try := func(f *pflag.Flag) {
			// One flag of each type shows how it is parsed. What becomes of a text is different for each flag.
			kind := f.Value.Type()
			if strings.HasPrefix(kind, "string") {
				kind = f.Name
			}
			if !tried[kind] && f.Name != "metrics" {
				calls = append(calls, append(slices.Clone(call), "--"+f.Name+"="+url))
			}
			tried[kind] = true
		}
		command.LocalFlags().VisitAll(try)
		command.InheritedFlags().VisitAll(try)
	}
	named := 0
	for _, call := range calls {
		o := c.start(call...).wait()
		if o.code == exitDone {
			o.stdout = "" // The flag has named a field, so its text is data.
		}
		if strings.Contains(o.stdout+o.stderr, "hunter2") {
			t.Errorf("%q shows the password:\n%s%s", call, o.stdout, o.stderr)
		}
		named += strings.Count(o.stderr, "ada:***@")
	}
	if named < 20 {
		t.Errorf("only %d messages name the location, so the calls fail before they get to it", named)
	}
}
