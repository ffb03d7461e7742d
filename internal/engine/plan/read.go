package plan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Sources lists the sources that the plan needs, by first use.
func (p *Job) Sources() []string { return slices.Clone(p.order) }

// Read reads each of the plan's sources once, one after the other, and makes the checks of mapper.Check on the way.
// The options for open report to the plan's tally. If it returns no reader, that source is left out.
func (p *Job) Read(ctx context.Context, open func(name string, options sources.Options) (graph.RowReader, error)) error {
	samples := map[string]mapper.Sample{}
	for _, name := range p.order {
		options := p.sources[name].spec.Options
		options.Warn, options.Note = p.config.Tally.Warn, p.config.Tally.Note
		reader, err := open(name, options)
		if err != nil {
			return fmt.Errorf("source %s: %w", name, err)
		}
		if reader != nil {
			if err := errors.Join(p.readSource(ctx, name, reader, samples), reader.Close()); err != nil {
				return err
			}
		}
	}
	for _, warning := range mapper.Check(p.spec, samples).Warnings() {
		p.config.Tally.Warn(warning.String())
	}
	return nil
}

func (p *Job) readSource(ctx context.Context, name string, reader graph.RowReader, samples map[string]mapper.Sample) error {
	var meter func() (int64, int64)
	if m, ok := graph.As[graph.Meter](reader); ok {
		meter = m.Progress
	}
	p.config.Tally.Begin("reading "+name, meter)
	p.sources[name].readAs(shape.Detected(reader, p.sources[name].spec.Text))
	// The first rows wait for the checks, since a mistake in the job would show in them as a bad row.
	var first []Record
	var sample mapper.Sample
	_, sample.Table = graph.As[graph.Table](reader)
	ended := false
	for len(first) < mapper.SampleSize && !ended {
		record, err := NextRecord(ctx, reader)
		if ended = errors.Is(err, io.EOF); ended {
			break
		} else if err != nil {
			return err
		}
		if first = append(first, record); record.Err == nil {
			sample.Rows = append(sample.Rows, record.Row)
		}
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
	if ended {
		return nil
	}
	return readAhead(ctx, func(ctx context.Context) (Record, error) { return NextRecord(ctx, reader) }, add)
}
