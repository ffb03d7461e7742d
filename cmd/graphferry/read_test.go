package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/rabbittest"
)

const readSample = `{"id":1,"name":"Zoë","score":1.0,"address":{"zip":"007"},"grades":[{"grade":"A","score":null}]}
{"id":9007199254740993,"name":"","late":true}
`

func wantRows(t *testing.T, got outcome, want string) {
	t.Helper()
	if got.stdout != want {
		t.Errorf("stdout is\n%s\nwant\n%s", got.stdout, want)
	}
}

func TestReadPrintsRowsAndThenTheSummary(t *testing.T) {
	c := newCLI(t)
	c.stdin = readSample
	got := c.run(exitDone, "read", "-", "--json").says("2 rows read")
	summary, hasRows := strings.CutPrefix(got.stdout, readSample)
	if got.stdout = summary; !hasRows || got.summary().Rows != 2 {
		t.Errorf("after the rows came %s", summary)
	}
	wantRows(t, c.run(exitUsage, "read", "-", "--json", "--to-format", "csv").says("would spoil"), "")
}

func TestReadCopiesToFiles(t *testing.T) {
	c := newCLI(t)
	c.write("in.jsonl", readSample)
	for _, name := range []string{"out.parquet", "out.jsonl.gz", "out.jsonl.zst"} {
		wantRows(t, c.run(exitDone, "read", "in.jsonl", "--to", name), "")
		wantRows(t, c.run(exitDone, "read", name), readSample)
	}
	c.run(exitUsage, "read", "in.jsonl", "--to", "out.parquet").says("--overwrite")
	c.run(exitDone, "read", "out.parquet", "--limit", "1", "--to", "out.parquet", "--overwrite")
	c.run(exitDone, "read", "out.parquet", "--to", "table", "--to-format", "tsv")
	if got := testfiles.Read(t, c.path("table")); !strings.HasPrefix(got, "id\tname\tscore\taddress\tgrades\n1\tZoë\t1.0\t") || strings.Count(got, "\n") != 2 {
		t.Errorf("the table is %q", got)
	}
}

func TestReadSetsBadRowsAsideAndTakesThemBack(t *testing.T) {
	c := newCLI(t)
	c.write("in.jsonl", "{\"n\":\"1\",\"day\":\"2024-02-29\"}\n{\"n\":\"two\",\"day\":\"2024-03-01\"}\n{oops}\n")
	types := []string{"--types", "n:integer,day:date"}
	const first = `{"n":1,"day":"2024-02-29"}` + "\n"
	wantRows(t, c.run(exitFailed, append(types, "read", "in.jsonl")...).says("in.jsonl:2", "--rejects"), first)
	wantRows(t, c.run(exitRejected, append(types, "read", "in.jsonl", "--rejects", "bad")...).says("2 rows rejected"), first)
	c.write("bad", strings.Replace(testfiles.Read(t, c.path("bad")), `"n":"two"`, `"n":2`, 1))
	wantRows(t, c.run(exitDone, "read", "bad"), `{"n":2,"day":"2024-03-01"}`+"\n"+`{"value":"{oops}"}`+"\n")
}

func TestAFileIsNeverSaidToBeCommitted(t *testing.T) {
	c := newCLI(t)
	c.write("in.csv", "n\n1\nx\n")
	got := c.run(exitFailed, "read", "in.csv", "--types", "n:integer", "--to", "out.jsonl").says("2 rows read", "Nothing was written to out.jsonl")
	if strings.Contains(got.stderr, "committed") {
		t.Error(got.stderr)
	}
}

func TestReadOfACutOffFileFails(t *testing.T) {
	c := newCLI(t)
	c.write("cut.json", `[{"a":1},`)
	c.write("cut.xml", "<r>\n<i/>")
	wantRows(t, c.run(exitFailed, "read", "cut.json").says("cut.json:1", "cut off"), "{\"a\":1}\n")
	c.run(exitFailed, "read", "cut.xml", "--path", "/r/i", "--to", "out.csv").says("cut.xml:2", "Nothing was written")
	if entries, _ := os.ReadDir(c.dir); len(entries) != 2 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestReadNamesThePlaceOfABadByteOnce(t *testing.T) {
	c := newCLI(t)
	for name, content := range map[string]string{"in.json": "[\"é\",\n\"\x8d\"]", "in.xml": "<a>é\n\x8d</a>"} {
		c.write(name, content)
		c.run(exitFailed, "read", name).says("error: " + name + ":2: the text")
	}
}

func TestReadFlowsThroughPipesAndEndsQuietlyWhenOneCloses(t *testing.T) {
	c := newCLI(t)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, self, "read", "-", "--json")
	command.Env, command.Stderr = c.env, &stderr
	in, inErr := command.StdinPipe()
	out, outErr := command.StdoutPipe()
	if err := command.Start(); err != nil || inErr != nil || outErr != nil {
		t.Fatal(err, inErr, outErr)
	}
	const row = "{\"a\":1}\n"
	_, _ = io.WriteString(in, row)
	if line, err := bufio.NewReader(out).ReadString('\n'); line != row {
		t.Fatalf("got %q and %v while the input is still open", line, err)
	}
	_ = out.Close()
	_, _ = io.WriteString(in, row)
	if err := command.Wait(); err != nil || stderr.Len() > 0 {
		t.Errorf("got %v, and on stderr: %s", err, &stderr)
	}
}

func TestReadPassesParametersToCypher(t *testing.T) {
	c := newCLI(t, neo4jtest.Empty(t).URI)
	got := c.run(exitDone, "read", "neo4j", "--query", "RETURN $a AS a, $b AS b, $c AS c, date('2024-02-29') AS d",
		"--param", "a=[1,2.0]", "--param", "b=007", "--param", "c=x=y")
	wantRows(t, got, `{"a":[1,2.0],"b":"007","c":"x=y","d":"2024-02-29"}`+"\n")
	c.run(exitUsage, "read", "neo4j", "--query", "RETURN $a", "--param", "a=99999999999999999999").says("beyond 64 bits")
}

func TestReadWithAKeyReplacesDocuments(t *testing.T) {
	c, db := newCLI(t), mongotest.New(t)
	for _, c.stdin = range []string{`{"id":1,"v":"old"} {"id":2,"v":"kept"}`, `{"id":1,"v":"new"}`} {
		c.run(exitDone, "read", "-", "--to", db.URL, "--to-table", "rows", "--key", "id")
	}
	got := c.run(exitDone, "read", db.URL, "--table", "rows", "--projection", `{"_id":0}`, "--sort", `{"id":1}`)
	wantRows(t, got, `{"id":1,"v":"new"}`+"\n"+`{"id":2,"v":"kept"}`+"\n")
}

func TestReadTakesMessagesOnlyIntoAFile(t *testing.T) {
	c, queue := newCLI(t), rabbittest.New(t, nil)
	queue.Publish(`{"n":1}`, `{"n":2}`)
	const rows = "{\"n\":1}\n{\"n\":2}\n"
	wantRows(t, c.run(exitDone, "read", queue.URL, "--table", queue.Name, "--limit", "2").says("stay in the queue"), rows)
	c.run(exitDone, "read", queue.URL, "--table", queue.Name, "--limit", "2", "--to", "out.jsonl")
	if stored, left := testfiles.Read(t, c.path("out.jsonl")), queue.Take(); stored != rows || len(left) > 0 {
		t.Errorf("the file holds %q, and the queue %q", stored, left)
	}
}
