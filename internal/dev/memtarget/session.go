package memtarget

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

type session struct {
	db       *DB
	options  target.Options
	name     string
	job      state.Job
	progress *state.Progress
	// together says that a call of Together is under way, and failure is its first write's that failed.
	together bool
	failure  error
}

func (s *session) isFenced() bool { return s.name != "" && s.db.holders[s.name] != s }

// transact does all of work or none, together with a worker's mark, unless its step is state.Unmarked.
func (s *session) transact(worker int, mark state.Mark, work func(*Graph) error) (pipeline.Counts, error) {
	s.db.mu.Lock()
	defer s.db.mu.Unlock()
	if s.isFenced() {
		return pipeline.Counts{}, target.ErrFenced
	}
	g := s.db.graph.clone()
	err := work(g)
	if err != nil && s.together {
		s.failure = cmp.Or(s.failure, err)
		return pipeline.Counts{}, errors.New("the transaction has failed")
	}
	if err != nil {
		return pipeline.Counts{}, err
	}
	s.db.graph = g
	if s.name != "" && mark.Step != state.Unmarked {
		marked := s.db.jobs[s.name]
		marked.marks = maps.Clone(marked.marks)
		marked.marks[worker] = mark
		s.db.jobs[s.name] = marked
	}
	return g.counts, nil
}

var unmarked = state.Mark{Step: state.Unmarked}

func (s *session) Stored() (state.Job, *state.Progress) { return s.job, s.progress }

func (s *session) Save(_ context.Context, job state.Job, progress *state.Progress) error {
	_, err := s.transact(target.Lead, unmarked, func(*Graph) error {
		s.job, s.progress = job, progress
		if s.name != "" {
			s.db.jobs[s.name] = newStored(job, progress)
		}
		return nil
	})
	return err
}

// Together lets others see its writes early, and takes theirs back with its own.
func (s *session) Together(_ context.Context, work func() error) error {
	restore := s.db.BackUp()
	job, progress := s.job, s.progress
	s.together, s.failure = true, nil
	err := work()
	s.together = false
	err = cmp.Or(s.failure, err)
	if err != nil {
		restore()
		s.job, s.progress = job, progress
	}
	return err
}

func (s *session) End(_ context.Context, failure error, last *state.Job) error {
	if s.name == "" || errors.Is(failure, target.ErrFenced) {
		return failure
	}
	_, err := s.transact(target.Lead, unmarked, func(*Graph) error {
		if !s.db.leased[s] {
			return target.ErrFenced
		}
		progress := s.db.jobs[s.name].progress()
		if failure == nil {
			progress = nil
		}
		if last != nil {
			s.job = *last
		}
		s.db.jobs[s.name] = newStored(s.job, progress)
		if last == nil && progress == nil {
			delete(s.db.jobs, s.name)
		}
		delete(s.db.leased, s)
		return nil
	})
	if failure != nil {
		return failure
	}
	return err
}

func (*session) IsQueryResult(graph.RowReader) bool { return false }

func (s *session) Check(_ context.Context, spec *job.Job, _ []string) error {
	texts := append(append([]string{}, spec.Before...), spec.After...)
	for _, query := range spec.Queries {
		texts = append(texts, query.Cypher)
	}
	for _, text := range texts {
		if s.db.Statements[text] == nil {
			return graph.Usagef("the statement is not valid: %s", text)
		}
	}
	return nil
}

func effectOf(counts pipeline.Counts) target.Effect {
	return target.Effect{Changed: counts != pipeline.Counts{}, Deleted: counts.NodesDeleted+counts.RelationshipsDeleted > 0}
}

func (s *session) RunStatement(_ context.Context, text string, step int) (target.Effect, error) {
	counts, err := s.transact(target.Lead, state.Mark{Step: step + 1}, func(g *Graph) error { return s.db.Statements[text](g, nil) })
	s.options.Tally.Add(counts)
	return effectOf(counts), err
}

func (s *session) RunQuery(ctx context.Context, query *job.Query, step int, rows graph.RowReader, options pipeline.Options) (target.Effect, error) {
	var all pipeline.Counts
	sink := func(_ context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
		counts, err := s.transact(batch.Worker, state.Mark{Mark: batch.Mark, Step: step}, func(g *Graph) error {
			for _, row := range batch.Values {
				if err := s.db.Statements[query.Cypher](g, row.Values); err != nil {
					return err
				}
			}
			all.Add(g.counts)
			return nil
		})
		return pipeline.Result{Counts: counts}, err
	}
	err := pipeline.RunRows(ctx, rows, pipeline.SinkFunc[graph.Row](sink), options)
	return effectOf(all), err
}
