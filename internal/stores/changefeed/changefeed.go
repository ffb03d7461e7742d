// Package changefeed declares how a source tells the engine which of its rows change.
//
// The engine opens each of a job's sources, asks its reader for a [Table], and closes the reader. The tables of one
// database are then followed through one [Feed].
package changefeed

import (
	"context"
	"errors"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Followable is a reader whose source may be able to tell what changes. graph.As finds it.
type Followable interface {
	// Followed is called before the first Next. Its table must outlive the reader. If the rows can't be followed, the
	// error is a *graph.UsageError with the cure.
	Followed(ctx context.Context) (Table, error)
}

// Holder is a reader that leaves something open after Close for the next reader of its source, such as a snapshot.
// graph.As finds it. A run that follows would hold that for good, so it calls Release once its readers are closed.
type Holder interface {
	// Release ends what is held. Later readers see the source as it is then. It may be called more than once.
	Release() error
}

// Table is one source of a job, with its options.
type Table interface {
	// KeyOf returns what tells a row from the others, as in a [Change], or nil for a bad row that lacks it.
	KeyOf(row graph.Row) []any
	// FeedID is the same for the tables that one feed can follow. It is never shown.
	FeedID() string
	// Connect checks that tables with this one's FeedID can be followed, and changes nothing in the source. The tables
	// are by their sources' names in the job. The caller must close the feed.
	Connect(ctx context.Context, tables map[string]Table, config Config) (Feed, error)
}

// Config says for whom a feed runs.
type Config struct {
	// Owner tells this job in this target from all others, as letters and digits. It stays the same from run to run.
	Owner string
	// Lasting says that a later run may resume. Otherwise the feed leaves nothing behind in the source.
	Lasting bool
	// WholeSource says that the job was inferred from all of the source, so that a new table is an [ErrReshaped] too.
	WholeSource bool
	// Warn and Note are as in sources.Options.
	Warn, Note func(message string)
	// Retained hears now and then how many bytes of its log the source keeps for the feed.
	Retained func(bytes int64)
}

// Positions has, by source, how far a feed has been read. Each is a text that is stored in the target, and starts with
// the version of its form.
type Positions map[string]string

// ErrReshaped says that a source's tables or columns have changed in a way that no [Change] tells. The engine copies
// everything again, as it does after graph.ErrPositionLost.
var ErrReshaped = errors.New("the source's tables have changed")

// Feed is the changes of some tables. Its methods are called from one goroutine at a time, with pauses of any length.
//
// Restart or Resume comes first, and again after any error. An error that [IsPassing] has the engine wait and resume.
type Feed interface {
	// Restart gives up the earlier positions, and returns those from which a new copy is followed.
	Restart(ctx context.Context) (Positions, error)
	// Open is called after Restart and before Next, for one source at a time. The rows leave no gap to the changes. A
	// change that they already show may come again.
	Open(ctx context.Context, source string, options sources.Options) (graph.RowReader, error)
	// Resume goes on after positions that an earlier Restart or Next has returned, in any process. It fails with
	// graph.ErrPositionLost if changes may be missing, as they are if later positions have been confirmed.
	Resume(ctx context.Context, positions Positions) error
	// Next passes the next changes to visit, in their order. It waits until there is one, and returns as soon as no more
	// are at hand or there are enough. It never stops within one of the source's transactions, however large.
	Next(ctx context.Context, limit Limit, visit func(Change) error) (Window, error)
	// Confirm says that the target has committed all up to some positions, so that the source may forget it.
	Confirm(ctx context.Context, positions Positions) error
	Close() error
}

// Limit bounds one call of [Feed.Next].
type Limit struct {
	// Wait is the longest wait for a first change.
	Wait time.Duration
	// Changes is how many are enough.
	Changes int
}

// Window is what one call of [Feed.Next] has covered.
type Window struct {
	// Positions are where to go on from, for all of the feed's sources. They may move even if nothing changed.
	Positions Positions
	// More says that further changes are known to be waiting.
	More bool
}

// Kind says what has happened to a row.
type Kind int

const (
	// Put gives a row that is new or has changed.
	Put Kind = iota
	// Delete says that a row is gone, or has stopped passing the source's filter. It need not have been there.
	Delete
	// Truncate says that all of a source's rows are gone. It has no key.
	Truncate
)

// Change is one thing that has happened in a source. A new key is a Delete and then a Put.
type Change struct {
	Kind Kind
	// Source is the name in the job.
	Source string
	// Key is as [Table.KeyOf] gives it. A Put with an Err may have none, and is then only rejected.
	Key []any
	// Row is the whole row of a Put, just as the source's reader would give it. The receiver owns it.
	Row graph.Row
	// Err makes the row a bad one, as in a graph.RowError.
	Err error
	// Unsent names the fields that the row lacks because they have not changed. The table must be an [Abridged].
	Unsent []string
	// FormerKey, if not nil, is the key under which the row had those fields.
	FormerKey []any
}

// Abridged is a [Table] whose changes may leave fields out, so that the engine has to keep its rows.
type Abridged interface {
	Table
	LeavesFieldsOut()
}

type passingError struct{ error }

func (e passingError) Unwrap() error { return e.error }

// Passing marks an error that may pass by itself, such as a lost connection or a server that is starting.
func Passing(err error) error { return passingError{err} }

// IsPassing reports whether an error has been marked by [Passing].
func IsPassing(err error) bool { return errors.As(err, new(passingError)) }
