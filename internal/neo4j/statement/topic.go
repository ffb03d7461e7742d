package statement

import (
	"cmp"
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/consume"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
)

// Consume runs the statement once for each message of a topic that the journal's job has not had yet.
func (p *Prepared) Consume(ctx context.Context, j *journal.Journal, topic topiclog.Topic, options pipeline.Options) error {
	fields := newWatcher(ForRows{Cypher: p.user, As: cmp.Or(p.variable, p.wrapAs)}, options.Tally)
	var written int64
	write := func(ctx context.Context, rows []graph.Row, commit func(work func() error) error) (counts pipeline.Counts, err error) {
		run := func(tx *transaction.Tx) error { return tx.Exec(ctx, p.text, p.paramsFor(rows, written)) }
		err = commit(func() (err error) {
			counts, err = j.Transact(ctx, target.Lead, run)
			return err
		})
		if err != nil {
			return pipeline.Counts{}, err
		}
		written += int64(len(rows))
		for i := 0; i < len(rows) && len(fields.unseen) > 0; i++ {
			fields.look(rows[i])
		}
		return counts, nil
	}
	err := consume.Topic(ctx, topic, j, write, options)
	if err == nil && written > 0 {
		fields.warn("no row has a field")
	}
	return err
}
