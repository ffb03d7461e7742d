package run

import (
	"slices"

	"github.com/graphferry/graphferry/pipeline/job"
)

// steps numbers the steps of a job's run: each statement of before, each mapping, each query, each of after.
type steps struct{ firstMapping, firstQuery, firstAfter int }

func stepsOf(spec *job.Job) steps {
	firstQuery := len(spec.Before) + len(spec.Mappings())
	return steps{firstMapping: len(spec.Before), firstQuery: firstQuery, firstAfter: firstQuery + len(spec.Queries)}
}

func hasStatements(spec *job.Job) bool { return len(spec.Before)+len(spec.Queries)+len(spec.After) > 0 }

func hasTimeTree(spec *job.Job) bool {
	return slices.ContainsFunc(spec.Nodes, func(n *job.Node) bool { return n.TimeTree != nil })
}

func hasCursors(spec *job.Job) bool {
	for _, source := range spec.Sources {
		if source.Cursor != "" {
			return true
		}
	}
	return false
}

func isMapped(spec *job.Job, source string) bool {
	return slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool { return m.Source == source })
}

func deletesMissing(spec *job.Job) bool {
	return slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool { return m.Delete == job.DeleteMissing })
}

// decidesDeletions reports whether a source's rows decide what a mapping with delete: missing keeps.
func decidesDeletions(spec *job.Job, source string) bool {
	var owned []string
	for _, n := range spec.Nodes {
		if n.Delete == job.DeleteMissing {
			owned = append(owned, n.Label.String())
		}
	}
	for _, r := range spec.Relationships {
		if r.Delete == job.DeleteMissing {
			owned = append(owned, r.Type.String())
		}
	}
	mayBeOwned := func(name job.Name) bool {
		text, static := name.Static()
		return slices.Contains(owned, text) || !static && len(owned) > 0
	}
	createsOwned := func(end job.End) bool { return end.Missing == job.MissingCreate && mayBeOwned(end.Label) }
	for _, n := range spec.Nodes {
		if n.Source == source && (mayBeOwned(n.Label) || slices.ContainsFunc(n.ExtraLabels, mayBeOwned)) {
			return true
		}
	}
	return slices.ContainsFunc(spec.Relationships, func(r *job.Relationship) bool {
		return r.Source == source && (mayBeOwned(r.Type) || createsOwned(r.Start) || createsOwned(r.End))
	})
}
