package mapper

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/pipeline/job"
)

// UsedFields returns the names of the row's fields that a job may read from a source, or nil if it may read any.
func UsedFields(spec *job.Job, source string) []string {
	values, takesAll := valuesFrom(spec, source)
	if takesAll {
		return nil
	}
	var names []string
	for _, one := range values {
		for _, f := range newValue(one, false, func(string) {}).fields {
			if strings.HasPrefix(f.path, parentName) {
				return nil // It may lead back to the row.
			}
			names = append(names, firstSteps(f.path)...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// valuesFrom returns all the values that a job takes from a source's rows, and whether it takes whole rows too.
func valuesFrom(spec *job.Job, source string) (values []job.Value, takesAll bool) {
	takesAll = slices.ContainsFunc(spec.Queries, func(q *job.Query) bool { return q.Source == source })
	add := func(properties ...job.Property) {
		for _, property := range properties {
			values = append(values, property.Value)
		}
	}
	values = append(values, job.Value{Field: spec.Sources[source].Cursor})
	for _, m := range spec.Mappings() {
		if m.Source == source {
			takesAll = takesAll || m.Properties.All
			values = append(values, job.Value{Expr: m.Where}, listOf(m))
			add(slices.Concat(m.Key, m.Properties.List)...)
		}
	}
	for _, node := range spec.Nodes {
		if node.Source != source {
			continue
		}
		values = append(values, node.Label.Value)
		for _, label := range node.ExtraLabels {
			values = append(values, label.Value)
		}
		if node.TimeTree != nil {
			values = append(values, node.TimeTree.Field)
		}
	}
	for _, r := range spec.Relationships {
		if r.Source == source {
			values = append(values, r.Type.Value, r.Start.Label.Value, r.End.Label.Value)
			add(slices.Concat(r.Start.Key, r.End.Key)...)
		}
	}
	return values, takesAll
}

// firstSteps returns the names with which a path may begin, since a name may itself hold dots.
func firstSteps(path string) (names []string) {
	for end := len(path); end >= 0; end = strings.LastIndexByte(path[:end], '.') {
		names = append(names, path[:end])
	}
	return names
}
