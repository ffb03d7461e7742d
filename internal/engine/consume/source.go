package consume

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
)

// source gives the batcher the messages of some spans. Bad ones are items like any other, since they move offsets too.
type source struct {
	*consumer
	messages topiclog.Messages
	// partitions are those that were this process's share when the spans were chosen.
	partitions []int32
	rowsLeft   int64
	position   int64
	reviewed   time.Time
}

func (s *source) Next(ctx context.Context) (pipeline.Item[*message], error) {
	for s.rowsLeft > 0 {
		if err := s.checkShare(ctx); err != nil {
			return pipeline.Item[*message]{}, err
		}
		next, err := s.messages.Next(ctx)
		if errors.Is(err, topiclog.ErrIdle) {
			continue
		}
		if err != nil {
			return pipeline.Item[*message]{}, err
		}
		if next.Row != nil {
			s.rowsLeft--
		}
		s.position++
		return pipeline.Item[*message]{Value: &message{Message: next}, Position: s.position, Size: next.Size}, nil
	}
	return pipeline.Item[*message]{}, io.EOF
}

// checkShare returns io.EOF if this process has gained or lost a partition.
func (s *source) checkShare(ctx context.Context) error {
	if time.Since(s.reviewed) < reviewInterval {
		return nil
	}
	_, isDone, err := s.review(ctx)
	if err != nil {
		return err
	}
	s.reviewed = time.Now()
	if isDone || !slices.Equal(s.chosen, s.partitions) {
		return io.EOF
	}
	return nil
}

// Rows gives the batcher one row to reject, which only makes it call [sink.refuseLast].
func (*source) Rows(*message) ([]graph.Row, error) { return []graph.Row{{}}, nil }
