package mapper

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
)

// SampleSize is how many of each source's first rows [Check] wants.
const SampleSize = 100

// Sample is the first good rows of a source.
type Sample struct {
	Rows []graph.Row
	// Table says that the source is a graph.Table, so that later rows have no other fields.
	Table bool
}

// Check holds a job against the first good rows of its sources, by name. A source may have no rows, or be left out.
//
// Only what must go wrong is an error: a field that a table has no column for, or an end whose key can't match that of
// its label's nodes. What later rows may set right is a warning. Bad rows are left to the run, which names them.
func Check(j *job.Job, samples map[string]Sample) job.Problems {
	c := &checker{job: j, samples: samples}
	for name, source := range j.Sources {
		if !j.Uses(name) {
			Report(&c.problems, source.At, true, "nothing uses the source %q", name)
		} else if source.Cursor != "" {
			c.checkField(name, newField(source.Cursor, false, func(string) {}), source.At, nil)
		}
	}
	for _, spec := range j.Nodes {
		m := NewNodeMapper(spec, nil)
		c.checkFields(m.mapper)
		c.addNodes(spec, m.mapper)
		c.checkName(spec.Label, "label")
	}
	for _, spec := range j.Relationships {
		m := NewRelationshipMapper(spec, nil)
		c.checkFields(m.mapper)
		c.addEnd(spec.Start, m.mapper, m.start.key)
		c.addEnd(spec.End, m.mapper, m.end.key)
		c.checkName(spec.Type, "type")
		c.checkName(spec.Start.Label, "label")
		c.checkName(spec.End.Label, "label")
	}
	c.checkKeys()
	return c.problems.Sorted()
}

type checker struct {
	job      *job.Job
	samples  map[string]Sample
	problems job.Problems
	uses     []*labelUse
}

// Report adds a problem to a list.
func Report(problems *job.Problems, at job.Position, warning bool, format string, args ...any) {
	message := strings.TrimPrefix(fmt.Sprintf(format, args...), at.String()+": ")
	*problems = append(*problems, job.Problem{Position: at, Message: message, Warning: warning})
}

// scopes returns what a mapping's values are read from in its sample.
func (c *checker) scopes(m *mapper) (scopes []scope) {
	for _, row := range c.samples[m.spec.Source].Rows {
		items, _ := m.begin(row)
		for _, item := range items {
			scopes = append(scopes, scope{row, &item})
		}
	}
	return scopes
}

func (c *checker) checkFields(m *mapper) {
	if m.each != nil {
		c.checkEach(m)
	}
	items := c.scopes(m)
	for _, v := range m.values {
		for _, f := range v.fields {
			c.checkField(m.spec.Source, f, v.At, items)
		}
	}
}

// checkEach looks for the fields of each. A path through lists is not one that a value could have.
func (c *checker) checkEach(m *mapper) {
	for _, row := range c.samples[m.spec.Source].Rows {
		_, err := m.each.of(row)
		if err == nil && m.each.found {
			return
		}
	}
	for _, f := range m.each.list.fields {
		c.checkField(m.spec.Source, f, m.spec.EachAt, nil)
	}
}

// checkField looks for a field in a source's rows, or in the items if it is one of theirs.
func (c *checker) checkField(source string, f *field, at job.Position, items []scope) {
	rows, isTable, scopes := c.samples[source].Rows, c.samples[source].Table, items
	if f.relative == nil {
		scopes = make([]scope, len(rows))
		for i, row := range rows {
			scopes[i].row = row
		}
	}
	known := map[string]bool{}
	for _, s := range scopes {
		_, present, err := f.get(&s)
		if present {
			return
		} else if err != nil {
			Report(&c.problems, at, !isTable, "%v", err)
			return
		}
		if f.relative == nil {
			addPaths(known, "", s.row.Values)
			continue
		}
		start := f.relative.start(s.item)
		if start != nil {
			addPaths(known, strings.TrimSuffix(f.path, f.relative.rest), start.value)
		}
	}
	if len(scopes) == 0 {
		return
	}
	cure := fieldCure(f.path, slices.Sorted(maps.Keys(known)))
	// A column that holds maps, or only nulls so far, may have the rest of the path later.
	mayHold := func(column string) bool { return strings.HasPrefix(f.path, column+".") }
	if f.relative == nil && isTable && !slices.ContainsFunc(rows[0].Columns, mayHold) {
		Report(&c.problems, at, false, "the source %q has no column %q; %s", source, f.path, cure)
	} else {
		Report(&c.problems, at, true, "the first rows of %q have no field %q, so it is null in them; %s", source, f.path, cure)
	}
}

func addPaths(paths map[string]bool, prefix string, value any) {
	const longest = 200
	fields, _ := value.(map[string]any)
	for name, inner := range fields {
		paths[prefix+name] = true
		if len(prefix) < longest {
			addPaths(paths, prefix+name+".", inner)
		}
	}
}
