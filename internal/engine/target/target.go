// Package target declares what the engine needs of a database. Neo4j is one target, and tests have another in memory.
//
// An error that is a *pipeline.Fault promises that nothing was written, and says whether another try may help. Methods
// that don't say so try again by themselves.
package target

import (
	"context"
	"errors"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// ErrBusy says that another run of the job is alive.
var ErrBusy = errors.New("another run of this job is under way")

// ErrFenced says that a run lost its job to another run, and wrote nothing after that.
var ErrFenced = errors.New("this run's bookkeeping nodes are gone: another run has taken the job over, or a statement deleted the _Graphferry nodes (then use --no-state)")

// ErrStaleEnd says that an id no longer belongs to the node that it was found for.
var ErrStaleEnd = errors.New("another writer keeps deleting the nodes at the ends of these relationships")

// Target is a database that jobs write to.
type Target interface {
	// Begin takes a job over, so that no older run of it can write any more, or fails with [ErrBusy]. The caller must
	// end the session.
	Begin(ctx context.Context, options Options) (Session, error)
	// Peek returns a job's state, and takes nothing over.
	Peek(ctx context.Context, name string) (state.Job, error)
	// String names the database, with no secret.
	String() string
}

// Options say how a session writes.
type Options struct {
	pipeline.Options
	// Timeout bounds each transaction. With 0 the target decides.
	Timeout time.Duration
	// Name is the job's. Without one the session stores no state, and excludes no other.
	Name Name
	// Restart forgets the progress of an interrupted run, and a topic's offsets.
	Restart bool
	// WaitsForLease waits for another run of the job in place of [ErrBusy], since that will soon share a topic.
	WaitsForLease bool
}

// Session is one run's use of a target. Its writes fail with [ErrFenced] once another run has taken the job over.
type Session interface {
	Journal
	Reader
	Writer
	Statements
}

// Journal keeps a job's state with its data.
type Journal interface {
	// Stored returns the state that the session found, and the progress of an interrupted run, or nil.
	Stored() (state.Job, *state.Progress)
	// Save replaces the state, and all marks so far by the progress, which may be nil. No batch may be under way.
	Save(ctx context.Context, job state.Job, progress *state.Progress) error
	// Together commits all that work writes and saves through the session in one transaction, once. Only its steps of
	// state.Unmarked may be written, and [Writer.Prepare] comes before. [Reader.FindNodes] and [Reader.Count] see the
	// writes, and other reads may not. The first write that fails ends the transaction: its caller gets an error that is not worth another
	// try, and Together returns the real one.
	Together(ctx context.Context, work func() error) error
	// End gives the job up after a run that ended with failure, which may be nil, and returns the run's outcome. A failed
	// run leaves its progress. The state is replaced by last; if that is nil, it goes unless progress is left.
	End(ctx context.Context, failure error, last *state.Job) error
}

// Reader tells what the target holds.
type Reader interface {
	// Count returns how many elements have each token, without a scan.
	Count(ctx context.Context, tokens []state.Token) (state.Counts, error)
	// Scan visits the elements of a scope, in any order. It is tried once, and its error may be a *pipeline.Fault.
	Scan(ctx context.Context, scope plan.Scope, detail Detail, visit func(Element) error) error
	// ScanFew is Scan for several scopes, in their order, with few round trips. Their elements must fit in memory.
	ScanFew(ctx context.Context, scans []Scan) error
	// Look returns for each change the elements that have its keys, with their labels and the properties that it names.
	Look(ctx context.Context, changes []*plan.Change) ([][]Element, error)
	// FindNodes returns for each end the ids of the nodes that have its key.
	FindNodes(ctx context.Context, ends []plan.End) ([][]int64, error)
	// SharesLabels reports whether a node has more than one of the labels.
	SharesLabels(ctx context.Context, labels []string) (bool, error)
	// HasKeyOfKind reports whether a node's key has a text (graph.KindString) or else a number in one of its properties.
	HasKeyOfKind(ctx context.Context, naming plan.Naming, property string, kind graph.Kind) (bool, error)
	// Rules returns the indexes and constraints, as far as the session knows them.
	Rules() plan.Rules
}

// Scan is the arguments of one [Reader.Scan].
type Scan struct {
	Scope  plan.Scope
	Detail Detail
	Visit  func(Element) error
}

// Writer changes elements.
type Writer interface {
	// Prepare makes the constraints and indexes that a plan needs. If it may not, it warns of those that are missing.
	Prepare(ctx context.Context, p *plan.Plan, mayCreate bool) error
	// Sink returns the sink of a step's batches. Each commits with its mark, or fails with a *pipeline.Fault, which wraps
	// [ErrStaleEnd] if the ends must be found again.
	Sink(step Step) pipeline.Sink[*Edit]
	// CreateNodes is [Reader.FindNodes] for a worker of a step, or for [Lead], that creates the nodes which it does not
	// find, and counts them. If the target refuses one, it creates none and fails with a *pipeline.Fault.
	CreateNodes(ctx context.Context, worker int, ends []plan.End) (ids [][]int64, created int64, err error)
	// Delete works on a deletion for one transaction, and reports whether it is done. It is tried once.
	Delete(ctx context.Context, deletion Deletion) (counts pipeline.Counts, done bool, err error)
	// PruneTimeTrees removes the nodes of time trees that have no event left, and counts them.
	PruneTimeTrees(ctx context.Context) error
}

// Lead is the worker number of the goroutine that leads a run.
const Lead = -1

// Statements runs the Cypher of a job.
type Statements interface {
	// IsQueryResult reports whether a reader's rows may hold elements of the target, so that a query must be given that
	// very reader, and can't be checked before.
	IsQueryResult(reader graph.RowReader) bool
	// Check checks the job's statements without running them, except the queries of the named sources.
	Check(ctx context.Context, spec *job.Job, except []string) error
	// RunStatement runs a checked statement of before or after, counts its changes, and marks its step as done.
	RunStatement(ctx context.Context, text string, step int) (Effect, error)
	// RunQuery runs a query for each row, as a step.
	RunQuery(ctx context.Context, query *job.Query, step int, rows graph.RowReader, options pipeline.Options) (Effect, error)
}

// Effect is what statements did to the data.
type Effect struct{ Changed, Deleted bool }

// And returns the effect of both.
func (e Effect) And(other Effect) Effect {
	return Effect{Changed: e.Changed || other.Changed, Deleted: e.Deleted || other.Deleted}
}
