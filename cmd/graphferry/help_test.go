package main

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

// inProcess runs a command line that needs neither files nor a server, and returns what it printed.
func inProcess(args ...string) (string, error) {
	var printed strings.Builder
	root := newApp().rootCommand()
	root.SetArgs(args)
	root.SetOut(&printed)
	root.SetErr(&strings.Builder{})
	err := root.Execute()
	return printed.String(), err
}

func TestHelpHasEachFlagOnceAndTheUsualOnesFirst(t *testing.T) {
	unseen := maps.Clone(usualFlags)
	for _, command := range commandsUnder(newApp().rootCommand()) {
		path := strings.Fields(command.CommandPath())[1:]
		help, err := inProcess(append(path, "--help")...)
		if err != nil {
			t.Fatal(err)
		}
		var shown []string
		for line := range strings.Lines(help) {
			flag, isFlag := strings.CutPrefix(line, "  --")
			if isFlag {
				shown = append(shown, strings.Fields(flag)[0])
			}
		}
		var want []string
		command.InheritedFlags()
		for _, flag := range listFlags(command.Flags()) {
			want = append(want, flag.Name)
		}
		usual := usualFlags[strings.Join(path, " ")]
		delete(unseen, strings.Join(path, " "))
		if !slices.Equal(slices.Sorted(slices.Values(shown)), want) || !slices.Equal(shown[:len(usual)], usual) {
			t.Errorf("%s shows %v, and has %v, of which %v are usual", path, shown, want, usual)
		}
	}
	if len(unseen) > 0 {
		t.Errorf("there is no command for %v", unseen)
	}
}

func TestAFlagIsListedWithThoseThatItWasDeclaredWith(t *testing.T) {
	sync, _, err := newApp().rootCommand().Find([]string{"sync"})
	if err != nil {
		t.Fatal(err)
	}
	sync.Flags().Bool("novel", false, "a flag of no group")
	titles := map[string]string{}
	for _, section := range sectionsOf(sync) {
		for _, flag := range section.flags {
			titles[flag.Name] = section.title
		}
	}
	for flag, want := range map[string]string{
		"novel": "More flags", "workers": "Batches and memory", "restart": "Resuming", "layout": "Writing a graph file",
		"query": "Reading any source", "page-next": "Reading URLs", "uri": "Connecting to Neo4j", "json": "Messages",
	} {
		if titles[flag] != want {
			t.Errorf("--%s is under %q, want %q", flag, titles[flag], want)
		}
	}
}

func TestAMissingArgumentShowsAnExample(t *testing.T) {
	for line, want := range map[string]string{
		"run":            "run needs JOB.yaml\nFor example:\n  graphferry run job.yaml",
		"run a b":        "run takes only JOB.yaml, and got 2 arguments\nFor example:",
		"diff a":         "diff needs GRAPH GRAPH\nFor example:\n  graphferry diff neo4j",
		"mongo find":     "mongo find needs LOCATION\nFor example:\n  graphferry mongo find mongodb:",
		"iterate":        "iterate needs SOURCE\nFor example:\n  graphferry iterate ports.csv --types berths:integer \\\n    --cypher",
		"iterate in.csv": "is required\nFor example:\n  graphferry iterate",
		"expire":         "For example:\n  graphferry expire --label",
	} {
		_, err := inProcess(strings.Fields(line)...)
		if err == nil || !strings.Contains(err.Error(), want) || line == "expire" && !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestCompletionKnowsWhatFlagsAndArgumentsTake(t *testing.T) {
	t.Setenv("GRAPHFERRY_CONNECTIONS", testfiles.Write(t, "connections.yaml", "version: 1\nconnections: {zz-shop: 'postgres://ada:hunter2@db/shop'}"))
	t.Setenv("GRAPHFERRY_CONNECTION_ZZ_CRM", "crm.db")
	for line, want := range map[string]string{
		"export --format g":      "geoff gexf graphml :4",
		"export --format h":      "html :4",
		"export --from-format h": ":4",
		"import --format x":      "xlsx xml :4",
		"read --format j":        "json jsonl :4",
		"read --to-format ":      "csv jsonl parquet tsv :4",
		"run --to-format ad":     "admin-csv :4",
		"export --dialect ":      "apoc gephi plain tinkerpop :4",
		"export --layout ":       "force geo none :4",
		"sync --phase ":          "before nodes relationships queries after :4",
		"read --log-format j":    "json :4",
		"sync @zz":               "@zz-shop @zz_crm :4",
		"mongo find @zz-":        "@zz-shop :4",
		"status --uri @zz_":      "@zz_crm :4",
		"import da":              ":0",
		"run ":                   "yaml yml :8",
	} {
		printed, err := inProcess(append([]string{cobra.ShellCompRequestCmd}, strings.Split(line, " ")...)...)
		got := strings.Join(strings.Fields(printed), " ")
		if err != nil || got != want {
			t.Errorf("%q: got %q, %v, want %q", line, got, err, want)
		}
	}
}
