package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/export"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/internal/address/alias"
	sinks "github.com/graphferry/graphferry/sinks/all"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

// addCompletions tells the shell what a command's arguments and flags take.
func addCompletions(command *cobra.Command) {
	switch {
	case command.HasSubCommands():
	case strings.HasSuffix(command.Use, " JOB.yaml") && !strings.Contains(command.Use, "|"):
		command.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	case command.Args != nil && command.Args(command, nil) == nil:
		command.ValidArgsFunction = cobra.NoFileCompletions
	default:
		command.ValidArgsFunction = completeLocation
	}
	for _, flag := range slices.Concat(listFlags(command.Flags()), listFlags(command.PersistentFlags())) {
		complete := completerOf(command.Name(), flag.Name)
		if complete != nil {
			_ = command.RegisterFlagCompletionFunc(flag.Name, complete) // It fails only for a flag that has one already.
		}
	}
}

// completerOf returns nil for a flag that is left to the shell.
func completerOf(command, flag string) cobra.CompletionFunc {
	takesGraphs := slices.Contains([]string{"import", "diff"}, command)
	switch {
	case flag == "uri", flag == "from", flag == "to":
		return completeLocation
	case flag == "from-format", takesGraphs && (flag == "format" || flag == "to-format"):
		return oneOf(formats.ReadableFormats, all.Formats)
	case flag == "to-format" && command == "read":
		return oneOf(sinks.Formats)
	case flag == "to-format", flag == "format" && command == "export":
		return oneOf(formats.Formats)
	case flag == "format":
		return oneOf(all.Formats)
	case flag == "dialect":
		return oneOf(formats.Dialects)
	case flag == "layout":
		return oneOf(texts(export.ForceLayout, export.GeoLayout, export.NoLayout))
	case flag == "phase":
		return oneOf(texts(neo4j.PhaseBefore, neo4j.PhaseNodes, neo4j.PhaseRelationships, neo4j.PhaseQueries, neo4j.PhaseAfter))
	case flag == "log-format":
		return oneOf(texts("text", "json"))
	}
	return nil
}

func texts[T ~string](values ...T) func() []string {
	return func() (all []string) {
		for _, value := range values {
			all = append(all, string(value))
		}
		return all
	}
}

// oneOf completes from lists, which are made only when they are asked for.
func oneOf(lists ...func() []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) (choices []string, _ cobra.ShellCompDirective) {
		for _, list := range lists {
			for _, choice := range list() {
				if strings.HasPrefix(choice, typed) && !slices.Contains(choices, choice) {
					choices = append(choices, choice)
				}
			}
		}
		return choices, cobra.ShellCompDirectiveNoFileComp
	}
}

// completeLocation offers the aliases after an @, and else leaves the shell to offer files.
func completeLocation(command *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if !strings.HasPrefix(typed, "@") {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return oneOf(alias.List)(command, args, typed)
}
