package consume

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
)

// Write writes one batch of rows, and returns what that has changed. It calls commit once, unless it fails before, with
// the work that belongs in the batch's transaction.
type Write func(ctx context.Context, rows []graph.Row, commit func(work func() error) error) (pipeline.Counts, error)

// Refusals is the error of a [Write] that has found bad rows, by their indexes, and has written nothing. The batch is
// written again without them, so that no message takes effect in part.
type Refusals map[int]error

func (Refusals) Error() string { return "the batch has bad rows" }

type message struct {
	topiclog.Message
	// isSetAside keeps a batch that is tried again from rejecting the message twice.
	isSetAside bool
}

// sink commits each batch with the offsets that it leads to.
type sink struct {
	*consumer
	// stored has the offsets as this process last saw or left them.
	stored map[int32]int64
	// last is the first message of the last batch.
	last *message
}

func (s *sink) Write(ctx context.Context, batch pipeline.Batch[*message]) (pipeline.Result, error) {
	s.last = batch.Values[0]
	counts, err := s.commit(ctx, batch.Values)
	counts.Committed -= int64(len(batch.Values)) // The batcher takes each of its items for a committed row.
	return pipeline.Result{Counts: counts}, err
}

// refuseLast moves past a message that the batcher has narrowed a failure down to, and so has just tried alone.
func (s *sink) refuseLast(ctx context.Context, cause error) error {
	ctx, cancel := grace.After(ctx)
	defer cancel()
	if s.last.Row == nil {
		return cause
	}
	if s.last.Err == nil {
		s.last.Err = cause
	}
	return fault.Retry(ctx, s.options.Retries, func() error {
		_, err := s.commit(ctx, []*message{s.last})
		if err == nil {
			s.options.Tally.Add(pipeline.Counts{Rows: 1})
		}
		return err
	})
}

func (s *sink) commit(ctx context.Context, messages []*message) (pipeline.Counts, error) {
	for {
		good, bad := sortOut(messages)
		counts, err := s.tryCommit(ctx, s.movesOf(messages), good, bad)
		refusals, hasRefusals := errors.AsType[Refusals](err)
		if hasRefusals {
			for i, cause := range refusals {
				good[i].Err = cause
			}
			continue
		}
		if err != nil {
			return pipeline.Counts{}, err
		}
		for _, m := range messages {
			s.stored[m.Partition] = m.Next
		}
		counts.Rows = int64(len(good) + len(bad))
		counts.Committed, counts.Rejected, counts.Batches = int64(len(good)), int64(len(bad)), 0
		s.taken.Add(counts.Rows)
		return counts, nil
	}
}

func sortOut(messages []*message) (good, bad []*message) {
	for _, m := range messages {
		switch {
		case m.Err != nil:
			bad = append(bad, m)
		case m.Row != nil:
			good = append(good, m)
		}
	}
	return good, bad
}

func (s *sink) movesOf(messages []*message) map[int32]target.Move {
	moves := map[int32]target.Move{}
	for _, m := range messages {
		moves[m.Partition] = target.Move{From: s.stored[m.Partition], To: m.Next}
	}
	return moves
}

// tryCommit stores the bad messages last of all before the commit. So none is lost, and only a crash at that moment
// has one stored twice.
func (s *sink) tryCommit(ctx context.Context, moves map[int32]target.Move, good, bad []*message) (pipeline.Counts, error) {
	if len(good) == 0 {
		return pipeline.Counts{}, s.offsets.Advance(ctx, moves, func() error { return s.setAside(bad) })
	}
	rows := make([]graph.Row, len(good))
	for i, m := range good {
		rows[i] = *m.Row
	}
	return s.write(ctx, rows, func(work func() error) error {
		return s.offsets.Advance(ctx, moves, func() error {
			if err := work(); err != nil {
				return err
			}
			return s.setAside(bad)
		})
	})
}

func (s *sink) setAside(bad []*message) error {
	var rejects []pipeline.Reject
	for _, m := range bad {
		if !m.isSetAside {
			rejects = append(rejects, pipeline.Reject{RowError: graph.RowError{Row: *m.Row, Err: m.Err}, Position: m.Next - 1})
		}
		m.isSetAside = true
	}
	if len(rejects) == 0 {
		return nil
	}
	if err := s.options.Rejects.Reject(rejects); err != nil {
		// Only the text is kept, so that the failure can't pass for a lost connection, which would be tried again.
		return fmt.Errorf("%s is a bad message, and its offset stays because it can't be set aside: %s", rejects[0].Row.Origin, err.Error())
	}
	return nil
}
