package rejects_test

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/rejects"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func reject(line int64, step int, position int64) pipeline.Reject {
	row := graph.Row{Values: map[string]any{"a/b": []any{graph.Date{Year: 2024, Month: 1, Day: 2}}}, Origin: graph.Origin{Source: "f", Line: line}}
	return pipeline.Reject{RowError: graph.RowError{Row: row, Err: errors.New("why")}, Step: step, Position: position}
}

func written(t *testing.T, all ...pipeline.Reject) (path string, reopened *rejects.File) {
	path = filepath.Join(t.TempDir(), "rejects.jsonl")
	file, err := rejects.Open(path)
	must(t, err)
	must(t, errors.Join(file.Reject(all), file.Close()))
	reopened, err = rejects.Open(path)
	must(t, err)
	return path, reopened
}

func origins(t *testing.T, path string) string {
	return strings.Join(regexp.MustCompile(`f:\d+`).FindAllString(testfiles.Read(t, path), -1), " ")
}

func TestALineHasTheRowWithItsTypes(t *testing.T) {
	path, file := written(t, reject(3, 0, 1))
	must(t, file.Close())
	const want = `{"origin":"f:3","error":"why","row":{"a/b":["2024-01-02"]},"types":{"/a~1b/0":"date"},"step":0,"position":1,"rejects":1}` + "\n"
	if got := testfiles.Read(t, path); got != want {
		t.Errorf("got %s", got)
	}
}

func TestOnlyAFinishedRunEmptiesTheFile(t *testing.T) {
	path, file := written(t, reject(3, 0, 1))
	if must(t, file.Finish()); origins(t, path) != "" {
		t.Errorf("left: %s", origins(t, path))
	}
}

func TestResumeKeepsWhatIsDoneAndDoublesNothing(t *testing.T) {
	path, file := written(t, reject(1, 0, -1), reject(2, 0, 99), reject(3, 1, 4), reject(4, 1, 5), reject(5, 2, 0))
	kept, err := file.Resume(1, pipeline.Progress{Spans: []pipeline.Span{{From: 0, To: 5}}})
	must(t, err)
	must(t, errors.Join(file.Reject([]pipeline.Reject{reject(1, 0, -1), reject(4, 1, 5), reject(2, 2, 7)}), file.Finish()))
	if got := origins(t, path); kept != 2 || got != "f:2 f:3 f:1 f:4" {
		t.Errorf("kept %d, and then had %s", kept, got)
	}
}

func TestAQueuesRejectsAddUp(t *testing.T) {
	path, file := written(t, reject(1, 0, 5), reject(2, 0, -1))
	must(t, (&pipeline.Options{Rejects: file}).KeepRejects())
	must(t, errors.Join(file.Reject([]pipeline.Reject{reject(1, 0, 0)}), file.Finish()))
	if got := origins(t, path); got != "f:1 f:2 f:1" {
		t.Errorf("got %s", got)
	}
}

func TestAnotherFileIsNotOverwritten(t *testing.T) {
	path := testfiles.Write(t, "data.jsonl", `{"id":1}`)
	if _, err := rejects.Open(path); err == nil || testfiles.Read(t, path) != `{"id":1}` {
		t.Errorf("got %v", err)
	}
}

func TestProcessesThatShareATopicShareTheFile(t *testing.T) {
	path, first := written(t, reject(1, 0, 0))
	_, err := first.Resume(pipeline.AllSteps, pipeline.Progress{})
	must(t, err)
	second, err := rejects.Open(path)
	must(t, err)
	_, err = second.Resume(pipeline.AllSteps, pipeline.Progress{})
	must(t, err)
	must(t, first.Reject([]pipeline.Reject{reject(2, 0, 0)}))
	must(t, second.Reject([]pipeline.Reject{reject(3, 0, 0)}))
	must(t, second.Finish())
	got := origins(t, path)
	if got != "f:1 f:2 f:3" {
		t.Errorf("got %s", got)
	}

	must(t, os.Rename(path, path+".old"))
	must(t, first.Reject([]pipeline.Reject{reject(4, 0, 0)}))
	must(t, first.Finish())
	got = origins(t, path)
	if got != "f:4" {
		t.Errorf("after the file was moved away, got %s", got)
	}
}
