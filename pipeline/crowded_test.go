package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/pipeline"
)

// poolFull is a refusal that can tell whether the pool has room.
type poolFull struct{ hasRoom func() bool }

func (poolFull) Error() string { return "the pool is full" }

func (p poolFull) HasRoom(context.Context) bool { return p.hasRoom() }

// sharedPool is a sink that takes 5 ms for a batch and 20 µs for a row. It refuses all while others fill its pool, and
// always a batch with one of the huge rows.
func sharedPool(filled func() bool, huge ...int64) *store {
	return &store{fail: func(_ context.Context, batch []int64) error {
		time.Sleep(5 * time.Millisecond)
		if filled() || slices.ContainsFunc(batch, func(n int64) bool { return slices.Contains(huge, n) }) {
			return &pipeline.Fault{Cause: pipeline.Crowded, Err: poolFull{func() bool { return !filled() }}}
		}
		time.Sleep(time.Duration(len(batch)) * 20 * time.Microsecond)
		return nil
	}}
}

func between(from, until time.Duration) func() bool {
	start := time.Now()
	return func() bool { return from <= time.Since(start) && time.Since(start) < until }
}

func TestAPoolThatOthersFill(t *testing.T) {
	for _, options := range []pipeline.Options{{}, {Workers: 3}, {BatchSize: 1000}} {
		inFakeTime(t, fmt.Sprintf("costs little more than its own time, with %d workers and a size of %d", options.Workers, options.BatchSize), func(t *testing.T) {
			load := func(s *store) time.Duration {
				start := time.Now()
				options.Rejects = s
				must(t, pipeline.RunRows(t.Context(), &numbers{count: 100_000}, s, options))
				if len(s.rejected) > 0 || !slices.Equal(sorted(s.written), upTo(100_000)) {
					t.Errorf("%d rows were written and %d rejected", len(s.written), len(s.rejected))
				}
				return time.Since(start)
			}
			usual := load(sharedPool(func() bool { return false }))
			s := sharedPool(between(200*time.Millisecond, 5200*time.Millisecond))
			if took := load(s); took > usual+6*time.Second {
				t.Errorf("took %s, and usually takes %s", took, usual)
			}
			if last := s.sizes[len(s.sizes)-5:]; slices.Max(last) < 1000 {
				t.Errorf("the last batches had %v rows", last)
			}
		})
	}
	inFakeTime(t, "for good ends the run, and rejects nothing", func(t *testing.T) {
		s, start := sharedPool(func() bool { return true }), time.Now()
		err := pipeline.RunRows(t.Context(), &numbers{count: 100}, s, pipeline.Options{Rejects: s})
		if !errors.As(err, new(poolFull)) || !strings.Contains(err.Error(), "less busy") || s.rejected != nil || time.Since(start) < time.Minute {
			t.Errorf("after %s, with the rejects %v: %v", time.Since(start), s.rejected, err)
		}
	})
	inFakeTime(t, "does not hide a row that is too large by itself", func(t *testing.T) {
		s := sharedPool(between(0, 5*time.Second), 0, 70)
		must(t, pipeline.RunRows(t.Context(), &numbers{count: 100}, s, pipeline.Options{Rejects: s}))
		want(t, "rejects", s.rejected, []int64{0, 70})
		want(t, "rows", s.written, upTo(100, 0, 70))
	})
}

func TestALastingLimitWastesLittleTime(t *testing.T) {
	inFakeTime(t, "though larger batches are tried again", func(t *testing.T) {
		refused := 0
		s := &store{fail: func(_ context.Context, batch []int64) error {
			time.Sleep(time.Second)
			if len(batch) > 30 {
				refused++
				return fault(pipeline.TooLarge)
			}
			return nil
		}}
		must(t, pipeline.RunRows(t.Context(), &numbers{count: 10_000}, s, pipeline.Options{BatchSize: 100}))
		if refused < 3 || refused > len(s.sizes)/8 {
			t.Errorf("%d batches were refused, and %d written", refused, len(s.sizes))
		}
	})
}
