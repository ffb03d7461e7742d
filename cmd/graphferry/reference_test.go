package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

var update = flag.Bool("update", false, "write docs/reference.md anew, and add to the lists in fixtures/released")

const updateReferenceCommand = "go test ./cmd/graphferry -run TestReferenceIsCurrent -update"

// flagGroups are the sets of flags that several commands share. Where two fit a command, the earlier is taken.
var flagGroups = []struct {
	title    string
	register func(*pflag.FlagSet)
}{
	{"Source flags", func(flags *pflag.FlagSet) { registerOptions(flags, &sources.Options{}) }},
	{"Statement flags", func(flags *pflag.FlagSet) {
		command := &cobra.Command{}
		new(statementFlags).register(command)
		flags.AddFlagSet(command.Flags())
	}},
	{"Batch flags", new(batchFlags).register},
	{"Write flags", func(flags *pflag.FlagSet) {
		write, batch := flagSetOf(new(writeFlags).register), flagSetOf(new(batchFlags).register)
		write.VisitAll(func(f *pflag.Flag) {
			if batch.Lookup(f.Name) == nil {
				flags.AddFlag(f)
			}
		})
	}},
	{"Schedule flags", new(scheduleFlags).register},
	{"Selection flags", func(flags *pflag.FlagSet) { registerSelection(flags, &graphferry.Input{}) }},
	{"Graph input flags", func(flags *pflag.FlagSet) { registerInput(flags, &graphferry.Input{}) }},
	{"Graph output flags", func(flags *pflag.FlagSet) { registerOutput(flags, &formats.Options{}) }},
}

var jobParts = []struct {
	title, intro string
	of           any
}{
	{"Top level", "", job.Job{}},
	{"Sources", "Each entry of `sources` also takes the [source flags](#source-flags), with `_` for `-`.\n" +
		"Its key `options` holds the options of a scheme that a Go program has registered: see [the library](library.md#a-source-of-your-own).", job.Source{}},
	{"Mappings", "For each item of `nodes` and `relationships`.", job.Mapping{}},
	{"Nodes", "", job.Node{}},
	{"Time trees", "For a node's `time_tree`.", job.TimeTree{}},
	{"Relationships", "", job.Relationship{}},
	{"Ends", "For `start` and `end`.", job.End{}},
	{"Queries", "", job.Query{}},
	{"Values", "A value is a field's name, or a map with one of the first three keys.", job.Value{}},
}

var summaryMeanings = map[string]string{
	"rows":                  "rows read, bad ones included; for `loop`, the sum of what it returned",
	"batches":               "batches committed",
	"retries":               "tries after a transient failure",
	"rejected":              "bad rows set aside",
	"nodes":                 "nodes read or exported",
	"relationships":         "relationships read or exported",
	"properties":            "properties read or exported",
	"nodes_created":         "the server's count, of committed work only",
	"nodes_deleted":         "likewise",
	"relationships_created": "likewise",
	"relationships_deleted": "likewise",
	"properties_set":        "likewise",
	"labels_added":          "labels that were added, those of created nodes too",
	"labels_removed":        "labels that were removed",
	"committed":             "rows or elements in committed batches",
	"resumed":               "rows or elements that an interrupted run had done",
	"unchanged":             "elements left alone because they are as the last run wrote them",
	"skipped":               "relationships left out under `missing: skip`",
	"null_ends":             "relationships left out because the key of an end is null",
	"folded":                "rows that gave an element which an earlier row of the mapping had given",
	"warnings":              "the texts of the warnings",
	"seconds":               "how long it took",
	"changes": "the closing table, if there is one: for each label or type `what` (`nodes` or `relationships`), `name`, " +
		"`created`, `updated`, `deleted`, `unchanged` and `rejected`",
}

const closingTable = "### The closing table\n\n`run`, `sync` and `import` end with a table by label and type. On a schedule, a run that changes nothing has none.\n" + `
| Column | Counts |
|---|---|
| created | new elements, with the ends that a relationship had to create |
| updated | elements that were there and were written; where a run has no record of the last one, also those that kept their values |
| deleted | elements that went, with the relationships of a deleted node |
| unchanged | elements that were left alone, or that were found and have nothing but a key; in a mirror also those whose rows were not read, so it can exceed the summary's field |
| rejected | rows, each once: for the element that was refused, or else for the first mapping of its source |

A node counts for the label by which its mapping names it, and a node of a graph file for all its labels together, as in
Actor:Person. Outside a mirror, an element that two mappings give counts for each. What can't be told by label, such as
the work of statements and time trees, follows on the line "not in the table". A resumed run counts only its own work.

### Progress

After a second, a terminal shows the step of the run, its task, the rate, and the time left in that step. The percentage
is of the whole run, with a fixed share for each step. Elsewhere the same comes as a line, after five seconds and then
less often, down to one a minute.`

var exitMeanings = [][]string{
	{fmt.Sprint(exitDone), "all done", "the graphs are the same"},
	{fmt.Sprint(exitFailed), "failed; the message says where, why and what was committed", "they differ"},
	{fmt.Sprint(exitUsage), "wrong usage or an invalid job", "also any failure"},
	{fmt.Sprint(exitRejected), "finished, with rejected rows", ""},
	{fmt.Sprint(exitInterrupted), "interrupted", "interrupted"},
}

var variableMeanings = [][]string{
	{"`NEO4J_URI`, `NEO4J_USERNAME`, `NEO4J_PASSWORD`, `NEO4J_DATABASE`, `NEO4J_CA_FILE`", "[the Neo4j server](connecting.md)"},
	{"`NEO4J_TOKEN`, `NEO4J_TOKEN_FILE`, `NEO4J_CERT_FILE`, `NEO4J_KEY_FILE`", "[a bearer token or a client certificate](connecting.md#tokens-and-certificates)"},
	{"`GRAPHFERRY_CONNECTION_NAME`", "the location of the [alias](sql.md#aliases) `@name`"},
	{"`GRAPHFERRY_CONNECTIONS`", "the file of aliases; by default `graphferry/connections.yaml` in `XDG_CONFIG_HOME`"},
	{"`ELASTICSEARCH_USERNAME`, `ELASTICSEARCH_PASSWORD`, `ELASTICSEARCH_API_KEY`, `ELASTICSEARCH_TOKEN`", "[the login to Elasticsearch](elasticsearch.md)"},
	{"`PGPASSWORD`, `PGSSLMODE` and libpq's others", "defaults for PostgreSQL"},
	{"`OAUTH_CLIENT_SECRET`", "[the secret of an OAuth2 client](http.md#logging-in)"},
	{"`AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN`, `AWS_PROFILE`, `AWS_CONFIG_FILE`, `AWS_SHARED_CREDENTIALS_FILE`, `AWS_WEB_IDENTITY_TOKEN_FILE`, " +
		"`AWS_CONTAINER_CREDENTIALS_RELATIVE_URI`, `AWS_CONTAINER_CREDENTIALS_FULL_URI`, `AWS_EC2_METADATA_DISABLED`, `AWS_EC2_METADATA_SERVICE_ENDPOINT`", "[the login to S3](buckets.md#logins)"},
	{"`AWS_ENDPOINT_URL`, `AWS_ENDPOINT_URL_S3`, `AWS_ENDPOINT_URL_STS`, `AWS_REGION`, `AWS_DEFAULT_REGION`", "[the S3 server and its region](buckets.md#logins)"},
	{"`GOOGLE_APPLICATION_CREDENTIALS`, `STORAGE_EMULATOR_HOST`", "[the login to Google Cloud Storage](buckets.md#logins)"},
	{"`AZURE_STORAGE_CONNECTION_STRING`, `AZURE_STORAGE_ACCOUNT`, `AZURE_STORAGE_KEY`, `AZURE_STORAGE_SAS_TOKEN`, `AZURE_STORAGE_SERVICE_ENDPOINT`, `AZURE_CLIENT_ID`",
		"[the login to Azure Blob Storage](buckets.md#logins)"},
	{"`HTTPS_PROXY`, `HTTP_PROXY`, `NO_PROXY`", "the proxy for URLs"},
	{"`XDG_STATE_HOME`", "where the default of `--state` lies; `~/.local/state` if it is not set"},
	{"`TMPDIR`", "where temporary files go"},
	{"`TERM`", "if it is `dumb`, progress comes as lines and not as a bar"},
}

// commandsUnder lists all the commands below one, each before its verbs.
func commandsUnder(parent *cobra.Command) (commands []*cobra.Command) {
	for _, command := range parent.Commands() {
		commands = append(append(commands, command), commandsUnder(command)...)
	}
	return commands
}

// referencePage is Markdown in the making.
type referencePage struct{ strings.Builder }

func (p *referencePage) block(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); text != "" {
		p.WriteString(text + "\n\n")
	}
}

func (p *referencePage) table(rows [][]string, titles ...string) {
	if len(rows) == 0 {
		return
	}
	p.WriteString("| " + strings.Join(titles, " | ") + " |\n" + strings.Repeat("|---", len(titles)) + "|\n")
	for _, row := range rows {
		p.WriteString("| " + strings.Join(row, " | ") + " |\n")
	}
	p.WriteString("\n")
}

var helpToMarkdown = strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`, "&", `\&`, " _", ` \_`, "$", `\$`).Replace

var flagTitles = []string{"Flag", "Meaning"}

func flagRows(flags *pflag.FlagSet) (rows [][]string) {
	flags.VisitAll(func(f *pflag.Flag) {
		kind, usage := pflag.UnquoteUsage(f)
		if usage = helpToMarkdown(usage); !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			usage += " (default `" + f.DefValue + "`)"
		}
		rows = append(rows, []string{"`" + strings.TrimSpace("--"+f.Name+" "+strings.TrimSuffix(kind, "Array")) + "`", usage})
	})
	return rows
}

func (p *referencePage) command(command *cobra.Command) {
	own, shared := flagRows(command.LocalNonPersistentFlags()), []string{}
	for _, group := range flagGroups {
		rows := flagRows(flagSetOf(group.register))
		rest := slices.DeleteFunc(slices.Clone(own), func(row []string) bool {
			return slices.ContainsFunc(rows, func(other []string) bool { return slices.Equal(row, other) })
		})
		if len(rest)+len(rows) == len(own) {
			own, shared = rest, append(shared, fmt.Sprintf("[%s](#%s)", strings.ToLower(group.title), anchorOf(group.title)))
		}
	}
	p.block("### %s", strings.TrimPrefix(command.CommandPath(), "graphferry "))
	p.block("`%s %s`: %s.", command.Parent().CommandPath(), command.Use, helpToMarkdown(command.Short))
	p.table(own, flagTitles...)
	if len(shared) > 0 {
		p.block("Shared: %s.", strings.Join(shared, ", "))
	}
}

func (p *referencePage) jobKeys() {
	p.block("## Job keys\n\n[Jobs](jobs.md) explains them, and [job.schema.json](job.schema.json) tells an editor. Bold keys are required.")
	for _, part := range jobParts {
		var rows [][]string
		for field := range reflect.TypeOf(part.of).Fields() {
			if help, ok := field.Tag.Lookup("help"); ok {
				key, rule, _ := strings.Cut(field.Tag.Get("yaml"), ",")
				if key = "`" + key + "`"; rule == "required" {
					key = "**" + key + "**"
				}
				rows = append(rows, []string{key, helpToMarkdown(help)})
			}
		}
		p.block("### %s", part.title)
		p.block("%s", part.intro)
		p.table(rows, "Key", "Meaning")
	}
}

func referenceText(t *testing.T) string {
	p, root := &referencePage{}, newApp().rootCommand()
	p.block("# Reference\n\n<!-- Generated by: %s -->", updateReferenceCommand)
	p.block("[Commands](#commands) · [Shared flags](#shared-flags) · [Job keys](#job-keys) · [Summary](#summary) · [Exit codes](#exit-codes) · [Environment](#environment)")
	p.block("## Commands\n\nEach command's `--help` has examples. `graphferry --version` prints the version, and `graphferry completion SHELL` a\n" +
		"completion script for bash, zsh, fish or powershell. Every command takes these flags:")
	p.table(flagRows(root.PersistentFlags()), flagTitles...)
	for _, command := range commandsUnder(root) {
		p.command(command)
	}
	p.block("## Shared flags")
	for _, group := range flagGroups {
		p.block("### %s", group.title)
		p.table(flagRows(flagSetOf(group.register)), flagTitles...)
	}
	p.jobKeys()

	var fields [][]string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[runReport]()) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			if summaryMeanings[name] == "" {
				t.Errorf("add the summary's field %s to summaryMeanings", name)
			}
			fields = append(fields, []string{"`" + name + "`", summaryMeanings[name]})
		}
	}
	p.block("## Summary\n\nData goes to stdout; progress, warnings and the summary go to stderr. With `--json`, the commands that move data print\nthe summary on stdout, as one object.")
	p.table(fields, "Field", "Meaning")
	p.block(closingTable)
	p.block("## Exit codes")
	p.table(exitMeanings, "Code", "Meaning", "For `diff`")
	p.block("## Environment\n\n`--env-file` adds to it, and `${NAME}` in a job or in the file of aliases reads it.")
	p.table(variableMeanings, "Variable", "Meaning")
	return strings.TrimSuffix(p.String(), "\n")
}

func TestReferenceIsCurrent(t *testing.T) {
	path, want := filepath.Join(testfiles.Root(t), "docs", "reference.md"), referenceText(t)
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(testfiles.Read(t, path), want); diff != "" {
		t.Errorf("docs/reference.md is out of date; run: %s\n%s", updateReferenceCommand, diff)
	}
}

func TestReferenceHasEveryJobKey(t *testing.T) {
	schema, err := job.Schema()
	if err != nil {
		t.Fatal(err)
	}
	page := referenceText(t)
	for _, help := range submatches(t, `"description": "([^"\\]+)`, string(schema)) {
		if !strings.Contains(page, helpToMarkdown(help)) {
			t.Errorf("add to jobParts the type with the key for %q", help)
		}
	}
}

func TestReferenceHasEveryVariable(t *testing.T) {
	const ownFiles = `{{if and .Module .Module.Main}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`
	list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", ownFiles, "./cmd/graphferry")
	list.Dir = testfiles.Root(t)
	files, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	var code strings.Builder
	for file := range strings.Lines(string(files)) {
		code.WriteString(testfiles.Read(t, strings.TrimSpace(file)))
	}
	for _, name := range submatches(t, `(?:Getenv\(|LookupEnv\(|[vV]ariable +:?= )"([A-Z][A-Z0-9_]+)"`, code.String()) {
		if !strings.Contains(fmt.Sprint(variableMeanings), "`"+name) {
			t.Errorf("add %s to variableMeanings", name)
		}
	}
}

// submatches returns the first group of each match, of which there must be some.
func submatches(t *testing.T, pattern, text string) (found []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	if len(found) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}

func TestReferenceCommandsHaveExamples(t *testing.T) {
	for _, command := range commandsUnder(newApp().rootCommand()) {
		if command.Short == "" || !strings.Contains(command.Example, command.CommandPath()) {
			t.Errorf("the help of %s needs a summary and an example", command.CommandPath())
		}
	}
}

func TestReferenceVersionAndCompletion(t *testing.T) {
	c := newCLI(t)
	submatches(t, `^graphferry version (\S+)\n$`, c.run(exitDone, "--version").stdout)
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		submatches(t, `(`+cobra.ShellCompRequestCmd+`)`, c.run(exitDone, "completion", shell).stdout)
	}
	submatches(t, `^(iterate)\t`, c.run(exitDone, cobra.ShellCompRequestCmd, "ite").stdout)
	submatches(t, `^(--shard)\t`, c.run(exitDone, cobra.ShellCompRequestCmd, "run", "--sha").stdout)
}
