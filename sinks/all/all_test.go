package all_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/all"
)

// failing gives some rows and then its error.
type failing struct {
	rows int64
	err  error
}

func (f *failing) Close() error { return nil }

func (f *failing) Next(context.Context) (graph.Row, error) {
	if f.rows == 0 {
		return graph.Row{}, f.err
	}
	f.rows--
	return graph.Row{Values: map[string]any{"n": f.rows}}, nil
}

// watched is a queue that looks, at each acknowledgement, whether the rows are in the file. A broker can't tell that.
type watched struct {
	failing
	t     *testing.T
	path  string
	acked atomic.Int64
}

func (w *watched) DeadLetter(int64) error { return errors.ErrUnsupported }

func (w *watched) Ack(n int64) error {
	content, err := os.ReadFile(w.path)
	if stored := int64(strings.Count(string(content), "\n")); stored < n {
		w.t.Errorf("%d rows are acknowledged, and %d stored (%v)", n, stored, err)
	}
	w.acked.Store(n)
	return nil
}

var errBroken = errors.New("broken")

func TestAFailedCopyLeavesTheOldFile(t *testing.T) {
	for _, name := range []string{"out.jsonl", "out.CSV.gz", "out.parquet"} {
		path := testfiles.Write(t, name, "old")
		err := all.Copy(t.Context(), &failing{5, errBroken}, path, all.Options{Overwrite: true}, pipeline.Options{BatchSize: 2})
		if !errors.Is(err, errBroken) || !strings.Contains(err.Error(), "Nothing was written") {
			t.Errorf("%s gave %v", name, err)
		}
		if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 || testfiles.Read(t, path) != "old" {
			t.Errorf("%s: the folder holds %v", name, entries)
		}
	}
}

func TestAQueueIsAcknowledgedOnlyForStoredRows(t *testing.T) {
	copyTo := func(path string, end error) (acked int64, err error) {
		queue := &watched{failing: failing{5, end}, t: t, path: path}
		err = all.Copy(t.Context(), queue, path, all.Options{}, pipeline.Options{BatchSize: 2})
		return queue.acked.Load(), err
	}
	path := filepath.Join(t.TempDir(), "out")
	if acked, err := copyTo(path+".jsonl", errBroken); acked != 5 || !errors.Is(err, errBroken) || strings.Count(testfiles.Read(t, path+".jsonl"), "\n") != 5 {
		t.Errorf("a file acknowledged %d rows and gave %v; want 5, which outlast the failure", acked, err)
	}
	if acked, err := copyTo(os.DevNull, io.EOF); acked != 0 || err != nil {
		t.Errorf("a device acknowledged %d rows and gave %v", acked, err)
	}
	for _, ending := range []string{".csv", ".parquet", ".jsonl.gz"} {
		if acked, err := copyTo(path+ending, io.EOF); acked != 0 || !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%s acknowledged %d rows and gave %v, want a refusal", ending, acked, err)
		}
	}
}

func TestWhatDoesNotApplyIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		location string
		options  all.Options
		want     string
	}{
		{"a.csv", all.Options{Key: []string{"id"}}, "--key"},
		{"a.csv", all.Options{Table: "t"}, "--to-table"},
		{"a.jsonl", all.Options{Raw: true}, "--raw"},
		{"a.xlsx", all.Options{}, "--to-format"},
		{"a", all.Options{Format: "xml"}, "can't be written as xml"},
		{"mongodb://", all.Options{Overwrite: true}, "are for files"},
		{"other://user:secret@/db", all.Options{}, "can't be written to"},
	} {
		err := all.Copy(t.Context(), &failing{1, io.EOF}, c.location, c.options, pipeline.Options{})
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v, want a usage error with %q", c.location, err, c.want)
		}
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("the folder holds %v", entries)
	}
}
