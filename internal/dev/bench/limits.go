package main

import (
	"bufio"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

// memory reads a 250 MB file of each kind, and iterates over one against a server that is slower than the reader.
func memory(a *arena) error {
	padding := strings.Repeat("x", 200)
	for _, input := range []struct{ name, file, head, row, tail, path string }{
		{"JSON array", "large.json", `[{"n":-1}`, `,{"n":%d,"text":"%s"}`, "]", ""},
		{"XML document", "large.xml", `<all><row n="-1"/>`, `<row n="%d"><text>%s</text></row>`, "</all>", "/all/row"},
		{"CSV", "large.csv", "n,text\n-1,\n", "%d,%s\n", "", ""},
	} {
		file, err := os.Create(a.path(input.file))
		if err != nil {
			return err
		}
		out, rows := bufio.NewWriter(file), int64(1)
		fmt.Fprint(out, input.head)
		for size := 0; float64(size) < 250e6*a.scale; rows++ {
			n, _ := fmt.Fprintf(out, input.row, rows, padding)
			size += max(n, 1)
		}
		fmt.Fprint(out, input.tail)
		if err := errors.Join(out.Flush(), file.Close()); err != nil {
			return err
		}
		runs := map[string][]string{"read of a 250 MB " + input.name: {"read", input.file, "--path", input.path, "--to", os.DevNull, "--to-format", "jsonl"}}
		if input.name == "CSV" {
			runs["iterate over it against a slow server"] = []string{"iterate", input.file, "--cypher", "CALL apoc.util.sleep(size($rows) / 100)"}
		}
		for _, what := range slices.Backward(slices.Sorted(maps.Keys(runs))) {
			a.peak = 0
			summary, err := a.graphferry(runs[what]...)
			if err := errors.Join(err, expect("the number of rows", summary.Rows, rows)); err != nil {
				return err
			}
			a.results.note(what, "150 MB at most", "%s, in %.1f s", megabytes(a.peak), summary.Seconds)
		}
		if err := os.Remove(a.path(input.file)); err != nil {
			return err
		}
	}
	return nil
}

// growth loads and exports ten times as much, once.
func growth(a *arena) error {
	usual, err := a.social.firstRun().time()
	if err != nil {
		return err
	}
	s, err := a.newSocial("large", 10*a.scale)
	if err != nil {
		return err
	}
	a.peak = 0
	large, err := s.firstRun().time()
	if err != nil {
		return err
	}
	a.results.note("first load at scale 10, time per element", "1.5× at most", "%.2f× that at scale 1 (%.0f s against %.1f s)", large/usual/10, large, usual)
	a.results.note("first load at scale 10, memory", "640 MB at most", "%s", megabytes(a.peak))
	for _, format := range []string{"graphml", "gexf", "cypher", "jsonl", "admin-csv", "parquet"} {
		a.peak = 0
		summary, err := a.graphferry("export", "large-export", "--format", format)
		if err := errors.Join(err, expect("the count", summary.Nodes+summary.Relationships, s.Nodes+s.Relationships), os.RemoveAll(a.path("large-export"))); err != nil {
			return err
		}
		a.results.note("export at scale 10, "+format, "300 MB at most", "%s, in %.0f s", megabytes(a.peak), summary.Seconds)
	}
	return nil
}
