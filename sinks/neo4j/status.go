package neo4j

import (
	"context"
	"fmt"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
)

// JobStatus is what a database's bookkeeping says of one job.
type JobStatus struct {
	Name        string    `json:"name"`
	LastRun     time.Time `json:"last_run,omitzero"`
	LastSuccess time.Time `json:"last_success,omitzero"`
	// LastError is why the last run failed, if it did.
	LastError string `json:"last_error,omitempty"`
	Rows      int64  `json:"rows"`
	Rejected  int64  `json:"rejected"`
	// Unfinished says that a run has written part of its input.
	Unfinished bool `json:"unfinished"`
	// Cursors has the text of each source's cursor.
	Cursors map[string]string `json:"cursors"`
	// RetainedBytes is how much of their logs the followed sources kept for the job, when a run last recorded that.
	RetainedBytes int64 `json:"retained_bytes,omitempty"`
	// Offsets has, for each Kafka topic, the offset from which each partition goes on.
	Offsets map[string][]int64 `json:"offsets,omitempty"`
	// Lease is nil unless a run holds one that has not expired.
	Lease *Lease `json:"lease"`
}

// Lease says which process runs a job.
type Lease struct {
	Host    string    `json:"host"`
	PID     int64     `json:"pid"`
	Expires time.Time `json:"expires"`
}

// Status returns the jobs that have bookkeeping in a database, by name.
func Status(ctx context.Context, db *bolt.DB) ([]JobStatus, error) {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return nil, err
	}
	entries, err := journal.List(ctx, db, "")
	if err != nil {
		return nil, err
	}
	jobs := []JobStatus{}
	for _, entry := range entries {
		last := entry.Job.LastRun
		status := JobStatus{
			Name: entry.Name, LastRun: last.At, LastSuccess: entry.Job.LastSuccess, LastError: last.Error,
			Rows: last.Rows, Rejected: last.Rejected, Unfinished: entry.Unfinished,
			Cursors: map[string]string{}, RetainedBytes: entry.Job.Retained, Offsets: entry.Offsets, Lease: (*Lease)(entry.Lease),
		}
		for source, cursor := range entry.Job.Synced.Cursors {
			status.Cursors[source] = graph.Text(cursor.Value)
		}
		jobs = append(jobs, status)
	}
	return jobs, nil
}

// Forget removes a job's bookkeeping, unless a run of it is alive. Its data stays.
func Forget(ctx context.Context, db *bolt.DB, name string) error {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	name = journal.PublicName(name)
	entries, err := journal.List(ctx, db, name)
	if err != nil {
		return err
	}
	if len(entries) == 0 || name == "" {
		return graph.Usagef("%s has no job named %q: graphferry status lists them", db, name)
	}
	j, err := journal.Open(ctx, db, Options{Name: name, Restart: true}.forTarget())
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return j.End(ctx, nil, nil)
}
