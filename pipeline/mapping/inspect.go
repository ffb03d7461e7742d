// Package mapping tries a job's mappings on the first rows of its sources, with no server.
package mapping

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// ErrNotSampled makes [Inspect] go on without a source, if the error of opening it wraps this one.
var ErrNotSampled = errors.New("its fields are not checked")

// Report is what [Inspect] found.
type Report struct {
	Problems job.Problems `json:"problems"`
	// Preview shows each mapping's first elements as Cypher patterns, under a comment that names the mapping.
	Preview []string `json:"preview"`
}

// inspection is one run of Inspect.
type inspection struct {
	job     *job.Job
	samples map[string]mapper.Sample
	// texts says how each source writes numbers, dates and lists.
	texts    map[string]sources.Text
	problems job.Problems
}

// Inspect reads the first rows of a job's sources, checks its fields and keys against them, and tries each mapping.
// Bad rows are warnings, and errors where there is no good one. It never opens a queue. Its own error is that of ctx.
//
// A job that did not parse cleanly comes with its known problems, which join the report.
func Inspect(ctx context.Context, j *job.Job, known job.Problems, open func(*job.Source) (graph.RowReader, error)) (Report, error) {
	c := &inspection{job: j, samples: map[string]mapper.Sample{}, texts: map[string]sources.Text{}, problems: slices.Clone(known)}
	for _, name := range slices.Sorted(maps.Keys(j.Sources)) {
		if j.Uses(name) {
			if err := c.sample(ctx, name, open); err != nil {
				mapper.Report(&c.problems, j.Sources[name].At, errors.Is(err, ErrNotSampled), "the source %q: %v", name, err)
			}
		}
	}
	c.problems = append(c.problems, mapper.Check(j, c.samples)...)
	var report Report
	if c.problems.Err() == nil {
		for _, spec := range j.Nodes {
			m := mapper.NewNodeMapper(spec, func(message string) { mapper.Report(&c.problems, spec.At, true, "%s", message) })
			m.ReadAs(c.texts[spec.Source])
			report.Preview = append(report.Preview, try(c, &spec.Mapping, spec.Label, m.Map)...)
		}
		for _, spec := range j.Relationships {
			m := mapper.NewRelationshipMapper(spec, func(message string) { mapper.Report(&c.problems, spec.At, true, "%s", message) })
			m.ReadAs(c.texts[spec.Source])
			report.Preview = append(report.Preview, try(c, &spec.Mapping, spec.Type, m.Map)...)
		}
		if err := c.checkLosses(); err != nil {
			return report, err
		}
	}
	report.Problems = c.problems.Sorted()
	if len(known) > 0 {
		// The warnings may only echo those problems.
		report.Problems = slices.DeleteFunc(report.Problems, func(p job.Problem) bool { return p.Warning })
	}
	return report, ctx.Err()
}

func (c *inspection) sample(ctx context.Context, name string, open func(*job.Source) (graph.RowReader, error)) error {
	source, isQueue := c.job.Sources[name], fmt.Errorf("it is a queue, so %w", ErrNotSampled)
	if source.IsQueue() && !source.IsTopic() {
		return isQueue
	}
	reader, err := open(source)
	if err != nil {
		return err
	}
	defer reader.Close()
	_, ok := graph.As[graph.Queue](reader)
	if ok {
		return isQueue
	}
	c.texts[name] = shape.Detected(reader, source.Text)
	first, sample, err := plan.ReadSample(ctx, reader)
	if err != nil {
		return err
	}
	var bad []error
	for _, record := range first {
		if record.Err != nil {
			bad = append(bad, &graph.RowError{Row: record.Row, Err: record.Err})
		}
	}
	c.samples[name] = sample
	if len(bad)+len(sample.Rows) == 0 {
		return fmt.Errorf("it has no rows, so %w", ErrNotSampled)
	}
	c.reportBad(source.At, bad, len(bad)+len(sample.Rows))
	return nil
}

func (c *inspection) reportBad(at job.Position, bad []error, of int) {
	if len(bad) > 0 {
		mapper.Report(&c.problems, at, len(bad) < of, "%d of the first %d rows would be bad, such as %v", len(bad), of, bad[0])
	}
}

// try maps a sample and returns the preview of its first elements.
func try[T fmt.Stringer](c *inspection, spec *job.Mapping, name job.Name, mapRow func(graph.Row) ([]T, error)) []string {
	const shown = 3
	rows := c.samples[spec.Source].Rows
	var lines []string
	var bad []error
	for _, row := range rows {
		elements, err := mapRow(row)
		if err != nil {
			bad = append(bad, &graph.RowError{Row: row, Err: err})
		}
		for _, element := range elements[:min(len(elements), shown-len(lines))] {
			lines = append(lines, element.String())
		}
	}
	c.reportBad(spec.At, bad, len(rows))
	if len(lines) == 0 {
		lines = []string{"// nothing from the first rows"}
	}
	return append([]string{fmt.Sprintf("// %s: %s from %s", spec.At, name, spec.Source)}, lines...)
}
