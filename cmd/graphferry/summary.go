package main

import (
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"strings"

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
	result := runReport{Summary: tally.Summary(), Changes: tally.Changes()}
	if errors.As(err, new(*graph.UsageError)) && result.Batches == 0 {
		return err
	}
	lines := wording{runReport: result, finished: err == nil, toFile: a.toFile, width: terminalWidth(os.Stderr)}
	switch {
	case a.log.format.json:
		a.log.write(slog.LevelInfo, "", strings.Join(lines.sentences(), "; "), "summary", result)
	case len(result.Changes) == 0 || a.scheduled && lines.changedNothing():
		a.log.note(strings.Join(lines.sentences(), "\n"))
	default:
		a.log.note(strings.Join(append(changesTable(result.Changes, lines.width), lines.sentences()...), "\n"))
	}
	if a.json {
		printErr := json.NewEncoder(os.Stdout).Encode(result)
		if err == nil {
			err = printErr
		}
	}
	return err
}

// runReport is what --json prints.
type runReport struct {
	pipeline.Summary
	Changes []pipeline.Changes `json:"changes,omitempty"`
}
