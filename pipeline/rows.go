package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/typing/govalue"
)

// ErrInputChanged says that a run can't be resumed, because its input is not what the interrupted run read.
var ErrInputChanged = errors.New("the input is not the same, or not in the same order, as that of the interrupted run")

// RunRows is [Run] for the rows of a reader, which it does not close.
//
// If the ledger has progress, the reader is first read up to its end, and nothing is written unless those rows are the
// same as before. A graph.Queue is told what has committed, and is offered the bad rows if there is no other place.
func RunRows(ctx context.Context, reader graph.RowReader, sink Sink[graph.Row], options Options) error {
	meter, ok := graph.As[graph.Meter](reader)
	if ok {
		options.Tally.Begin("rows", meter.Progress)
	} else {
		options.Tally.Begin("rows", nil)
	}
	options.Ledger = cmp.Or(options.Ledger, &Ledger{})
	var source Source[graph.Row] = &rowSource{reader: reader, tally: options.Tally, fields: options.Fields}
	source, err := verify(ctx, source, options.Ledger.Progress(), options.Tally)
	if err != nil {
		return err
	}
	queue, ok := graph.As[graph.Queue](reader)
	if !ok {
		return Run(ctx, source, sink, options)
	}
	if options.Rejects == nil {
		options.Rejects = deadLetters(queue)
	} else if err := options.KeepRejects(); err != nil {
		return err
	}
	var mu sync.Mutex
	var acked int64
	return run(ctx, source, sink, options, func(done Progress) error {
		mu.Lock()
		defer mu.Unlock()
		if !done.Has(acked) {
			return nil
		}
		acked = done.Spans[0].To
		return queue.Ack(acked)
	})
}

type rowSource struct {
	reader  graph.RowReader
	tally   *Tally
	fields  []string
	next    int64
	scratch []byte
}

func (s *rowSource) Next(ctx context.Context) (Item[graph.Row], error) {
	row, err := govalue.Next(ctx, s.reader)
	item := Item[graph.Row]{Value: row, Position: s.next}
	bad, ok := errors.AsType[*graph.RowError](err)
	if ok {
		item.Value, item.Err = bad.Row, bad.Err
	} else if err != nil {
		return item, err
	}
	s.scratch = s.scratch[:0]
	if s.fields == nil {
		s.scratch = codec.AppendMap(s.scratch, item.Value.Values)
	}
	for _, field := range s.fields {
		s.scratch = codec.AppendValue(s.scratch, item.Value.Values[field])
	}
	item.Size, item.Digest = len(s.scratch), xxh3.HashSeed(s.scratch, uint64(s.next))
	limit.Release(&s.scratch)
	s.next++
	s.tally.Add(Counts{Rows: 1})
	return item, nil
}

func (*rowSource) Rows(row graph.Row) ([]graph.Row, error) { return []graph.Row{row}, nil }

// verify reads a source up to the end of an interrupted run's progress, and fails with [ErrInputChanged] unless the
// items that were done are the same. It returns the items that are left. Those that it must hold meanwhile are the
// batches that were open at the interruption.
func verify[T any](ctx context.Context, source Source[T], done Progress, tally *Tally) (Source[T], error) {
	rest := &remainder[T]{Source: source}
	var digest uint64
	var resumed int64
	for next := int64(0); next < done.End(); {
		item, err := source.Next(ctx)
		switch {
		case errors.Is(err, io.EOF):
			return nil, ErrInputChanged
		case err != nil:
			return nil, err
		case done.Has(item.Position):
			digest += item.Digest
			resumed++
		default:
			rest.held = append(rest.held, item)
		}
		next = item.Position + 1
	}
	if digest != done.Digest {
		return nil, ErrInputChanged
	}
	tally.Add(Counts{Resumed: resumed})
	return rest, nil
}

type remainder[T any] struct {
	Source[T]
	held []Item[T]
}

func (r *remainder[T]) Next(ctx context.Context) (Item[T], error) {
	if len(r.held) == 0 {
		return r.Source.Next(ctx)
	}
	item := r.held[0]
	r.held = r.held[1:]
	return item, nil
}
