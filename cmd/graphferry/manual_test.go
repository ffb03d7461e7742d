package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// manualPages returns the text of the README and of each page under docs, by its path from the root.
func manualPages(t *testing.T) map[string]string {
	root, pages := testfiles.Root(t), map[string]string{}
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		names, err := filepath.Glob(filepath.Join(root, pattern))
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range names {
			pages[strings.TrimPrefix(name, root+"/")] = testfiles.Read(t, name)
		}
	}
	return pages
}

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```([^\n]*)\n(.*?)^ *```")
	consoleLine = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*\n)`)
)

// shellExample is a block of commands in the manual.
type shellExample struct {
	place, script string
	// runs is set by the info string "sh run".
	runs bool
}

func shellExamples(t *testing.T) (examples []shellExample) {
	for name, text := range manualPages(t) {
		for _, at := range fencedBlock.FindAllStringSubmatchIndex(text, -1) {
			info, script := strings.Fields(text[at[2]:at[3]]+" -"), text[at[4]:at[5]]
			switch info[0] {
			case "console":
				script = strings.Join(submatches(t, consoleLine.String(), script), "")
			case "sh", "bash", "shell":
			default:
				continue
			}
			place := fmt.Sprintf("%s:%d", name, strings.Count(text[:at[0]], "\n")+1)
			examples = append(examples, shellExample{place, script, slices.Contains(info, "run")})
		}
	}
	slices.SortFunc(examples, func(a, b shellExample) int { return strings.Compare(a.place, b.place) })
	return examples
}

// parseArguments does what the command does with its arguments before it acts on them.
func parseArguments(args []string) error {
	root := newApp().rootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	command, args, err := root.Find(args)
	if err != nil {
		return err
	}
	command.InitDefaultHelpFlag()
	flags := command.Flags()
	if err := command.ParseFlags(args); err != nil || flags.Changed("help") || flags.Changed("version") {
		return err
	}
	if command.HasSubCommands() {
		return fmt.Errorf("%s needs one of its commands", command.CommandPath())
	}
	return errors.Join(command.ValidateArgs(flags.Args()), command.ValidateRequiredFlags(), command.ValidateFlagGroups())
}

// parseCalls checks each call of graphferry in a script, and counts them. It runs nothing: each variable and each
// substitution stands for 1.
func parseCalls(script string) (calls int, err error) {
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		return 0, err
	}
	standIns := &expand.Config{
		Env: expand.FuncEnviron(func(name string) string {
			if name == "IFS" {
				return " "
			}
			return "1"
		}),
		CmdSubst: func(w io.Writer, _ *syntax.CmdSubst) error {
			_, err := io.WriteString(w, "1")
			return err
		},
		ProcSubst: func(*syntax.ProcSubst) (string, error) { return "1", nil },
	}
	for node := range syntax.Preorder(file) {
		if call, ok := node.(*syntax.CallExpr); ok && len(call.Args) > 0 && path.Base(call.Args[0].Lit()) == "graphferry" {
			calls++
			args, wrong := expand.Fields(standIns, call.Args[1:]...)
			if wrong == nil {
				wrong = parseArguments(args)
			}
			if wrong != nil {
				err = errors.Join(err, fmt.Errorf("graphferry %s: %w", strings.Join(args, " "), wrong))
			}
		}
	}
	return calls, err
}

func TestManualExamplesParse(t *testing.T) {
	examples := shellExamples(t)
	for _, command := range commandsUnder(newApp().rootCommand()) {
		examples = append(examples, shellExample{place: "the help of " + command.CommandPath(), script: command.Example})
	}
	total := 0
	for _, example := range examples {
		calls, err := parseCalls(example.script)
		if total += calls; err != nil {
			t.Errorf("%s: %v", example.place, err)
		}
	}
	if total < len(examples) {
		t.Errorf("found only %d calls in %d examples", total, len(examples))
	}
	for _, wrong := range []string{
		"graphferry reed a.csv", "graphferry read", "graphferry read a b", "cat a | graphferry read - --limt 1", "graphferry iterate a.csv",
		"A=1 bin/graphferry read a.csv \\\n --limit many", "graphferry mongo fnid x", "graphferry read 'a.csv",
	} {
		if _, err := parseCalls(wrong); err == nil {
			t.Errorf("%q passes", wrong)
		}
	}
}

func TestManualKubernetesArgumentsParse(t *testing.T) {
	manifests, err := filepath.Glob(filepath.Join(testfiles.Root(t), "deploy", "kubernetes", "*.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for _, name := range manifests {
		text.WriteString(testfiles.Read(t, name))
	}
	for _, list := range submatches(t, `(?m)^ +args:(.*)`, text.String()) {
		var args []string
		if err := yaml.Unmarshal([]byte(strings.ReplaceAll(list, "$(JOB_COMPLETION_INDEX)", "3")), &args); err != nil {
			t.Fatal(err)
		}
		if err := parseArguments(args); err != nil {
			t.Errorf("%s: %v", list, err)
		}
	}
}

var (
	markdownCode    = regexp.MustCompile("`[^`\n]*`")
	markdownLink    = regexp.MustCompile(`\]\(([^)\s:]+)\)`)
	markdownHeading = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchors    = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchorOf names a heading as GitHub does.
func anchorOf(heading string) string {
	return strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
}

func TestManualLinksResolve(t *testing.T) {
	pages := manualPages(t)
	for name, text := range pages {
		prose := markdownCode.ReplaceAllString(fencedBlock.ReplaceAllString(text, ""), "")
		for _, link := range markdownLink.FindAllStringSubmatch(prose, -1) {
			file, anchor, _ := strings.Cut(link[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := os.Stat(filepath.Join(testfiles.Root(t), target)); err != nil || !filepath.IsLocal(target) {
				t.Errorf("%s links to %s, which is not in the repository", name, link[1])
				continue
			}
			headings := markdownHeading.FindAllStringSubmatch(fencedBlock.ReplaceAllString(pages[target], ""), -1)
			if anchor != "" && !slices.ContainsFunc(headings, func(heading []string) bool { return anchorOf(heading[1]) == anchor }) {
				t.Errorf("%s links to %s, which has no such heading", name, link[1])
			}
		}
	}
}

// readerShell is the shell of someone who has installed graphferry and is in an empty folder. In it, graphferry is the
// test binary, with one server whatever NEO4J_URI a script sets.
type readerShell struct{ *cli }

func newReaderShell(t *testing.T, uri string) readerShell {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	programs := t.TempDir()
	const wrapper = "#!/bin/sh\nNEO4J_URI=$MANUAL_URI exec \"$MANUAL_PROGRAM\" \"$@\"\n"
	if err := os.WriteFile(filepath.Join(programs, "graphferry"), []byte(wrapper), 0o755); err != nil {
		t.Fatal(err)
	}
	c := newCLI(t, uri)
	c.env = append(c.env, "MANUAL_URI="+uri, "MANUAL_PROGRAM="+self, "PATH="+programs+":"+os.Getenv("PATH"))
	return readerShell{c}
}

// bash runs a script, and returns stdout and stderr as a terminal would mix them.
func (s readerShell) bash(flags, script string) (output string, exitCode int) {
	shell := exec.CommandContext(s.t.Context(), "bash", flags, "-o", "pipefail", "-c", script)
	shell.Dir, shell.Env = s.dir, s.env
	printed, err := shell.CombinedOutput()
	if shell.ProcessState == nil {
		s.t.Fatal(err)
	}
	return string(printed), shell.ProcessState.ExitCode()
}

// runScript runs a script beside the example's folder, and stops at the first line that fails.
func runScript(t *testing.T, uri, script string) error {
	shell := newReaderShell(t, uri)
	shell.run(exitDone, "example", "ferries")
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		t.Fatal(err)
	}
	var checked strings.Builder
	for _, statement := range file.Stmts {
		if err := syntax.NewPrinter().Print(&checked, statement); err != nil {
			t.Fatal(err)
		}
		checked.WriteString("\n[ $? = 0 ] || exit 1\n") // Alone, -e lets a failure before && pass.
	}
	output, exitCode := shell.bash("-ev", checked.String())
	if exitCode != 0 {
		return fmt.Errorf("exit code %d\n%s", exitCode, output)
	}
	return nil
}

// withRealShop points a script that names the manual's PostgreSQL database at one of the test's own.
func withRealShop(t *testing.T, script string) string {
	const location = "postgres://localhost/shop"
	if !strings.Contains(script, location) {
		return script
	}
	shop := sqltest.Postgres(t, `
		CREATE TABLE customers (id int PRIMARY KEY, town text);
		CREATE TABLE orders (id int PRIMARY KEY, customer_id int REFERENCES customers);
		INSERT INTO customers VALUES (1, 'Kiel');
		INSERT INTO orders VALUES (7, 1)`)
	return strings.ReplaceAll(script, location, "'"+shop.URL+"'")
}

func TestManualExamplesRun(t *testing.T) {
	db := neo4jtest.Empty(t)
	const writes = "export CODE=HAM\ncat > own.csv <<END\ncode\n$CODE\nEND\ngraphferry iterate own.csv \\\n --cypher 'CREATE (:Port {code: row.code})' # one\n"
	if err := runScript(t, db.URI, writes); err != nil {
		t.Fatal(err)
	}
	db.WantCounts(1, 0)
	for _, fails := range []string{"graphferry read absent.csv | cat\ntrue", "false && true\ntrue"} {
		if runScript(t, db.URI, fails) == nil {
			t.Errorf("%q passes", fails)
		}
	}
	for _, example := range shellExamples(t) {
		if example.runs {
			db.Wipe()
			t.Run(example.place, func(t *testing.T) {
				if err := runScript(t, db.URI, withRealShop(t, example.script)); err != nil {
					t.Error(err)
				}
			})
		}
	}
}
