package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func (a *app) previewJob(options graphferry.RunOptions, run runner) error {
	options.Options = a.options(a.newTally())
	hide := a.showProgress(options.Tally)
	result, err := run(options)
	hide()
	if err != nil {
		return err
	}
	summary, actions := result.Summary, result.Actions
	a.log.note(fmt.Sprintf("dry run: %s rows read, %s elements unchanged, nothing written", humanize.Comma(summary.Rows), humanize.Comma(summary.Unchanged)))
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(struct {
			pipeline.Summary
			Actions []*neo4j.Action `json:"actions"`
		}{summary, actions})
	}
	return printActions(actions)
}

func printActions(actions []*neo4j.Action) error {
	text := ""
	for _, action := range actions {
		what := strings.TrimSpace(action.Name + " " + action.What)
		if action.Count == 1 {
			what = strings.TrimSuffix(what, "s")
		}
		text += fmt.Sprintf("would %s %s %s\n", action.Verb, humanize.Comma(action.Count), what)
		for _, sample := range action.Samples {
			text += "  " + sample + "\n"
		}
	}
	_, err := fmt.Print(printable(cmp.Or(text, "would change nothing\n")))
	return err
}
