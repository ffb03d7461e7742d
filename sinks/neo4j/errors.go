package neo4j

import (
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
)

var (
	// ErrBusy says that another run of the job is alive.
	ErrBusy = target.ErrBusy
	// ErrFenced says that a run lost its job to another run, and wrote nothing after that.
	ErrFenced = target.ErrFenced
	// ErrMassDelete says that a run would delete more than its guard allows.
	ErrMassDelete = state.ErrMassDelete
	// ErrPartialRead says that a run would delete what a source may only have left out.
	ErrPartialRead = state.ErrPartialRead
	// ErrUnknownOutcome says that a commit was sent and no answer came. Its batch is never repeated blindly.
	ErrUnknownOutcome = boltfault.ErrUnknownOutcome
)
