package writer

import (
	"context"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// Survival says how many of the elements that an interrupted run has dealt with are not in the target. Those that it
// rejected or skipped are among them.
type Survival struct{ Done, Missing int64 }

// Verify looks for the elements of a step that an interrupted run has done: all of them if done is nil.
func Verify(ctx context.Context, reader target.Reader, step *plan.Step, done *pipeline.Progress) (Survival, error) {
	if step.Node != nil && !step.Merges() {
		return verifyByCount(ctx, reader, step, done)
	}
	stream, err := step.Open(done != nil && done.End() > plan.RowOrderBase)
	if err != nil {
		return Survival{}, err
	}
	defer stream.Close()
	v := &verifier{reader: reader}
	err = stream.Each(func() error {
		if done != nil && !done.Has(stream.Position) {
			return nil
		}
		return v.add(ctx, stream.Change())
	})
	if err != nil {
		return Survival{}, err
	}
	err = v.look(ctx)
	return v.Survival, err
}

// verifyByCount is for nodes that are created, which may have no key and no index.
func verifyByCount(ctx context.Context, reader target.Reader, step *plan.Step, done *pipeline.Progress) (Survival, error) {
	survival := Survival{Done: step.Len}
	if done != nil {
		survival.Done = done.Len()
	}
	var tokens []state.Token
	for _, label := range step.Tokens.Sorted() {
		tokens = append(tokens, state.Label(label))
	}
	counts, err := reader.Count(ctx, tokens)
	survival.Missing = max(survival.Done-counts.Total(), 0)
	return survival, err
}

type verifier struct {
	Survival
	reader target.Reader
	chunk  []*plan.Change
	// shape is the last change's, and bare the same without properties.
	shape, bare *plan.Shape
}

func (v *verifier) add(ctx context.Context, c *plan.Change) error {
	const chunkSize = 5000
	if v.shape != c.Shape {
		v.shape = c.Shape
		v.bare = (&plan.Shape{Own: c.Shape.Own, Start: c.Shape.Start, End: c.Shape.End}).Complete()
	}
	v.chunk = append(v.chunk, &plan.Change{Shape: v.bare, Values: c.Keys()})
	if len(v.chunk) < chunkSize {
		return nil
	}
	return v.look(ctx)
}

func (v *verifier) look(ctx context.Context) error {
	found, err := v.reader.Look(ctx, v.chunk)
	v.chunk = nil
	for _, elements := range found {
		v.Done++
		if len(elements) == 0 {
			v.Missing++
		}
	}
	return err
}
