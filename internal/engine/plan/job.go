package plan

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Part is the share of a job that one process does. The zero value is all of it.
type Part struct {
	// Shard is from 0 and below Shards. Elements are shared out by their keys, relationships by their start's.
	Shard, Shards                       int
	NoNodes, NoRelationships, NoQueries bool
}

func (p Part) has(hash uint64) bool { return p.Shards <= 1 || hash%uint64(p.Shards) == uint64(p.Shard) }

// Sources lists the sources that this part of a job needs, by first use.
func (p Part) Sources(spec *job.Job) []string {
	var names []string
	use := func(name string, needed bool) {
		if needed && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, n := range spec.Nodes {
		use(n.Source, !p.NoNodes)
	}
	for _, r := range spec.Relationships {
		use(r.Source, !p.NoRelationships)
	}
	for _, q := range spec.Queries {
		use(q.Source, !p.NoQueries)
	}
	return names
}

// Job is the plan of a job: a step for each mapping, and the rows for its queries.
type Job struct {
	*Plan
	// Listener, if not nil, hears of the job's rows and changes. It must be set before the first row.
	Listener Listener
	// OnRejected, if not nil, hears of each row that is given to [Job.Spare].
	OnRejected func(source string, row graph.Row)

	spec   *job.Job
	part   Part
	doubts doubts
	// specDigest is worked out when it is first needed.
	specDigest string
	sources    map[string]*source
	// order lists the sources that this part needs, by first use.
	order []string

	// stretches tells whose rows are kept at which places.
	stretches []stretch
	nullEnds  int64
	// refusedFor has the rows of RefuseAt by type, until they are rejected.
	refusedFor pipeline.Tally

	shape  Shape
	change Change
}

// Listener hears what a job's rows give. A change and its shape are valid during the call, and its namings have no ID.
type Listener interface {
	// Row announces a good row, with its place in the plan. Its changes follow.
	Row(source string, row graph.Row, place int64) error
	// Change hears a good row's change, and reports whether the step is to hold it too.
	Change(step *Step, c *Change) (forStep bool, err error)
	// Spare hears the keys of an element that a rejected row names.
	Spare(step *Step, c *Change) error
}

// source is what a plan does with the rows of one source.
type source struct {
	spec          *job.Source
	nodes         []nodeMapper
	relationships []relationshipMapper
	// forQueries holds the good rows, if a query reads them.
	forQueries *spill.Spool
	digest     uint64
	count      uint64
	// refused counts the bad rows that are kept for Reject.
	refused int64
	// partial says why the source may not have given all its rows.
	partial string
}

type nodeMapper struct {
	*mapper.NodeMapper
	step   *Step
	key    []string
	mapped []mapper.Node
}

type relationshipMapper struct {
	*mapper.RelationshipMapper
	step            *Step
	key, start, end []string
	mapped          []mapper.Relationship
}

// NewJob returns an empty plan for a job. The caller must close it.
func NewJob(spec *job.Job, part Part, config Config) *Job {
	p := &Job{Plan: newPlan(config), spec: spec, part: part, sources: map[string]*source{}, order: part.Sources(spec), doubts: newDoubts()}
	use := func(name string) *source {
		if p.sources[name] == nil {
			p.sources[name] = &source{spec: spec.Sources[name]}
		}
		return p.sources[name]
	}
	for _, n := range spec.Nodes {
		s := use(n.Source)
		s.nodes = append(s.nodes, nodeMapper{NodeMapper: mapper.NewNodeMapper(n, config.Tally.Warn), step: p.AddStep(n, nil), key: n.KeyNames()})
	}
	for _, r := range spec.Relationships {
		s := use(r.Source)
		s.relationships = append(s.relationships, relationshipMapper{
			RelationshipMapper: mapper.NewRelationshipMapper(r, config.Tally.Warn), step: p.AddStep(nil, r),
			key: r.KeyNames(), start: r.Start.KeyNames(), end: r.End.KeyNames(),
		})
	}
	for _, q := range spec.Queries {
		s := use(q.Source)
		if !part.NoQueries && s.forQueries == nil {
			s.forQueries = p.space.NewSpool()
		}
	}
	for _, s := range p.sources {
		s.readAs(s.spec.Text)
		s.storeAs(config.Storable)
	}
	return p
}

// ReadAs says how a source writes numbers, dates and lists, where its reader has found that out.
func (p *Job) ReadAs(source string, text sources.Text) { p.sources[source].readAs(text) }

func (s *source) readAs(text sources.Text) {
	for _, m := range s.nodes {
		m.ReadAs(text)
	}
	for _, m := range s.relationships {
		m.ReadAs(text)
	}
}

func (s *source) storeAs(storable func(name string, value any) any) {
	for _, m := range s.nodes {
		m.StoreAs(storable)
	}
	for _, m := range s.relationships {
		m.StoreAs(storable)
	}
}

// Includes reports whether a step belongs to the plan's part of the job.
func (p *Job) Includes(step *Step) bool {
	return step.Node != nil && !p.part.NoNodes || step.Relationship != nil && !p.part.NoRelationships
}

// Digest covers the job's meaning and the rows for its queries too.
func (p *Job) Digest() string {
	if p.specDigest == "" {
		p.specDigest = p.spec.Digest()
	}
	text := p.specDigest + p.Plan.Digest()
	for _, name := range p.order {
		text += fmt.Sprint(" ", p.sources[name].digest)
	}
	return fmt.Sprintf("%016x", xxh3.HashString(text))
}

// Counts returns how many nodes, relationships and properties the rows gave, before those with one key are folded.
func (p *Job) Counts() (counts pipeline.Counts) {
	for _, step := range p.Steps {
		counts.Properties += step.properties
		if step.Node != nil {
			counts.Nodes += step.Len
		} else {
			counts.Relationships += step.Len
		}
	}
	counts.NullEnds = p.nullEnds
	return counts
}

// Add puts one row of a source into the plan, for all its mappings or for none.
func (p *Job) Add(name string, record Record) error {
	s := p.sources[name]
	s.count++
	p.config.Tally.Add(pipeline.Counts{Rows: 1})
	if record.Err == nil {
		record.Err = s.mapRow(record.Row)
	}
	if record.Err != nil {
		if err := p.Spare(name, record.Row); err != nil {
			return err
		}
		if p.config.KeepBadRows && !p.part.has(s.count) {
			return nil // Another shard reports it.
		}
		s.refused++
		return p.refuse(record.Row, record.Err)
	}
	for i := range s.relationships {
		if p.Includes(s.relationships[i].step) && p.part.has(s.count) {
			p.nullEnds += s.relationships[i].NullEnds()
		}
	}
	if s.forQueries != nil && p.part.has(s.count) {
		p.scratch = codec.AppendMap(p.scratch[:0], record.Row.Values)
		s.digest += xxh3.HashSeed(p.scratch, s.count)
		p.scratch = codec.AppendOrigin(p.scratch, record.Row.Origin)
		if _, err := s.forQueries.Append(p.scratch); err != nil {
			return err
		}
	}
	place, err := p.Keep(name, record.Row)
	if err != nil {
		return err
	}
	if p.Listener != nil {
		if err := p.Listener.Row(name, record.Row, place); err != nil {
			return err
		}
	}
	return p.eachChange(s, func(step *Step, c *Change) error { return p.addChange(step, c, s.count, place) })
}

// stretch is the rows of one source, from a place on.
type stretch struct {
	from   int64
	source string
}

// Keep stores what is needed to name or reject a source's row later, and returns its place.
func (p *Job) Keep(source string, row graph.Row) (place int64, err error) {
	place, err = p.keep(row, p.config.KeepBadRows || p.sources[source].spec.Cursor != "")
	if len(p.stretches) == 0 || p.stretches[len(p.stretches)-1].source != source {
		p.stretches = append(p.stretches, stretch{from: place, source: source})
	}
	return place, err
}

func (p *Job) sourceAt(place int64) string {
	after := sort.Search(len(p.stretches), func(i int) bool { return p.stretches[i].from > place })
	return p.stretches[after-1].source
}

// HasRowsOf reports whether a row of a source has been added.
func (p *Job) HasRowsOf(source string) bool { return p.sources[source].count > 0 }

// RowCount returns how many rows have been added, bad ones included.
func (p *Job) RowCount() (count int64) {
	for _, s := range p.sources {
		count += int64(s.count)
	}
	return count
}

// addChange takes the number of the change's row in its source, and its place in the plan.
func (p *Job) addChange(step *Step, c *Change, number uint64, place int64) error {
	if p.Listener != nil {
		p.doubts.sawGood(step, c)
		forStep, err := p.Listener.Change(step, c)
		if err != nil {
			return err
		}
		if !forStep {
			step.Note(c)
			return nil
		}
	}
	if !p.takes(step, c, number) {
		return nil
	}
	if step.Node != nil && !step.Merges() {
		return step.add(c, nil, place) // Row order is as good as any.
	}
	if step.Relationship != nil && !step.respelled {
		for _, end := range EndsOf(step, c) {
			step.respelled = step.respelled || end.Missing == job.MissingCreate && hasOtherSpelling(end.Key)
		}
	}
	return step.Add(c, place)
}

func (p *Job) takes(step *Step, c *Change, row uint64) bool {
	if !p.Includes(step) || p.part.Shards <= 1 {
		return p.Includes(step)
	}
	key := c.StartKey()
	if step.Node != nil {
		key = c.Key()
	}
	if len(key) == 0 {
		return p.part.has(row)
	}
	p.scratch = AppendKey(p.scratch[:0], key)
	return p.part.has(xxh3.Hash(p.scratch))
}

func (s *source) mapRow(row graph.Row) (err error) {
	for i := range s.nodes {
		s.nodes[i].mapped, err = s.nodes[i].Map(row)
		if err != nil {
			return err
		}
	}
	for i := range s.relationships {
		s.relationships[i].mapped, err = s.relationships[i].Map(row)
		if err != nil {
			return err
		}
	}
	return nil
}

// eachChange visits what the source's mappers last gave. The change and its shape are reused, and its namings have no ID.
func (p *Job) eachChange(s *source, visit func(*Step, *Change) error) error {
	fill := func(step *Step, properties []mapper.Property, keys ...[]mapper.Property) error {
		p.change.Shape, p.change.Values, p.shape.Names = &p.shape, p.change.Values[:0], p.shape.Names[:0]
		for _, key := range keys {
			for i := range key {
				p.change.Values = append(p.change.Values, key[i].Value)
			}
		}
		for i := range properties {
			p.shape.Names, p.change.Values = append(p.shape.Names, properties[i].Name), append(p.change.Values, properties[i].Value)
		}
		return visit(step, &p.change)
	}
	for i := range s.nodes {
		m := &s.nodes[i]
		for n := range m.mapped {
			node := &m.mapped[n]
			p.shape = Shape{Own: Naming{Label: node.Label, Key: m.key}, Extra: node.ExtraLabels, Names: p.shape.Names}
			p.change.Time = node.Time
			if err := fill(m.step, node.Properties, node.Key); err != nil {
				return err
			}
		}
	}
	for i := range s.relationships {
		m := &s.relationships[i]
		for n := range m.mapped {
			r := &m.mapped[n]
			p.shape = Shape{
				Own: Naming{Label: r.Type, Key: m.key}, Names: p.shape.Names,
				Start: Naming{Label: r.Start.Label, Key: m.start}, End: Naming{Label: r.End.Label, Key: m.end},
			}
			if err := fill(m.step, r.Properties, r.Start.Key, r.End.Key, r.Key); err != nil {
				return err
			}
		}
	}
	return nil
}

// QueryRows returns the good rows of a source that a query reads.
func (p *Job) QueryRows(name string) graph.RowReader {
	return spooledRows{p.sources[name].forQueries.Reader()}
}

type spooledRows struct{ records *spill.SpoolReader }

func (r spooledRows) Next(context.Context) (graph.Row, error) {
	record, err := r.records.Next()
	if err != nil {
		return graph.Row{}, err
	}
	d := codec.Decoder(record)
	return graph.Row{Values: d.Map(), Origin: d.Origin()}, nil
}

func (spooledRows) Close() error { return nil }
