package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

// firstPages are what a new user types from. Their console blocks are one transcript each.
var firstPages = []string{"README.md", "docs/tutorial.md"}

var (
	consoleBlock = regexp.MustCompile("(?ms)^```console\n.*?^```")
	// exitComment ends a command that is meant to fail.
	exitComment = regexp.MustCompile(`# exits (\d+)`)
	timeTaken   = regexp.MustCompile(`\b(in|after) [\d.]+ s\b`)
	retries     = regexp.MustCompile(`, \d+ retr(y|ies)`)
)

// In a [readerShell] the command logs no progress, which a reader sees as a bar that leaves nothing behind.
func init() {
	if os.Getenv("MANUAL_PROGRAM") != "" {
		lineInterval = 24 * time.Hour
	}
}

// replay runs the commands of a console block, and returns the block with what they really printed.
func (s readerShell) replay(block string) string {
	transcript := "```console\n"
	for _, line := range consoleLine.FindAllStringSubmatch(block, -1) {
		command, wantCode := line[1], "0"
		comment := exitComment.FindStringSubmatch(command)
		if comment != nil {
			wantCode = comment[1]
		}
		output, code := s.bash("-e", command)
		if strconv.Itoa(code) != wantCode {
			s.t.Fatalf("$ %sexits %d, want %s:\n%s", command, code, wantCode, output)
		}
		transcript += "$ " + command + output
	}
	return transcript + "```"
}

// withoutTimes leaves what is the same on a fast machine and a slow one.
func withoutTimes(transcript string) string {
	transcript = retries.ReplaceAllString(transcript, "")
	return timeTaken.ReplaceAllString(transcript, "$1 … s")
}

func TestManualTranscriptsAreReal(t *testing.T) {
	for _, page := range firstPages {
		t.Run(page, func(t *testing.T) {
			path := filepath.Join(testfiles.Root(t), page)
			text := testfiles.Read(t, path)
			if !consoleBlock.MatchString(text) {
				t.Fatal("the page has no console block")
			}
			shell := newReaderShell(t, neo4jtest.Empty(t).URI)
			current := consoleBlock.ReplaceAllStringFunc(text, func(shown string) string {
				printed := shell.replay(shown)
				diff := cmp.Diff(withoutTimes(shown), withoutTimes(printed))
				if diff != "" && !*update {
					t.Errorf("if the new output is right, run the test with -update (-page +real):\n%s", diff)
				}
				return printed
			})
			if *update {
				if err := os.WriteFile(path, []byte(current), 0o644); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

func TestManualFirstPagesHaveNoCommandThatIsNotRun(t *testing.T) {
	pages := manualPages(t)
	for _, page := range firstPages {
		for _, block := range fencedBlock.FindAllStringSubmatch(pages[page], -1) {
			info, script := block[1], block[2]
			calls, _ := parseCalls(script) // TestManualExamplesParse reports the errors.
			if calls > 0 && !slices.Contains([]string{"console", "sh run"}, strings.TrimSpace(info)) {
				t.Errorf("%s: mark this block console or sh run:\n%s", page, script)
			}
		}
	}
}
