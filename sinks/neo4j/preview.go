package neo4j

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Action is one kind of thing that a run would do.
type Action struct {
	// Verb is "create", "update", "delete", "skip" or "reject".
	Verb string `json:"verb"`
	// What is "nodes", "relationships" or "rows", and Name the label or type.
	What    string   `json:"what"`
	Name    string   `json:"name"`
	Count   int64    `json:"count"`
	Samples []string `json:"samples"`
}

const previewSamples = 3

// Preview compares a job's sources, read in full, with the database, and returns what [Run] would do. It writes nothing,
// not even bookkeeping. The effects of statements and time trees, and what constraints would refuse, are not in it.
func Preview(ctx context.Context, db *bolt.DB, spec *job.Job, open sources.Opener, options RunOptions) ([]*Action, error) {
	if err := options.check(spec); err != nil {
		return nil, err
	}
	if len(spec.Before)+len(spec.Queries)+len(spec.After) > 0 {
		options.Tally.Warn("a dry run leaves out the job's before, queries and after")
	}
	part := options.part()
	part.NoQueries = true
	p := plan.NewJob(spec, part, plan.Config{Memory: options.Memory, KeepBadRows: true, Tally: options.Tally})
	defer p.Close()
	if err := p.TrackPresence(); err != nil {
		return nil, err
	}
	err := p.Read(ctx, func(name string, o sources.Options) (graph.RowReader, error) {
		reader, err := open(ctx, spec.Sources[name].Location, o)
		if _, isQueue := graph.As[graph.Queue](reader); isQueue {
			options.Tally.Warn("a dry run leaves out the queue " + name)
			return nil, reader.Close()
		}
		return reader, err
	})
	if err != nil {
		return nil, err
	}
	options.Tally.Add(p.Counts())
	v := &previewer{db: db, plan: p, tally: options.Tally, made: p.Lookups.NewTable(), actions: []*Action{}}
	err = v.all(ctx, options.AllowMassDelete)
	return v.actions, err
}

type previewer struct {
	db      *bolt.DB
	plan    *plan.Job
	tally   *pipeline.Tally
	actions []*Action
	// made has the nodes that the run would have created so far.
	made *spill.Table
}

func (v *previewer) note(verb, what, name string, count int64, samples ...string) {
	at := slices.IndexFunc(v.actions, func(a *Action) bool { return a.Verb == verb && a.What == what && a.Name == name })
	if at < 0 {
		at, v.actions = len(v.actions), append(v.actions, &Action{Verb: verb, What: what, Name: name})
	}
	a := v.actions[at]
	a.Count += count
	a.Samples = append(a.Samples, samples[:min(len(samples), previewSamples-len(a.Samples))]...)
}

func whatOf(step *plan.Step) string {
	if step.Node != nil {
		return "nodes"
	}
	return "relationships"
}

func (v *previewer) all(ctx context.Context, allowMassDelete bool) error {
	err := v.plan.Reject(pipeline.Options{Rejects: pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		for _, reject := range rejects {
			v.note("reject", "rows", "", 1, reject.Error())
		}
		return nil
	})})
	for _, step := range v.plan.Steps {
		if err == nil {
			err = v.step(ctx, step)
		}
	}
	if err != nil {
		return err
	}
	deletions, err := findDeletions(ctx, v.db, v.plan, v.tally)
	for _, d := range deletions {
		samples, err := d.samples(previewSamples)
		if err != nil {
			return err
		}
		if d.count > 0 {
			v.note("delete", whatOf(d.step), d.shape.Own.Label, d.count, samples...)
		}
		if err := d.checkSize(); err != nil && !allowMassDelete {
			v.tally.Warn("the run would stop: " + err.Error())
		}
	}
	return err
}

func (v *previewer) step(ctx context.Context, step *plan.Step) error {
	v.tally.Begin("comparing "+whatOf(step), nil)
	var chunk []*edit
	flush := func() error {
		for _, g := range groupEdits(chunk, false) {
			if err := v.compare(ctx, step, g); err != nil {
				return err
			}
		}
		chunk = nil
		return nil
	}
	err := step.Each(false, func(c *plan.Change) error {
		if chunk = append(chunk, &edit{Change: c}); len(chunk) < 5000 {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}

// compare asks for each edit of a group whether its start and end exist, and for the elements that it would change.
func (v *previewer) compare(ctx context.Context, step *plan.Step, g group) error {
	s := g.shape
	starts, ends := len(s.Start.Key), len(s.End.Key)
	facts := "true, true, COLLECT { MATCH " + nodePattern("e", s.Own, "r", 0) + " RETURN [properties(e), labels(e)] }"
	if step.Relationship != nil {
		start, end := nodePattern("a", s.Start, "r", 0), nodePattern("b", s.End, "r", starts)
		facts = fmt.Sprintf("EXISTS { MATCH %s }, EXISTS { MATCH %s }, COLLECT { MATCH %[1]s-[e%[3]s%[4]s]->%[2]s RETURN [properties(e), []] }",
			start, end, cypher.Labels(s.Own.Label), propertyMap(s.Own.Key, "r", starts+ends))
	} else if !step.Merges() {
		facts = "true, true, []"
	}
	rows := make([]any, len(g.edits))
	for i, e := range g.edits {
		rows[i] = e.Values[:starts+ends+len(s.Own.Key)]
	}
	answer, err := ask(ctx, v.db, "UNWIND $rows AS r RETURN collect(["+facts+"]) AS facts", map[string]any{"rows": rows})
	for i, e := range g.edits {
		if err == nil {
			known := answer[0]["facts"].([]any)[i].([]any)
			err = v.judge(step, e.Change, [2]bool{known[0] != true, known[1] != true}, known[2].([]any))
		}
	}
	return err
}

func (v *previewer) judge(step *plan.Step, c *plan.Change, missing [2]bool, stored []any) error {
	name := c.Shape.Own.Label
	if step.Relationship != nil {
		if lands, err := v.judgeEnds(step, c, missing); !lands || err != nil {
			return err
		}
	} else if len(stored) == 0 {
		if again, err := v.made.Put(c.Shape.Own.Identity(nil, c.Key()), 0); again && step.Merges() || err != nil {
			return err
		}
	}
	if len(stored) == 0 || !step.Merges() {
		v.note("create", whatOf(step), name, 1, c.String())
		return nil
	}
	if differences := differencesFrom(c, stored[0].([]any)); differences != "" {
		v.note("update", whatOf(step), name, 1, c.String()+": "+differences)
	} else {
		v.tally.Add(pipeline.Counts{Unchanged: 1})
	}
	return nil
}

func (v *previewer) judgeEnds(step *plan.Step, c *plan.Change, missing [2]bool) (lands bool, err error) {
	ends := plan.EndsOf(step, c)
	for i, end := range ends {
		_, made, err := v.made.Get(end.Space.Identity(nil, end.Key))
		if err != nil {
			return false, err
		}
		// A node that is yet to be made can't be found by other properties than its mapping's key.
		missing[i] = missing[i] && !made && (end.Missing == job.MissingCreate || !v.plan.SetsKey(end.Space))
	}
	if skip, failure := plan.Verdict(ends, missing); skip {
		v.note("skip", "relationships", c.Shape.Own.Label, 1, c.String())
		return false, nil
	} else if failure != nil {
		rows, err := v.plan.RowsToReject(c)
		for _, row := range rows {
			v.note("reject", "rows", "", 1, row.Origin.String()+": "+failure.Error())
			err = cmp.Or(err, v.plan.Hold(step.Source, row))
		}
		return false, err
	}
	for i, end := range ends {
		if !missing[i] {
			continue
		}
		if again, err := v.made.Put(end.Space.Identity(nil, end.Key), 0); err != nil {
			return false, err
		} else if !again {
			v.note("create", "nodes", end.Space.Label, 1, end.Space.Describe(end.Key))
		}
	}
	return true, nil
}

// differencesFrom says what a change would do to an element with these properties and labels.
func differencesFrom(c *plan.Change, stored []any) string {
	var differences []string
	for i, name := range c.Shape.Names {
		before, after := stored[0].(map[string]any)[name], c.Properties()[i]
		if string(codec.AppendValue(nil, before)) != string(codec.AppendValue(nil, after)) {
			differences = append(differences, fmt.Sprintf("%s from %.60s to %.60s", name, graph.AppendJSON(nil, before), graph.AppendJSON(nil, after)))
		}
	}
	for _, label := range c.Shape.Extra {
		if !slices.Contains(stored[1].([]any), any(label)) {
			differences = append(differences, "new label "+label)
		}
	}
	return strings.Join(differences, ", ")
}
