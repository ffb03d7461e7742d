package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// collisionsBeforeAlone is how often a batch may deadlock before the other workers wait for it.
const collisionsBeforeAlone = 2

// Run writes all of a source's items to a sink. Reading overlaps writing, and a slow sink slows the reader.
//
// If the source fails, all that it gave before is still written. If ctx ends or a batch fails, no further batch is
// begun, and the open ones get a few seconds to finish.
func Run[T any](ctx context.Context, source Source[T], sink Sink[T], options Options) error {
	return run(ctx, source, sink, options, nil)
}

// run is Run with a function that hears of each step of progress.
func run[T any](ctx context.Context, source Source[T], sink Sink[T], options Options, settled func(Progress) error) error {
	options.BatchBytes = cmp.Or(options.BatchBytes, 8<<20)
	options.Wait = cmp.Or(options.Wait, time.Second)
	options.Workers = max(options.Workers, 1)
	options.Retries = max(cmp.Or(options.Retries, retry.Default), 0)
	options.Ledger = cmp.Or(options.Ledger, &Ledger{})

	going, stop := context.WithCancel(ctx)
	defer stop()
	writing, abort := grace.After(going)
	defer abort()

	r := &runner[T]{
		Options: options, source: source, sink: sink, size: newSizer(options.BatchSize, options.Latency), settled: settled,
		turns: semaphore.NewWeighted(int64(options.Workers)),
	}
	b := &batcher[T]{options: &options, size: r.size, out: make(chan piece[T]), busy: make(chan struct{}, 1)}
	failures := make([]error, options.Workers)
	var workers sync.WaitGroup
	for number := range options.Workers {
		workers.Go(func() {
			w := worker[T]{r, number, going, writing}
			for p := range b.out {
				failures[number] = w.deliver(p)
				if failures[number] != nil {
					stop()
					return
				}
			}
		})
	}
	readFailure := b.fill(going, source)
	workers.Wait()

	// The cause comes before the cancellations that it brought about.
	failures = append(failures, readFailure)
	for _, err := range failures {
		if err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	return cmp.Or(append(failures, ctx.Err())...)
}

// runner is what the workers of a run share.
type runner[T any] struct {
	Options
	source  Source[T]
	sink    Sink[T]
	size    *sizer
	settled func(Progress) error
	// turns has one for each worker. A batch that runs alone takes them all.
	turns *semaphore.Weighted
}

type worker[T any] struct {
	*runner[T]
	number int
	// going ends when nothing more should be begun, and writing when what is begun must end too.
	going, writing context.Context
}

// deliver settles a piece fresh from the batcher. With no place for rejects, it writes what precedes the first bad item.
func (w worker[T]) deliver(p piece[T]) error {
	var bad []Item[T]
	for i, item := range p.items {
		if item.Err == nil {
			continue
		}
		if w.Rejects == nil {
			good, _ := p.split(i)
			if err := w.write(good); err != nil {
				return err
			}
			return w.reject(item)
		}
		bad = append(bad, item)
	}
	if err := w.reject(bad...); err != nil {
		return err
	}
	return w.write(p)
}

// write commits a piece's good items, halving it as often as it takes. Its bad items have been rejected already.
func (w worker[T]) write(p piece[T]) error {
	var good []int
	for i := range p.items {
		if p.items[i].Err == nil {
			good = append(good, i)
		}
	}
	var err error
	if w.size.fits(len(good)) {
		err = w.commit(p, good)
		if err == nil {
			return w.settle(p)
		}
		fault, ok := errors.AsType[*Fault](err)
		if !ok {
			return err
		}
		err = fault.Err
	}
	if len(good) == 1 {
		item := p.items[good[0]]
		item.Err = err
		if err := w.reject(item); err != nil {
			return err
		}
		return w.settle(p)
	}
	first, second := p.split(good[len(good)/2])
	if err := w.write(first); err != nil {
		return err
	}
	return w.write(second)
}

// commit sends the piece's items at the given indexes, and retries. The only faults that it returns are those that
// call for halving, or for rejecting a single item.
func (w worker[T]) commit(p piece[T], indexes []int) error {
	var crowd retry.Crowd
	crowded := false
	for failures, collisions := 0, 0; len(indexes) > 0; {
		if err := w.going.Err(); err != nil {
			return err
		}
		alone := crowded || collisions >= collisionsBeforeAlone
		result, err := w.send(p, indexes, alone)
		if err == nil {
			indexes, err = w.account(p, indexes, result)
			if err == nil {
				break
			}
		}
		fault, ok := errors.AsType[*Fault](err)
		switch {
		case !ok || fault.Cause == BadRow || fault.Cause == TooLarge:
			return err
		case fault.Cause == Crowded && len(indexes) > 1:
			return cmp.Or(retry.Pause(w.going, 1, fault.After), err)
		case fault.Cause == Crowded:
			crowded = true
			if err := w.waitForRoom(&crowd, fault); err != nil {
				return err
			}
			continue
		case fault.Cause == Collision && !alone && w.Workers > 1:
			collisions++ // The run's own doing, so it doesn't use up the retries.
		case failures == w.Retries:
			return fmt.Errorf("gave up on a batch after %d retries: %w", failures, fault.Err)
		default:
			failures++
		}
		w.Tally.Add(Counts{Retries: 1})
		if err := retry.Pause(w.going, failures+collisions, fault.After); err != nil {
			return err
		}
	}
	return nil
}

// waitForRoom returns nil when a single item should be tried again, and a fault if it is the item that is too large.
func (w worker[T]) waitForRoom(crowd *retry.Crowd, fault *Fault) error {
	err := crowd.Wait(w.going, w.Retries, fault.Err)
	if errors.Is(err, retry.ErrOwnSize) {
		return &Fault{Cause: TooLarge, Err: fault.Err}
	}
	if err == nil {
		w.Tally.Add(Counts{Retries: 1})
	}
	return err
}

func (w worker[T]) send(p piece[T], indexes []int, alone bool) (Result, error) {
	values := make([]T, len(indexes))
	for i, index := range indexes {
		values[i] = p.items[index].Value
	}
	turns := int64(1)
	if alone {
		turns = int64(w.Workers)
	}
	if err := w.turns.Acquire(w.going, turns); err != nil {
		return Result{}, err
	}
	defer w.turns.Release(turns)
	start := time.Now()
	result, err := w.sink.Write(w.writing, Batch[T]{values, w.number, Mark{w.Ledger.Progress(), p.span, p.digest()}})
	fault, _ := errors.AsType[*Fault](err)
	switch {
	case err == nil:
		w.size.written(len(values), time.Since(start))
	case fault != nil && (fault.Cause == TooLarge || fault.Cause == Crowded) && len(values) > 1:
		w.size.refused(len(values), time.Since(start))
	}
	return result, err
}

// account counts a written batch and rejects its failed items. It returns those to try again, with their fault.
func (w worker[T]) account(p piece[T], indexes []int, result Result) (again []int, err error) {
	result.Add(Counts{Batches: 1, Committed: int64(len(indexes) - len(result.Failed))})
	w.Tally.Add(result.Counts)
	var bad []Item[T]
	for _, i := range slices.Sorted(maps.Keys(result.Failed)) {
		fault, ok := errors.AsType[*Fault](result.Failed[i])
		if ok && fault.Cause == Transient {
			again, err = append(again, indexes[i]), fault
			continue
		}
		item := p.items[indexes[i]]
		item.Err = result.Failed[i]
		if errors.As(item.Err, new(*Fault)) {
			item.Err = errors.Unwrap(item.Err)
		}
		bad = append(bad, item)
	}
	return again, cmp.Or(w.reject(bad...), err)
}

func (w worker[T]) reject(items ...Item[T]) error {
	var rejects []Reject
	for _, item := range items {
		rows, err := w.source.Rows(item.Value)
		if err != nil {
			return err
		}
		for _, row := range rows {
			rejects = append(rejects, Reject{RowError: graph.RowError{Row: row, Err: item.Err}, Position: item.Position})
		}
	}
	return w.Reject(rejects...)
}

func (w worker[T]) settle(p piece[T]) error {
	done := w.Ledger.add(p.span, p.digest())
	if w.settled == nil {
		return nil
	}
	return w.settled(done)
}
