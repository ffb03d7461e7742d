package location

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Rows reads all the files of a folder or a glob, members of an archive or pages of a URL in turn. It opens the first at once,
// and closes each stream after the reader that decode made of it. Reading fails once ctx ends.
// The reader is a [graph.Meter], and unwraps to the reader of the current stream.
func Rows(ctx context.Context, loc string, o sources.Options, decode func(*Stream) (graph.RowReader, error)) (graph.RowReader, error) {
	v, err := begin(ctx, loc, o, false)
	if err != nil {
		return nil, err
	}
	r := &rows{visit: v, decode: decode}
	if err := r.advance(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

type rows struct {
	visit  *visit
	decode func(*Stream) (graph.RowReader, error)
	reader graph.RowReader
	barren bool
	err    error
	// seeking is set while a file is read out of order, so that only its reader knows the progress.
	seeking atomic.Pointer[seekingMeter]
}

type seekingMeter struct {
	graph.Meter
	start, size int64
}

func (r *rows) advance() error {
	if err := r.closeReader(); err != nil {
		return err
	}
	start := r.visit.read.Load()
	if err := r.visit.advance(r.barren); err != nil {
		return err
	}
	reader, err := r.decode(r.visit.stream)
	if err != nil {
		return err
	}
	r.reader, r.barren = reader, true
	if r.visit.parts != nil {
		r.reader = r.visit.parts.join(reader, r.visit.stream)
	}
	meter, ok := reader.(graph.Meter)
	if ok && r.visit.archive == nil && r.visit.stream.whole != nil {
		r.seeking.Store(&seekingMeter{meter, start, r.visit.stream.size})
	}
	return nil
}

func (r *rows) closeReader() (err error) {
	r.seeking.Store(nil)
	if r.reader != nil {
		err, r.reader = r.reader.Close(), nil
	}
	return err
}

func (r *rows) Next(ctx context.Context) (graph.Row, error) {
	r.visit.call = ctx
	for r.err == nil {
		r.err = ctx.Err()
		if r.err != nil {
			break
		}
		row, err := r.reader.Next(ctx)
		switch {
		case err == nil, errors.As(err, new(*graph.RowError)):
			r.barren = false
			r.visit.records++
			return row, err
		case err != io.EOF: //nolint:errorlint // Only a bare EOF is the end.
			r.err = cmp.Or(ctx.Err(), err)
		default:
			r.err = r.advance()
			usage, isUsage := errors.AsType[*graph.UsageError](r.err)
			if errors.Is(r.err, io.EOF) {
				r.visit.read.Store(max(r.visit.read.Load(), r.visit.total.Load()))
			} else if isUsage {
				r.err = usage.Err // Rows may have been written by now, which a usage error would deny.
			}
		}
	}
	return graph.Row{}, r.err
}

func (r *rows) Progress() (done, total int64) {
	done, total = r.visit.read.Load(), r.visit.total.Load()
	file := r.seeking.Load()
	if file != nil {
		part, whole := file.Progress()
		if whole > 0 {
			done = file.start + int64(float64(min(file.size, total-file.start))*float64(part)/float64(whole))
		}
	}
	if total > 0 {
		done = min(done, total)
	}
	return done, total
}

// Live reports whether the input is a pipe or a response of unknown length, whose next row may be long in coming.
func (r *rows) Live() bool {
	s := r.visit.stream
	return s != nil && s.slow != nil && r.visit.total.Load() <= 0
}

// MayBePartial implements [graph.Partial].
func (r *rows) MayBePartial() string { return r.visit.partial }

func (r *rows) Unwrap() graph.RowReader { return r.reader }

func (r *rows) Close() error {
	r.err = cmp.Or(r.err, os.ErrClosed)
	return errors.Join(r.closeReader(), r.visit.close())
}
