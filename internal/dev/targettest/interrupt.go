package targettest

import (
	"context"
	"errors"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// ErrCrash is the error of a run that has been killed.
var ErrCrash = errors.New("killed")

// Interrupted is a target whose sessions call a function before and after each write. If that fails, the session is
// as dead as a killed process: it writes nothing more, and does not even end.
type Interrupted struct {
	target.Target
	// At is called with the number of the moment, from 0. Calls never overlap.
	At func(moment int) error
}

// Begin implements target.Target.
func (i Interrupted) Begin(ctx context.Context, options target.Options) (target.Session, error) {
	session, err := i.Target.Begin(ctx, options)
	if err != nil {
		return nil, err
	}
	return &interruptedSession{Session: session, at: i.At}, nil
}

type interruptedSession struct {
	target.Session
	at func(moment int) error

	mu     sync.Mutex
	moment int
	death  error
}

func (s *interruptedSession) pass() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.death == nil {
		s.death = s.at(s.moment)
		s.moment++
	}
	return s.death
}

func (s *interruptedSession) around(write func() error) error {
	if err := s.pass(); err != nil {
		return err
	}
	if err := write(); err != nil {
		return err
	}
	return s.pass()
}

func (s *interruptedSession) Save(ctx context.Context, job state.Job, progress *state.Progress) error {
	return s.around(func() error { return s.Session.Save(ctx, job, progress) })
}

func (s *interruptedSession) Together(ctx context.Context, work func() error) error {
	return s.around(func() error { return s.Session.Together(ctx, work) })
}

func (s *interruptedSession) End(ctx context.Context, failure error, last *state.Job) error {
	if err := s.pass(); err != nil {
		_ = s.Session.End(ctx, target.ErrFenced, nil) // This only stops the renewal of the lease.
		return err
	}
	return s.Session.End(ctx, failure, last)
}

func (s *interruptedSession) Sink(step target.Step) pipeline.Sink[*target.Edit] {
	sink := s.Session.Sink(step)
	return pipeline.SinkFunc[*target.Edit](func(ctx context.Context, batch pipeline.Batch[*target.Edit]) (result pipeline.Result, err error) {
		err = s.around(func() (err error) {
			result, err = sink.Write(ctx, batch)
			return err
		})
		return result, err
	})
}

func (s *interruptedSession) CreateNodes(ctx context.Context, worker int, ends []plan.End) (ids [][]int64, created int64, err error) {
	err = s.around(func() (err error) {
		ids, created, err = s.Session.CreateNodes(ctx, worker, ends)
		return err
	})
	return ids, created, err
}

func (s *interruptedSession) Delete(ctx context.Context, deletion target.Deletion) (counts pipeline.Counts, done bool, err error) {
	err = s.around(func() (err error) {
		counts, done, err = s.Session.Delete(ctx, deletion)
		return err
	})
	return counts, done, err
}
