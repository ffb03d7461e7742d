package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// ErrMassDelete says that more than half of a mapping's elements are missing from its source.
var ErrMassDelete = errors.New("check the source, or give --allow-mass-delete")

// deletion is the elements that a mapping owns and its source no longer has.
type deletion struct {
	step  *plan.Step
	shape *plan.Shape
	// doomed holds each one's id and keys.
	doomed       *spill.Spool
	count, owned int64
	// cutsLinks says that a relationship which the sources still have may go with one of the nodes.
	cutsLinks bool
}

// findDeletions compares the keys in the database with those in the plan. It needs no cache, and writes nothing.
func findDeletions(ctx context.Context, db *bolt.DB, p *plan.Job, tally *pipeline.Tally) ([]*deletion, error) {
	var deletions []*deletion
	seen := map[string]bool{}
	for _, step := range p.Steps {
		shape := p.Presence.Owned(step)
		if shape == nil || seen[shape.Own.ID()+shape.Start.ID()+shape.End.ID()] {
			continue
		}
		seen[shape.Own.ID()+shape.Start.ID()+shape.End.ID()] = true
		d := &deletion{step: step, shape: shape}
		if d.isInDoubt(p, tally) {
			continue
		}
		tally.Begin("comparing the keys of "+shape.Own.Label, nil)
		if err := persist(ctx, 0, func() error { return classify(ctx, d.scan(ctx, db, p)) }); err != nil {
			return nil, err
		}
		deletions = append(deletions, d)
	}
	return deletions, nil
}

func (d *deletion) isInDoubt(p *plan.Job, tally *pipeline.Tally) bool {
	origin, doubtful := p.Presence.Doubt(d.step, p.Steps)
	if doubtful {
		tally.Warn(fmt.Sprintf("%s: nothing is deleted for this mapping, because the key of the bad row at %s can't be read", d.step.At, origin))
	}
	return doubtful
}

func (d *deletion) checkSize() error {
	if 2*d.count > d.owned {
		return fmt.Errorf("%s: %d of the %d %s elements are missing from the source %s, which is more than half, so nothing was written or deleted: %w",
			d.step.At, d.count, d.owned, d.shape.Own.Label, d.step.Source, ErrMassDelete)
	}
	return nil
}

// pattern returns the owned elements as e, and the expressions for their keys.
func (d *deletion) pattern() (pattern string, keys []string) {
	s := d.shape
	keys = slices.Concat(keyOf("a", s.Start), keyOf("b", s.End), keyOf("e", s.Own))
	if d.step.Node != nil {
		return "(e" + cypher.Labels(s.Own.Label) + ")", keys
	}
	return fmt.Sprintf("(a%s)-[e%s]->(b%s)", cypher.Labels(s.Start.Label), cypher.Labels(s.Own.Label), cypher.Labels(s.End.Label)), keys
}

func (d *deletion) scan(ctx context.Context, db *bolt.DB, p *plan.Job) error {
	if d.doomed != nil {
		d.doomed.Close()
	}
	d.doomed, d.count, d.owned = p.Lookups.NewSpool(), 0, 0
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	pattern, keys := d.pattern()
	result, err := session.Run(ctx, fmt.Sprintf("MATCH %s WHERE %s IS NOT NULL RETURN [%s, id(e)]",
		pattern, strings.Join(keys, " IS NOT NULL AND "), strings.Join(keys, ", ")), nil)
	if err != nil {
		return err
	}
	for result.Next(ctx) {
		row, err := boltvalue.From(result.Record().Values[0])
		if err != nil {
			return err
		}
		d.owned++
		change := d.changeOf(row.([]any))
		if keep, err := p.Presence.Keeps(change); err != nil {
			return err
		} else if keep {
			continue
		}
		d.count++
		if _, err = d.doomed.Append(codec.AppendValue(nil, row)); err == nil && d.step.Node != nil && !d.cutsLinks {
			d.cutsLinks, err = p.Presence.MayBeEnd(change, p.Steps)
		}
		if err != nil {
			return err
		}
	}
	return result.Err()
}

// changeOf names the element of a row of keys and an id.
func (d *deletion) changeOf(row []any) *plan.Change {
	return &plan.Change{Shape: d.shape, Values: row[:len(row)-1]}
}

// run deletes the elements, each only if its id still has its keys, and unless a row that has been rejected since the
// scan protects it.
func (d *deletion) run(ctx context.Context, j *journal, p *plan.Job) error {
	if d.count == 0 || d.isInDoubt(p, j.options.Tally) {
		return nil
	}
	_, keys := d.pattern()
	text := "MATCH (e) WHERE id(e) = r[-1] WITH r, e, e" + cypher.Labels(d.shape.Own.Label)
	if d.step.Relationship != nil {
		text = "MATCH (a)-[e]->(b) WHERE id(e) = r[-1] WITH r, e, e" + cypher.Labels(d.shape.Own.Label) +
			" AND a" + cypher.Labels(d.shape.Start.Label) + " AND b" + cypher.Labels(d.shape.End.Label)
	}
	text = "UNWIND $rows AS r " + text + " AND [" + strings.Join(keys, ", ") + "] = r[..-1] AS same WHERE same DETACH DELETE e"
	options := j.options.Options
	options.Workers, options.Ledger, options.Rejects = 1, nil, nil
	options.Tally.Begin("deleting "+d.shape.Own.Label, nil)
	return pipeline.Run(ctx, &doomedSource{deletion: d, presence: p.Presence, records: d.doomed.Reader()},
		stepSink(j, unmarked, func(ctx context.Context, t *txn, batch pipeline.Batch[[]any]) error {
			return t.exec(ctx, text, map[string]any{"rows": boltvalue.To(boltvalue.List(batch.Values))})
		}), options)
}

type doomedSource struct {
	*deletion
	presence *plan.Presence
	records  *spill.SpoolReader
	position int64
}

func (s *doomedSource) Next(context.Context) (item pipeline.Item[[]any], err error) {
	for keep := true; keep && err == nil; s.position++ {
		var record []byte
		if record, err = s.records.Next(); err == nil {
			d := codec.Decoder(record)
			item = pipeline.Item[[]any]{Value: d.Value().([]any), Position: s.position, Size: len(record)}
			keep, err = s.presence.Keeps(s.changeOf(item.Value))
		}
	}
	return item, err
}

func (s *doomedSource) Rows(row []any) ([]graph.Row, error) {
	return []graph.Row{{Origin: graph.Origin{Source: "deleting " + s.changeOf(row).String()}}}, nil
}

// samples describes the first doomed elements.
func (d *deletion) samples(limit int) (samples []string, err error) {
	for records := d.doomed.Reader(); len(samples) < limit; {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		decoder := codec.Decoder(record)
		samples = append(samples, d.changeOf(decoder.Value().([]any)).String())
	}
	return samples, nil
}
