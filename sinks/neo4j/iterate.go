package neo4j

import (
	"context"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/neo4j/elements"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/statement"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
)

// Iterate runs a statement for each of a reader's rows, in batches, and does not close the reader. The statement is
// checked before the first write. The options' Name should tell the source; the statement is added to it.
// A graph.Queue keeps its own account of what is done, so there is no bookkeeping for one.
//
// A Kafka topic goes on from the offsets that are stored under the Name, whatever the statement is, and each batch
// commits with its offsets. Several processes may use that name at once, and then share the topic.
func Iterate(ctx context.Context, db *bolt.DB, rows graph.RowReader, s Statement, options Options) error {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	prepared, err := statement.PrepareFor(ctx, db, rows, statement.ForRows(s), options.Tally)
	if err != nil {
		return err
	}
	if err := prepared.FitTo(ctx, db, options.Tally.Warn); err != nil {
		return err
	}
	topic, isTopic := graph.As[topiclog.Topic](rows)
	if isTopic {
		return iterateTopic(ctx, db, topic, prepared, options)
	}
	_, isQueue := graph.As[graph.Queue](rows)
	if isQueue {
		options.Name = ""
	} else if options.Name != "" {
		identity := codec.AppendMap(codec.AppendStrings(nil, []string{s.Cypher, s.As}), s.Params)
		options.Name += fmt.Sprintf(" #%08x", uint32(xxh3.Hash(identity)))
	}
	j, err := journal.Open(ctx, db, options.forTarget())
	if err != nil {
		return err
	}
	rows = statement.Watch(rows, statement.ForRows(s), options.Tally)
	return j.End(ctx, iterate(ctx, db, j, rows, prepared, options), nil)
}

func iterateTopic(ctx context.Context, db *bolt.DB, topic topiclog.Topic, prepared *statement.Prepared, options Options) error {
	forTarget := options.forTarget()
	forTarget.WaitsForLease = true
	j, err := journal.Open(ctx, db, forTarget)
	if err != nil {
		return err
	}
	return j.End(ctx, prepared.Consume(ctx, j, topic, options.Options), nil)
}

func iterate(ctx context.Context, db *bolt.DB, j *journal.Journal, rows graph.RowReader, prepared *statement.Prepared, options Options) error {
	job, progress := j.Stored()
	startOver, err := nodesAreGone(ctx, db, progress, prepared.LastingLabels())
	if err != nil {
		return err
	}
	if startOver {
		options.Tally.Warn(state.NodesGone)
		progress = nil
		if err := j.Save(ctx, job, nil); err != nil {
			return err
		}
	}
	if _, err := progress.CarryOn(options.Options); err != nil {
		return err
	}
	effect, err := prepared.Iterate(ctx, j, 0, rows, progress.StepOptions(options.Options, 0))
	if err == nil && !effect.Changed && progress == nil && options.Tally.Summary().Committed > 0 {
		prepared.TellOfNoChange(options.Tally)
	}
	return err
}

// nodesAreGone is state.CheckSurvivors for nodes that each have one of some labels, if those are known.
func nodesAreGone(ctx context.Context, db *bolt.DB, progress *state.Progress, labels []string) (bool, error) {
	if progress == nil || len(labels) == 0 {
		return false, nil
	}
	var tokens []state.Token
	for _, label := range labels {
		tokens = append(tokens, state.Label(label))
	}
	counts, err := elements.Count(ctx, db, tokens)
	if err != nil {
		return false, err
	}
	return state.CheckSurvivors(progress, counts.Total())
}
