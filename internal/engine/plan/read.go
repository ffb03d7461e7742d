package plan

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// Opener opens one of a job's sources by its name. If it returns no reader, that source is left out.
type Opener func(name string, options sources.Options) (graph.RowReader, error)

// Read reads each of the plan's sources once, one after the other, and makes the checks of mapper.Check on the way.
// The options for open report to the plan's tally.
func (p *Job) Read(ctx context.Context, open Opener) error {
	p.config.Tally.Enter(pipeline.Reading, 0)
	samples := map[string]mapper.Sample{}
	for _, name := range p.order {
		options := p.sources[name].spec.Options
		options.Warn, options.Note = p.config.Tally.Warn, p.config.Tally.Note
		if !p.keepsWholeRows(name) {
			options.Fields = mapper.UsedFields(p.spec, name)
		}
		p.config.Tally.Begin("opening "+name, nil)
		reader, err := open(name, options)
		if err != nil {
			return fmt.Errorf("source %s: %w", name, err)
		}
		if reader == nil {
			continue
		}
		readErr := p.readSource(ctx, name, reader, samples)
		partial, ok := graph.As[graph.Partial](reader)
		if ok && readErr == nil {
			p.sources[name].partial = partial.MayBePartial()
		}
		if err := errors.Join(readErr, reader.Close()); err != nil {
			return err
		}
	}
	p.WarnOfMixedKeys()
	for _, warning := range mapper.Check(p.spec, samples).Warnings() {
		p.config.Tally.Warn(warning.String())
	}
	return nil
}

// keepsWholeRows reports whether a source's rows may be rejected or tried again, for which they need all their fields.
func (p *Job) keepsWholeRows(source string) bool {
	return p.config.KeepBadRows || p.sources[source].spec.Cursor != ""
}

// MayBePartial returns why a source may not have given all its rows, or nothing.
func (p *Job) MayBePartial(source string) string { return p.sources[source].partial }

func (p *Job) readSource(ctx context.Context, name string, reader graph.RowReader, samples map[string]mapper.Sample) error {
	p.config.Tally.Begin("reading "+name, p.meterOf(name, reader))
	p.ReadAs(name, shape.Detected(reader, p.sources[name].spec.Text))
	// The first rows wait for the checks, since a mistake in the job would show in them as a bad row.
	first, sample, err := ReadSample(ctx, reader)
	if err != nil {
		return err
	}
	samples[name] = sample
	if err := mapper.Check(p.spec, samples).Err(); err != nil {
		return err
	}
	add := func(record Record) error { return p.Add(name, record) }
	for _, record := range first {
		if err := add(record); err != nil {
			return err
		}
	}
	if len(first) < mapper.SampleSize {
		return nil
	}
	return readAhead(ctx, func(ctx context.Context) (Record, error) { return NextRecord(ctx, reader) }, add)
}

// ReadSample reads the first records of a source, and returns them with the sample of their good rows.
func ReadSample(ctx context.Context, reader graph.RowReader) (first []Record, sample mapper.Sample, err error) {
	_, sample.Table = graph.As[graph.Table](reader)
	for len(first) < mapper.SampleSize {
		record, err := NextRecord(ctx, reader)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, sample, err
		}
		first = append(first, record)
		if record.Err == nil {
			sample.Rows = append(sample.Rows, record.Row)
		}
	}
	return first, sample, nil
}
