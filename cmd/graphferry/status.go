package main

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

func (a *app) statusCommand() *cobra.Command {
	var forget string
	command := &cobra.Command{
		Use:   "status",
		Short: "Show each job's last run, cursors and lease",
		Example: `  graphferry status
  graphferry status --forget nightly-shop`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			return a.withDatabase(ctx, func(_ *all.Session, db *bolt.DB) error { return a.status(ctx, db, forget) })
		},
	}
	command.Flags().StringVar(&forget, "forget", "", "first remove the bookkeeping of the job with this name; its data stays")
	return command
}

func (a *app) status(ctx context.Context, db *bolt.DB, forget string) error {
	if forget != "" {
		if err := neo4j.Forget(ctx, db, forget); err != nil {
			return err
		}
	}
	jobs, err := neo4j.Status(ctx, db)
	if err != nil {
		return err
	}
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(map[string]any{"jobs": jobs})
	}
	if len(jobs) == 0 {
		a.log.note(db.String() + " has no jobs")
	}
	_, err = fmt.Print(printable(describeJobs(jobs)))
	return err
}

func describeJobs(jobs []neo4j.JobStatus) string {
	var text strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&text, "  %-13s %s\n", name, fmt.Sprintf(format, args...))
	}
	for _, job := range jobs {
		text.WriteString(job.Name + "\n")
		if job.LastError != "" {
			line("last run", "%s, failed: %s", job.LastRun.Format(time.RFC3339), job.LastError)
		} else if !job.LastRun.IsZero() {
			line("last run", "%s, succeeded: %d rows, %d rejected", job.LastRun.Format(time.RFC3339), job.Rows, job.Rejected)
		}
		if !job.LastSuccess.IsZero() {
			line("last success", "%s", job.LastSuccess.Format(time.RFC3339))
		}
		for _, source := range slices.Sorted(maps.Keys(job.Cursors)) {
			line("cursor", "%s: %s", source, job.Cursors[source])
		}
		for _, topic := range slices.Sorted(maps.Keys(job.Offsets)) {
			line("offsets", "%s: %v", topic, job.Offsets[topic])
		}
		if job.RetainedBytes > 0 {
			line("retained log", "%s", describeRetained(job))
		}
		if job.Lease != nil {
			line("lease", "process %d on %s, until %s", job.Lease.PID, job.Lease.Host, job.Lease.Expires.Format(time.RFC3339))
			continue
		}
		line("lease", "none")
		if job.Unfinished {
			line("unfinished", "the same command carries on")
		}
	}
	return text.String()
}

func describeRetained(job neo4j.JobStatus) string {
	size := humanize.Bytes(uint64(job.RetainedBytes))
	if job.Lease != nil {
		return size + " in the source at the last success"
	}
	return size + " in the source when last seen, and growing until the job is followed again, or graphferry unfollow ends that"
}
