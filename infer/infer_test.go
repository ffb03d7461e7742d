package infer_test

import (
	"fmt"
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// outcome is a printed job, and the graph that merging its elements one by one gives.
type outcome struct {
	t        *testing.T
	text     string
	warnings []string
	// nodes and relationships map each element, written as Label{key} and start-TYPE->end, to its properties.
	nodes, relationships map[string]map[string]any
	bad                  []string
}

func snapshot(t *testing.T, session *all.Session, location string) sources.Snapshot {
	t.Helper()
	database, err := session.Snapshot(t.Context(), location)
	testserver.Need(t, err)
	return database
}

// run infers a job, which must pass its checks, and runs it.
func run(t *testing.T, location string, o sources.Options) *outcome {
	t.Helper()
	t.Setenv("SOURCE_PASSWORD", sqltest.Password)
	session := &all.Session{}
	defer session.Close()
	result := &outcome{t: t, nodes: map[string]map[string]any{}, relationships: map[string]map[string]any{}}
	o.Warn = func(message string) { result.warnings = append(result.warnings, message) }
	resolved, err := all.Resolve(location)
	testserver.Need(t, err)
	if all.IsSQL(resolved) && o.Query == "" {
		result.text, err = infer.SQLText(t.Context(), snapshot(t, session, resolved), location, o)
	} else {
		result.text, err = textFor(t, session, location, o)
	}
	testserver.Need(t, err)
	t.Log(result.text)
	if strings.Contains(result.text, sqltest.Password) {
		t.Error("the job shows the password")
	}
	j, err := job.Parse([]byte(result.text), "job.yaml", ".")
	testserver.Need(t, err)
	rows := map[string][]graph.Row{}
	for name, source := range j.Sources {
		reader, err := session.Open(t.Context(), source.Location, source.Options)
		testserver.Need(t, err)
		var bad []*graph.RowError
		rows[name], bad, err = sourcetest.Drain(t.Context(), reader)
		testserver.Need(t, err)
		for _, fault := range bad {
			result.bad = append(result.bad, fault.Error())
		}
	}
	samples := map[string]mapper.Sample{}
	for name := range rows {
		samples[name] = mapper.Sample{Rows: rows[name]}
	}
	if problems := mapper.Check(j, samples); len(problems) > 0 {
		t.Errorf("the job has problems: %v", problems)
	}
	result.merge(j, rows)
	return result
}

func (o *outcome) merge(j *job.Job, rows map[string][]graph.Row) {
	o.t.Helper()
	for _, spec := range j.Nodes {
		mapper := mapper.NewNodeMapper(spec, nil)
		for i, row := range rows[spec.Source] {
			nodes, err := mapper.Map(row)
			testserver.Need(o.t, err)
			for _, n := range nodes {
				name := show(n.Label, n.Key)
				if len(n.Key) == 0 {
					name = fmt.Sprint(n.Label, "#", i+1)
				}
				set(o.nodes, name, n.Properties)
				if len(n.ExtraLabels) > 0 {
					o.nodes[name][":"] = strings.Join(n.ExtraLabels, ":")
				}
			}
		}
	}
	for _, spec := range j.Relationships {
		mapper := mapper.NewRelationshipMapper(spec, nil)
		for _, row := range rows[spec.Source] {
			relationships, err := mapper.Map(row)
			testserver.Need(o.t, err)
			for _, r := range relationships {
				start, end := show(r.Start.Label, r.Start.Key), show(r.End.Label, r.End.Key)
				if spec.End.Missing == job.MissingCreate {
					set(o.nodes, end, nil)
				}
				if o.nodes[start] == nil && spec.Start.Missing == job.MissingSkip || o.nodes[end] == nil && spec.End.Missing == job.MissingSkip {
					continue
				}
				if o.nodes[start] == nil || o.nodes[end] == nil {
					o.bad = append(o.bad, fmt.Sprintf("%s: no %s or no %s", row.Origin, start, end))
					continue
				}
				set(o.relationships, start+"-"+strings.TrimSuffix(show(r.Type, r.Key), "{}")+"->"+end, r.Properties)
			}
		}
	}
}

func set(elements map[string]map[string]any, name string, properties []mapper.Property) {
	if elements[name] == nil {
		elements[name] = map[string]any{}
	}
	for _, p := range properties {
		if p.Value != nil {
			elements[name][p.Name] = p.Value
		}
	}
}

func show(label string, key []mapper.Property) string {
	var parts []string
	for _, p := range key {
		parts = append(parts, p.Name+":"+string(graph.AppendJSON(nil, p.Value)))
	}
	return label + "{" + strings.Join(parts, ",") + "}"
}

func (o *outcome) wantCounts(nodes, relationships, bad int) *outcome {
	o.t.Helper()
	if len(o.nodes) != nodes || len(o.relationships) != relationships || len(o.bad) != bad {
		o.t.Errorf("got %d nodes, %d relationships and the bad rows %.5q; want %d, %d and %d", len(o.nodes), len(o.relationships), o.bad, nodes, relationships, bad)
	}
	return o
}

func (o *outcome) wantRelationships(want ...string) *outcome {
	o.t.Helper()
	slices.Sort(want)
	if diff := cmp.Diff(want, slices.Sorted(maps.Keys(o.relationships))); diff != "" {
		o.t.Errorf("the relationships differ (-want +got):\n%s", diff)
	}
	return o
}

// wantProperties takes a node or a relationship.
func (o *outcome) wantProperties(element string, want map[string]any) *outcome {
	o.t.Helper()
	got := o.nodes[element]
	if got == nil {
		got = o.relationships[element]
	}
	if diff := cmp.Diff(want, got); diff != "" {
		o.t.Errorf("%s differs (-want +got):\n%s", element, diff)
	}
	return o
}

func (o *outcome) says(texts ...string) *outcome {
	o.t.Helper()
	unfolded := strings.ReplaceAll(strings.Join(strings.Fields(o.text), " "), " # ", " ")
	for _, text := range texts {
		if !strings.Contains(unfolded, text) {
			o.t.Errorf("the job lacks %q", text)
		}
	}
	return o
}

func TestInferLinksNoDriver(t *testing.T) {
	linked, err := exec.Command("go", "list", "-deps", ".").Output()
	testserver.Need(t, err)
	if source := regexp.MustCompile(`graphferry/(sources/.*|bolt)`).Find(linked); source != nil {
		t.Errorf("package infer links %s", source)
	}
}
