package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
)

// newTally returns a tally whose warnings and notes go to stderr.
func (a *app) newTally() *pipeline.Tally {
	tally := pipeline.NewTally()
	tally.OnWarning, tally.OnNote = a.log.warning, a.log.note
	return tally
}

// account is report with a new tally. Work that finishes with rejected rows gives exit code 3.
func (a *app) account(work func(tally *pipeline.Tally) error) error {
	tally := a.newTally()
	if err := a.report(tally, work); err != nil {
		return err
	}
	return exitForRejects(tally)
}

func exitForRejects(tally *pipeline.Tally) error {
	if tally.Summary().Rejected > 0 {
		return &exit{code: exitRejected}
	}
	return nil
}

// report runs work under a progress display and prints its summary, also if it fails.
func (a *app) report(tally *pipeline.Tally, work func(tally *pipeline.Tally) error) error {
	hide := a.showProgress(tally)
	err := work(tally)
	hide()
	summary := tally.Summary()
	if errors.As(err, new(*graph.UsageError)) && summary.Batches == 0 {
		return err
	}
	a.log.write(slog.LevelInfo, "", a.describe(summary, err == nil), "summary", summary)
	if a.json {
		printErr := json.NewEncoder(os.Stdout).Encode(summary)
		if err == nil {
			err = printErr
		}
	}
	return err
}

func (a *app) describe(s pipeline.Summary, finished bool) string {
	text := fmt.Sprintf("done in %.1f s: ", s.Seconds)
	if !finished {
		text = fmt.Sprintf("stopped after %.1f s: ", s.Seconds)
	}
	if a.toFile {
		s.Committed = 0
	}
	parts := describeCounts(s.Counts)
	switch {
	case !finished && s.Batches == 0 && !a.toFile:
		parts = append(parts, "nothing committed")
	case len(parts) == 0 && a.toFile:
		parts = append(parts, "nothing read")
	case len(parts) == 0:
		parts = append(parts, "nothing to do")
	}
	return text + strings.Join(parts, ", ")
}

func describeCounts(c pipeline.Counts) []string {
	var parts []string
	add := func(n int64, one, many string) {
		if n == 1 {
			parts = append(parts, "1 "+one)
		} else if n > 0 {
			parts = append(parts, humanize.Comma(n)+" "+many)
		}
	}
	committed := "committed in " + humanize.Comma(c.Batches) + " batches"
	if c.Batches == 1 {
		committed = "committed in 1 batch"
	}
	add(c.Rows, "row read", "rows read")
	add(c.Nodes, "node", "nodes")
	add(c.Relationships, "relationship", "relationships")
	add(c.Resumed, "done earlier", "done earlier")
	add(c.Unchanged, "unchanged", "unchanged")
	add(c.Committed, committed, committed)
	add(c.NodesCreated, "node created", "nodes created")
	add(c.RelationshipsCreated, "relationship created", "relationships created")
	add(c.PropertiesSet, "property set", "properties set")
	if c.NodesCreated == 0 { // Otherwise most are those of the new nodes.
		add(c.LabelsAdded, "label added", "labels added")
	}
	add(c.LabelsRemoved, "label removed", "labels removed")
	add(c.NodesDeleted, "node deleted", "nodes deleted")
	add(c.RelationshipsDeleted, "relationship deleted", "relationships deleted")
	add(c.Skipped, "skipped for a missing end", "skipped for a missing end")
	add(c.NullEnds, "left out for a null end", "left out for a null end")
	add(c.Folded, "folded into an earlier row's element", "folded into an earlier row's element")
	add(c.Retries, "retry", "retries")
	add(c.Rejected, "row rejected", "rows rejected")
	return parts
}
