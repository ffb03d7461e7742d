package sourcekit_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcekit"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type values = map[string]any

// gauge gives its rows, and then the same rows as changes.
type gauge struct {
	rows []values
	at   int
}

func (g *gauge) Next(context.Context) (graph.Row, error) {
	if g.at == len(g.rows) {
		return graph.Row{}, io.EOF
	}
	g.at++
	return graph.Row{Values: g.rows[g.at-1], Origin: graph.Origin{Source: "gauge", Record: int64(g.at)}}, nil
}

func (*gauge) Close() error { return nil }

func (*gauge) Position(context.Context) (string, error) { return "start", nil }

func (g *gauge) Changes(context.Context, string, int) (graph.Changes, error) {
	changes := graph.Changes{Position: "end", Deleted: 1}
	for _, row := range g.rows {
		changes.Rows = append(changes.Rows, graph.Row{Values: row})
	}
	return changes, nil
}

type gaugeOptions struct {
	Station string         `yaml:"station,required"`
	Depth   uint8          `yaml:"depth"`
	Every   time.Duration  `yaml:"every"`
	Since   time.Time      `yaml:"since"`
	Metric  bool           `yaml:"metric"`
	Levels  []float64      `yaml:"levels"`
	Offsets map[string]int `yaml:"offsets"`
}

// gaugeScheme keeps its last request in asked.
func gaugeScheme(asked *sourcekit.Request[gaugeOptions], rows ...values) sourcekit.Scheme {
	return sourcekit.NewScheme("gauge", func(_ context.Context, request sourcekit.Request[gaugeOptions]) (graph.RowReader, error) {
		*asked = request
		return &gauge{rows: rows}, nil
	}, "table")
}

func TestASchemeGetsItsOptionsAndItsRowsAreShaped(t *testing.T) {
	var asked sourcekit.Request[gaugeOptions]
	scheme := gaugeScheme(&asked, values{"id": "1"}, values{"id": "2", "cm": 30}, values{"id": "3", "cm": struct{}{}}, values{"id": "4"})
	reader, err := scheme.Open(t.Context(), "gauge://kiel", sources.Options{
		Table: "levels", Types: map[string]string{"id": "integer"}, Skip: 1, Limit: 2,
		SchemeOptions: values{
			"station": "007", "depth": 3, "every": "5m", "since": "2024-02-29T00:00:00Z", "metric": "true",
			"levels": "1.5", "offsets": values{"spring": "-2"},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	want := gaugeOptions{"007", 3, 5 * time.Minute, time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC), true, []float64{1.5}, map[string]int{"spring": -2}}
	if diff := cmp.Diff(want, asked.Options); diff != "" {
		t.Error(diff)
	}
	if shared := asked.Shared; shared.Table != "levels" || shared.Skip != 0 || shared.Limit != 0 || shared.Types != nil {
		t.Errorf("the reader is given %+v, want the table alone", shared)
	}
	rows, bad, err := sourcetest.Drain(t.Context(), reader)
	if diff := cmp.Diff([]values{{"id": int64(2), "cm": int64(30)}}, sourcetest.Values(rows)); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	if len(bad) != 1 || !strings.Contains(bad[0].Error(), "gauge record 3: cm: a Go struct") {
		t.Errorf("the bad rows are %v", bad)
	}
}

func TestWrongOptionsAreRefusedWithoutTheirValues(t *testing.T) {
	scheme := gaugeScheme(nil)
	for want, options := range map[string]sources.Options{
		"station is needed":                {},
		`unknown option "staton"`:          {SchemeOptions: values{"staton": "hunter2"}},
		"depth: want a whole number":       {SchemeOptions: values{"station": "a", "depth": "256"}},
		"since: want a time.Time":          {SchemeOptions: values{"station": "a", "since": "hunter2"}},
		"levels: item 2: want a number":    {SchemeOptions: values{"station": "a", "levels": []any{"1", "hunter2"}}},
		"station: want one value":          {SchemeOptions: values{"station": []any{"hunter2"}}},
		"query does not apply to gauge://": {SchemeOptions: values{"station": "a"}, Query: "hunter2"},
	} {
		err := scheme.Check(options)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q and no value", err, want)
		}
	}
}

func TestChangesAreShapedLikeTheRows(t *testing.T) {
	source := &gauge{rows: []values{{"id": "1", "cm": 30}, {"id": "many"}}}
	reader, err := sourcekit.Shape(source, sources.Options{Types: map[string]string{"id": "integer"}})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	follower, _ := graph.As[graph.Follower](reader)
	changes, err := follower.Changes(t.Context(), "start", 10)
	if diff := cmp.Diff([]values{{"id": int64(1), "cm": int64(30)}}, sourcetest.Values(changes.Rows)); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	if len(changes.Bad) != 1 || changes.Deleted != 1 || changes.Position != "end" {
		t.Errorf("got %+v", changes)
	}
}
