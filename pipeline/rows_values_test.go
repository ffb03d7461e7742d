package pipeline_test

import (
	"context"
	"io"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
)

// goRows is a program's own reader, which knows nothing of graph values.
type goRows []any

func (r *goRows) Next(context.Context) (graph.Row, error) {
	if len(*r) == 0 {
		return graph.Row{}, io.EOF
	}
	value := (*r)[0]
	*r = (*r)[1:]
	return graph.Row{Values: map[string]any{"n": value}}, nil
}

func (*goRows) Close() error { return nil }

func TestRunRowsConvertsGoValuesOrRejectsTheirRows(t *testing.T) {
	var written, rejected []any
	sink := pipeline.SinkFunc[graph.Row](func(_ context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
		for _, row := range batch.Values {
			written = append(written, row.Values["n"])
		}
		return pipeline.Result{}, nil
	})
	rejecter := pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		rejected = append(rejected, rejects[0].Row.Values["n"])
		return nil
	})
	err := pipeline.RunRows(t.Context(), &goRows{7, struct{ N int }{8}}, sink, pipeline.Options{Rejects: rejecter})
	if err != nil || len(written) != 1 || written[0] != int64(7) || len(rejected) != 1 || rejected[0] != `{"N":8}` {
		t.Errorf("wrote %#v and rejected %#v, with the error %v", written, rejected, err)
	}
}
