package journal

import (
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// markProperties returns a mark as the properties of a bookkeeping node.
func markProperties(mark state.Mark) map[string]any {
	done := []any{}
	for _, span := range mark.Before.Spans {
		done = append(done, span.From, span.To)
	}
	return map[string]any{
		"step": int64(mark.Step), "done": done, "done_digest": int64(mark.Before.Digest),
		"from": mark.Span.From, "to": mark.Span.To, "digest": int64(mark.Digest), "nodes_created": mark.NodesCreated,
	}
}

// noMark returns the changes that remove a mark.
func noMark() map[string]any {
	changes := markProperties(state.Mark{})
	for name := range changes {
		changes[name] = nil
	}
	return changes
}

// progressOf adds up the marks on bookkeeping nodes. It returns nil if there are none.
func progressOf(nodes []map[string]any) *state.Progress {
	var marks []state.Mark
	for _, node := range nodes {
		if node["step"] != nil {
			marks = append(marks, markOf(node))
		}
	}
	return state.Recover(marks)
}

func markOf(node map[string]any) state.Mark {
	number := func(name string) int64 { return transaction.Integer(node[name]) }
	mark := state.Mark{Step: int(number("step")), NodesCreated: number("nodes_created")}
	mark.Span = pipeline.Span{From: number("from"), To: number("to")}
	mark.Digest = uint64(number("digest"))
	mark.Before.Digest = uint64(number("done_digest"))
	bounds, _ := node["done"].([]any)
	for i := 0; i+1 < len(bounds); i += 2 {
		span := pipeline.Span{From: transaction.Integer(bounds[i]), To: transaction.Integer(bounds[i+1])}
		mark.Before.Spans = append(mark.Before.Spans, span)
	}
	return mark
}
