package job

import (
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// validate finds the problems that lie between keys, each of which may be fine alone.
func (d *decoder) validate(job *Job) {
	work := len(job.Nodes) + len(job.Relationships) + len(job.Queries) + len(job.Before) + len(job.After)
	if work == 0 && len(d.problems) == 0 {
		d.failAt(Position{d.file, 1}, "the job does nothing: give it nodes, relationships or queries")
	}
	d.validateSources(job)
	for _, query := range job.Queries {
		d.sourceOf(job, query.Source, query.At)
	}
	for _, node := range job.Nodes {
		d.validateMapping(job, &node.Mapping, node.Label)
	}
	for _, r := range job.Relationships {
		d.validateMapping(job, &r.Mapping, r.Type, r.Start.Label, r.End.Label)
	}
}

func (d *decoder) validateSources(job *Job) {
	stdin := ""
	for _, name := range slices.Sorted(maps.Keys(job.Sources)) {
		source := job.Sources[name]
		if source.resolved() == "-" {
			if stdin != "" {
				d.failAt(source.At, "the sources %q and %q both read stdin; let their mappings share one source", stdin, name)
			}
			stdin = name
		}
		switch {
		case source.Cursor == "" && source.Overlap != Overlap{}:
			d.failAt(source.At, "overlap needs a cursor")
		case source.Cursor != "" && (source.Limit > 0 || source.Skip > 0):
			d.failAt(source.At, "cursor can't go with skip or limit: it would move past rows that were never read")
		case source.Cursor != "" && (source.resolved() == "-" || source.IsQueue()):
			d.failAt(source.At, "cursor needs a database that can select the newer rows")
		}
	}
}

// IsQueue reports whether the location, or what its alias stands for, is that of a message queue or a Kafka topic, whose
// rows a job gets only once. A topic of Debezium's change events is a table.
func (s *Source) IsQueue() bool {
	scheme, _, isURL := strings.Cut(strings.ToLower(s.resolved()), "://")
	return isURL && (scheme == "amqp" || scheme == "amqps") || s.IsTopic()
}

// IsTopic reports whether the source is a queue that is a Kafka topic, from which reading takes nothing away.
func (s *Source) IsTopic() bool {
	return strings.HasPrefix(strings.ToLower(s.resolved()), "kafka://") && s.Format != "debezium"
}

// sourceOf returns the source with a name, or else an empty one.
func (d *decoder) sourceOf(job *Job, name string, at Position) *Source {
	source, ok := job.Sources[name]
	if ok {
		return source
	}
	if name != "" {
		d.failAt(at, "unknown source %.80q; %s", name, suggest.Cure(name, slices.Sorted(maps.Keys(job.Sources))))
	}
	return &Source{}
}

// validateMapping takes the labels and type that say which elements the mapping owns.
func (d *decoder) validateMapping(job *Job, m *Mapping, owned ...Name) {
	source := d.sourceOf(job, m.Source, m.At)
	if m.Mode == ModeCreate && source.Cursor != "" {
		d.failAt(m.At, "mode: create can't go with a cursor: rows that are read again would be created again")
	}
	if job.Mirror {
		d.validateMirrored(m, source)
		return
	}
	if m.Delete != DeleteMissing {
		return
	}
	if m.Mode == ModeCreate {
		d.failAt(m.At, "delete: missing can't go with mode: create, which doesn't tie an element to its row")
	}
	if slices.ContainsFunc(owned, func(name Name) bool { return !name.IsConstant() }) {
		d.failAt(m.At, "delete: missing needs labels and types that are plain text, to know which elements the mapping owns")
	}
	if source.Limit > 0 || source.IsQueue() {
		d.failAt(m.At, "delete: missing needs all of the source's rows, so it can't go with limit or a queue")
	}
}

// validateMirrored refuses what a mirror could not keep equal to its source.
func (d *decoder) validateMirrored(m *Mapping, source *Source) {
	if m.Mode == ModeCreate {
		d.failAt(m.At, "a mirror can't go with mode: create, which doesn't tie an element to its row; give the mapping a key, such as the source's row_key")
	}
	if source.Limit > 0 || source.IsQueue() {
		d.failAt(m.At, "a mirror needs all of the source's rows, so it can't go with limit or a queue")
	}
}
