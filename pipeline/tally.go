package pipeline

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Counts say what a run did. The counts of changes are the server's own, of committed work only.
type Counts struct {
	Rows     int64 `json:"rows"` // read from the sources, bad ones included
	Batches  int64 `json:"batches"`
	Retries  int64 `json:"retries"`
	Rejected int64 `json:"rejected"`

	Nodes         int64 `json:"nodes"` // read or exported, like the next two
	Relationships int64 `json:"relationships"`
	Properties    int64 `json:"properties"`

	NodesCreated         int64 `json:"nodes_created"`
	NodesDeleted         int64 `json:"nodes_deleted"`
	RelationshipsCreated int64 `json:"relationships_created"`
	RelationshipsDeleted int64 `json:"relationships_deleted"`
	PropertiesSet        int64 `json:"properties_set"`
	LabelsAdded          int64 `json:"labels_added"` // those of created nodes too
	LabelsRemoved        int64 `json:"labels_removed"`

	Committed int64 `json:"committed"` // rows or elements in committed batches
	Resumed   int64 `json:"resumed"`   // rows or elements that an interrupted run had done
	Unchanged int64 `json:"unchanged"` // elements left alone because they are as the last run wrote them
	Skipped   int64 `json:"skipped"`   // relationships left out under missing: skip
	NullEnds  int64 `json:"null_ends"` // relationships left out because the key of an end is null
	Folded    int64 `json:"folded"`    // rows that gave an element which an earlier row of the mapping had given
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Rows += other.Rows
	c.Batches += other.Batches
	c.Retries += other.Retries
	c.Rejected += other.Rejected
	c.Nodes += other.Nodes
	c.Relationships += other.Relationships
	c.Properties += other.Properties
	c.NodesCreated += other.NodesCreated
	c.NodesDeleted += other.NodesDeleted
	c.RelationshipsCreated += other.RelationshipsCreated
	c.RelationshipsDeleted += other.RelationshipsDeleted
	c.PropertiesSet += other.PropertiesSet
	c.LabelsAdded += other.LabelsAdded
	c.LabelsRemoved += other.LabelsRemoved
	c.Committed += other.Committed
	c.Resumed += other.Resumed
	c.Unchanged += other.Unchanged
	c.Skipped += other.Skipped
	c.NullEnds += other.NullEnds
	c.Folded += other.Folded
}

// Summary is the account of a run.
type Summary struct {
	Counts
	Warnings []string `json:"warnings"`
	Seconds  float64  `json:"seconds"`
}

// Tally collects the account of a run while it goes on. It is safe for concurrent use. A nil *Tally ignores all.
type Tally struct {
	// OnWarning and OnNote hear each message at once. Set them before the run.
	OnWarning, OnNote func(message string)

	mu       sync.Mutex
	start    time.Time
	counts   Counts
	warnings []string
	caughtUp time.Time
	retained atomic.Int64
	changes  map[subject]Changes

	// The rest is the progress, which shownOn holds instead if it is not nil.
	shownOn *Tally
	stages  []Stage
	stage   Stage
	done    atomic.Int64
	total   int64
	task    string
	meter   func() (done, total int64)
}

// NewTally returns a tally whose clock starts now.
func NewTally() *Tally { return &Tally{start: time.Now()} }

// Add counts.
func (t *Tally) Add(counts Counts) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts.Add(counts)
}

// maxWarnings keeps data with ever new field names from flooding memory and the screen.
const maxWarnings = 1000

// Warn records a warning, unless it has been given before.
func (t *Tally) Warn(message string) {
	if t == nil {
		return
	}
	t.mu.Lock()
	if len(t.warnings) >= maxWarnings {
		message = fmt.Sprintf("there are more than %d warnings; the rest are not shown", maxWarnings)
	}
	known := slices.Contains(t.warnings, message)
	if !known {
		t.warnings = append(t.warnings, message)
	}
	t.mu.Unlock()
	if !known && t.OnWarning != nil {
		t.OnWarning(message)
	}
}

// Note passes on something that the user should know and need not act on.
func (t *Tally) Note(message string) {
	if t != nil && t.OnNote != nil {
		t.OnNote(message)
	}
}

// Begin names the task under way, for a progress display. The meter, which may be nil, is like graph.Meter's method.
func (t *Tally) Begin(task string, meter func() (done, total int64)) {
	if t == nil {
		return
	}
	t = t.shown()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.task, t.meter = task, meter
}

// Task returns the task under way and how far it is. The total is 0 if it is unknown.
func (t *Tally) Task() (task string, done, total int64) {
	if t == nil {
		return "", 0, 0
	}
	t = t.shown()
	t.mu.Lock()
	task, meter := t.task, t.meter
	t.mu.Unlock()
	if meter != nil {
		done, total = meter()
	}
	return task, done, total
}

// CatchUp records that a run which follows its source has written all that the source held at the given time.
func (t *Tally) CatchUp(at time.Time) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.caughtUp = at
}

// CaughtUp returns the time last given to CatchUp, or the zero time.
func (t *Tally) CaughtUp() time.Time {
	if t == nil {
		return time.Time{}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.caughtUp
}

// Summary returns the account so far.
func (t *Tally) Summary() Summary {
	if t == nil {
		return Summary{}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return Summary{t.counts, append([]string{}, t.warnings...), time.Since(t.start).Round(time.Millisecond).Seconds()}
}
