// Package plan holds a whole input as changes to nodes and relationships, sorted and folded by key, within a memory
// limit. A writer that has the plan knows all that will come before it writes the first element. It knows no driver.
package plan

import (
	"cmp"
	"errors"
	"fmt"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline"
)

// DefaultMemory is the memory limit of a run that names none.
const DefaultMemory = 512_000_000

// Config says how to make a plan.
type Config struct {
	// Memory is the limit for the whole process. The plan takes a part of it.
	Memory int64
	// KeepBadRows makes the plan hold bad rows for Reject. Otherwise the first is an error.
	KeepBadRows bool
	Tally       *pipeline.Tally
	// Storable, if set, gives a job's keys and properties the form that the target stores, and so will give back.
	Storable func(name string, value any) any
}

// Plan is a sequence of steps: those for nodes, and then those for relationships.
type Plan struct {
	Steps []*Step
	// Lookups is room for the tables that a writer needs.
	Lookups *spill.Space

	config Config
	space  *spill.Space
	// rows holds each row's origin, and its values if it might be rejected.
	rows, bad *spill.Spool
	scratch   []byte

	// mu guards what may change once the plan is complete.
	mu       *sync.Mutex
	rejected *spill.Table
}

func newPlan(config Config) *Plan {
	// The rest is for the readers, the open batches and the garbage collector.
	memory := cmp.Or(config.Memory, DefaultMemory)
	p := &Plan{config: config, mu: &sync.Mutex{}, space: spill.NewSpace(memory * 35 / 100), Lookups: spill.NewSpace(memory * 20 / 100)}
	p.rows, p.bad, p.rejected = p.space.NewSpool(), p.space.NewSpool(), p.Lookups.NewTable()
	return p
}

// WithoutSteps returns a plan that has this one's rows and room, for other steps. Only one of the two is closed.
func (p *Plan) WithoutSteps() *Plan {
	derived := *p
	derived.Steps = nil
	return &derived
}

// Len returns the number of changes in all steps.
func (p *Plan) Len() (count int64) {
	for _, step := range p.Steps {
		count += step.Len
	}
	return count
}

// Space returns the room that the steps share, for what takes their place.
func (p *Plan) Space() *spill.Space { return p.space }

// Close removes the plan's temporary files.
func (p *Plan) Close() error { return errors.Join(p.space.Close(), p.Lookups.Close()) }

// Digest is the same for two plans with the same changes in the same order.
func (p *Plan) Digest() string {
	var all []byte
	for _, step := range p.Steps {
		all = codec.AppendInt(codec.AppendInt(all, step.Len), int64(step.digest))
	}
	return fmt.Sprintf("%016x", xxh3.Hash(all))
}

// keep stores what is needed to name a row later, and returns its offset.
func (p *Plan) keep(row graph.Row, withValues bool) (int64, error) {
	if !withValues {
		row.Values = nil
	}
	p.scratch = codec.AppendRow(p.scratch[:0], row)
	return p.rows.Append(p.scratch)
}

// refuse records a row that is bad before it gets to any step.
func (p *Plan) refuse(row graph.Row, cause error) error {
	if !p.config.KeepBadRows {
		return &graph.RowError{Row: row, Err: cause}
	}
	p.scratch = codec.AppendString(codec.AppendRow(p.scratch[:0], row), cause.Error())
	_, err := p.bad.Append(p.scratch)
	return err
}

// Reject hands the bad rows that were kept to the options' rejects.
func (p *Plan) Reject(options pipeline.Options) error {
	var rejects []pipeline.Reject
	err := p.bad.Each(func(record []byte) error {
		d := codec.Decoder(record)
		bad := graph.RowError{Row: d.Row(), Err: errors.New(d.Text())}
		rejects = append(rejects, pipeline.Reject{RowError: bad, Position: -1})
		if len(rejects) < rejectsAtOnce {
			return nil
		}
		full := rejects
		rejects = nil
		return options.Reject(full...)
	})
	if err != nil {
		return err
	}
	return options.Reject(rejects...)
}

const rejectsAtOnce = 1000

// Rows returns the rows that a change came from. Unless bad rows are kept, they may have only their origins.
func (p *Plan) Rows(c *Change) ([]graph.Row, error) { return p.rowsAt(c, c.rows) }

// RowsToReject is Rows, without those that it has returned before: a row that fails twice is rejected once.
// It is safe for concurrent use.
func (p *Plan) RowsToReject(c *Change) ([]graph.Row, error) {
	if !p.config.KeepBadRows {
		return p.rowsAt(c, c.rows[:1])
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	var fresh []int64
	for _, offset := range c.rows {
		known, err := p.rejected.Put(codec.AppendInt(nil, offset), 0)
		if err != nil {
			return nil, err
		}
		if !known {
			fresh = append(fresh, offset)
		}
	}
	return p.rowsAt(c, fresh)
}

func (p *Plan) rowsAt(c *Change, offsets []int64) ([]graph.Row, error) {
	rows := make([]graph.Row, len(offsets))
	for i, offset := range offsets {
		record, err := p.rows.At(offset)
		if err != nil {
			return nil, err
		}
		d := codec.Decoder(record)
		rows[i] = d.Row()
		if c.Shape.Own.id == ByID.id || c.Shape.Start.id == ByID.id {
			rows[i].Values = elementValues(c)
		}
	}
	return rows, nil
}
