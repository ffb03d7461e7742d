package mapping_test

import (
	"context"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/mapping"
	"github.com/graphferry/graphferry/sources"
)

// untouchable is a queue that must not be read.
type untouchable struct{ graph.Queue }

func (untouchable) Next(context.Context) (graph.Row, error) { panic("a message was taken") }
func (untouchable) Close() error                            { return nil }

func TestInspectTakesNothingFromAQueue(t *testing.T) {
	for location, wantOpened := range map[string]bool{"amqp://h": false, "@alias": true} {
		j, err := job.Parse([]byte("version: 1\nsources: {s: {location: '"+location+"'}}\nnodes: [{source: s, label: A, key: [id]}]"), "job.yaml", ".")
		if err != nil {
			t.Fatal(err)
		}
		opened := false
		report, err := mapping.Inspect(t.Context(), j, nil, func(*job.Source) (graph.RowReader, error) {
			opened = true
			return untouchable{}, nil
		})
		if err != nil || opened != wantOpened || !strings.Contains(report.Problems.Warnings().Error(), "it is a queue") {
			t.Errorf("%s: opened %v, %v, %v", location, opened, report.Problems, err)
		}
	}
}

func TestInspectWarnsOfWhatARunWouldLose(t *testing.T) {
	const text = `version: 1
sources: {s: {location: s, cursor: day}}
relationships:
  - {source: s, type: PAID, start: {label: A, key: {id: from}, missing: create}, end: {label: A, key: {id: to}, missing: create}, properties: [amount]}`
	j, err := job.Parse([]byte(text), "job.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	tables := targettest.Tables{"s": {
		{"from": "a", "to": "b", "amount": int64(10), "day": "05/01/2024"},
		{"from": "a", "to": "b", "amount": int64(25), "day": "06/01/2024"},
	}}
	report, err := mapping.Inspect(t.Context(), j, nil, func(*job.Source) (graph.RowReader, error) {
		return tables.Open(t.Context(), "s", sources.Options{})
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"job.yaml:4: ", "amount", "job.yaml:2: the cursor day"} {
		if got := report.Problems.Warnings().Error(); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}
