package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestReadAFileAsExcelSavesIt(t *testing.T) {
	c := newCLI(t)
	c.write("Umsätze 2024.CSV", "sep=;\r\nUms\xe4tze im Mai;;;\r\n;;;\r\nName ;Betrag;Tag;Aktiv\r\nZo\xeb;1.234;01.05.2024;WAHR\r\nBo;2,5;13.05.2024;FALSCH\r\n")
	got := c.run(0, "read", "Umsätze 2024.CSV", "--types", "betrag:float,tag:date,aktiv:boolean").
		says("Windows-1252 (--encoding overrides), semicolons between cells, the header on line 4", "betrag has the decimal mark ','")
	want := `{"Name":"Zoë","Betrag":1234.0,"Tag":"2024-05-01","Aktiv":true}` + "\n" + `{"Name":"Bo","Betrag":2.5,"Tag":"2024-05-13","Aktiv":false}` + "\n"
	if got.stdout != want {
		t.Errorf("got\n%swant\n%s", got.stdout, want)
	}
}

func TestFaultsInFilesNameTheirCure(t *testing.T) {
	c := newCLI(t)
	c.write("d.csv", "id,day\n1,01/02/2024\n2\n3,03/04/2024\n")
	c.run(1, "read", "d.csv", "--types", "day:date").says("d.csv:2", "--date-format")
	c.run(2, "read", "d.csv", "--types", "dya:date").says("not a column")
	c.run(2, "read", "d.csv", "--table", "x").says("--table does not apply")
	c.run(1, "read", "d.csv", "--max-columns", "1").says("--max-columns")
	c.run(1, "read", "d.csv").says("d.csv:3", "only 1 of the 2 cells")
	got := c.run(3, "read", "d.csv", "--types", "day:date", "--date-format", "DD/MM/YYYY", "--rejects", "bad.jsonl")
	if !strings.Contains(got.stdout, `{"id":"3","day":"2024-04-03"}`) {
		t.Errorf("the row after the bad one is missing:\n%s", got.stdout)
	}
}

func TestSQLiteFromAPipeNamesItsCure(t *testing.T) {
	c := newCLI(t)
	c.stdin = "SQLite format 3\x00\x10\x00"
	c.run(exitUsage, "read", "-").says("a SQLite database", "give its path")
}

func TestRowsFromASlowPipeFlowAsTheyArrive(t *testing.T) {
	for _, lines := range [][2]string{{"id,n\n1,1.234\n", "2,2.345\n"}, {`{"id":"1","n":"1.234"}` + "\n", `{"id":"2","n":2.345}` + "\n"}} {
		self, _ := os.Executable()
		command := exec.CommandContext(t.Context(), self, "read", "-", "--types", "n:float")
		command.Env = newCLI(t).env
		stdin, _ := command.StdinPipe()
		stdout, _ := command.StdoutPipe()
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		watchdog := time.AfterFunc(30*time.Second, func() { _ = command.Process.Kill() })
		out := bufio.NewReader(stdout)
		for i, want := range []string{`{"id":"1","n":1.234}`, `{"id":"2","n":2.345}`} {
			_, _ = io.WriteString(stdin, lines[i])
			if got, err := out.ReadString('\n'); got != want+"\n" {
				t.Fatalf("with the pipe still open: got %q, %v; want %s", got, err, want)
			}
		}
		_ = command.Process.Signal(os.Interrupt)
		if _ = command.Wait(); command.ProcessState.ExitCode() != 130 {
			t.Errorf("after an interrupt: %v", command.ProcessState)
		}
		watchdog.Stop()
	}
}

func TestAJobsTypedValueFollowsItsSource(t *testing.T) {
	c := newCLI(t)
	c.write("d.csv", "id;price;at\n1;1.234;2024-07-01 12:00\n")
	const mappings = "nodes: [{source: s, label: A, key: [id], properties: {price: {field: price, type: float}, at: {field: at, type: datetime}}}]\n"
	c.write("job.yaml", "version: 1\nsources: {s: {location: d.csv}}\n"+mappings)
	c.run(2, "check", "job.yaml").says("could be 1.234 or 1234", "format")
	c.run(1, "run", "job.yaml", "--to", "out.jsonl").says("d.csv:2", "could be 1.234 or 1234")
	c.write("job.yaml", "version: 1\nsources: {s: {location: d.csv, decimal: comma}}\n"+mappings)
	c.run(0, "run", "job.yaml", "--to", "out.jsonl").says(`the field "at" has times with no offset`)
	if got := testfiles.Read(t, c.path("out.jsonl")); !strings.Contains(got, `"price":1234.0`) {
		t.Errorf("got %s", got)
	}
}

func TestJobsStatementsAndEnvFilesAsWindowsSavesThem(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("Bürger liste.csv", "Alle B\xfcrger;\r;\r ID ;NAME\r1;Zo\xeb\r")
	for i, e := range []encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), charmap.Windows1252} {
		save := func(name, text string) {
			raw, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", []string{"\r\n", "\r\n", "\r"}[i]))
			if err != nil {
				t.Fatal(err)
			}
			c.write(name, raw)
		}
		save("env", "LIST=Bürger liste.csv\n# für später\n")
		save("job.yaml", "version: 1\nsources:\n  s:\n    location: ${LIST}\nnodes:\n  - {source: s, label: Bürger, key: [id], properties: [name]}\n")
		save("mark.cypher", "// Größe\nMATCH (n:Bürger {id: row.ID})\nSET n.greeting = 'Grüß ' + n.name\n")
		c.run(0, "run", "job.yaml", "--env-file", "env", "--no-state").says(`the field "id" is read from the column "ID"`)
		c.run(0, "iterate", "Bürger liste.csv", "--cypher-file", "mark.cypher").says("mark.cypher: ")
		if got := db.Value("MATCH (n:Bürger) WITH n, n.greeting AS greeting DELETE n RETURN greeting"); got != "Grüß Zoë" {
			t.Errorf("in %v: got %v", e, got)
		}
	}
}
