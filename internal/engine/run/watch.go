package run

import (
	"context"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
)

// countWatch notices if someone else deletes elements of the job's labels and types while a run goes on. Otherwise the
// counts that the run stores would cover the loss up.
type countWatch struct {
	reader target.Reader
	// expected has the least that each token must have.
	expected  state.Counts
	disturbed bool
}

// cover has the watch take in the tokens of a plan. It counts only if any are new to it.
func (w *countWatch) cover(ctx context.Context, p *plan.Plan) error {
	var fresh []state.Token
	for _, token := range tokensOf(p) {
		_, known := w.expected[token]
		if !known {
			fresh = append(fresh, token)
		}
	}
	counts, err := w.reader.Count(ctx, fresh)
	if err != nil {
		return err
	}
	maps.Copy(counts, w.expected)
	w.expected = counts
	return nil
}

// expect adds the run's own changes.
func (w *countWatch) expect(changes state.Counts) { w.expected = w.expected.Plus(changes) }

// check counts, and notes a shortfall.
func (w *countWatch) check(ctx context.Context) error {
	expected := w.expected
	if err := w.recount(ctx); err != nil {
		return err
	}
	w.disturbed = w.disturbed || w.expected.FallsShortOf(expected)
	return nil
}

// around lets work change the counts in ways that it can't tell by token.
func (w *countWatch) around(ctx context.Context, work func() error) error {
	if err := w.check(ctx); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	return w.recount(ctx)
}

// recount takes the counts as they are, after changes of the run's own that it can't tell by token.
func (w *countWatch) recount(ctx context.Context) error {
	counts, err := w.reader.Count(ctx, w.expected.Tokens())
	if err != nil {
		return err
	}
	w.expected = counts
	return nil
}

// tokensOf lists the labels and types that a plan uses.
func tokensOf(p *plan.Plan) []state.Token {
	var tokens []state.Token
	for _, step := range p.Steps {
		labels := slices.Concat(step.Extras.Sorted(), step.StartLabels.Sorted(), step.EndLabels.Sorted())
		for _, name := range step.Tokens.Sorted() {
			if step.Node != nil {
				labels = append(labels, name)
			} else {
				tokens = append(tokens, state.Type(name))
			}
		}
		for _, label := range labels {
			tokens = append(tokens, state.Label(label))
		}
	}
	slices.Sort(tokens)
	return slices.Compact(tokens)
}
