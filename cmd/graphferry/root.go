package main

import (
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set when a release is built.
var version string

// app is what all commands share.
type app struct {
	log    *logger
	server serverFlags
	json   bool
	// toFile says that the command writes a file or stdout, so that its summary has no commits to speak of.
	toFile bool
	// scheduled says that the command runs again and again, so that a run which changes nothing gets no table.
	scheduled bool
	// started is false while the command line is still being parsed.
	started bool
}

func newApp() *app { return &app{log: &logger{out: os.Stderr}} }

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "graphferry",
		Short: "Move data into and out of Neo4j, with no server plugin",
		Example: `  graphferry import postgres://localhost/shop
  graphferry sync postgres://localhost/shop --every 5m
  graphferry run job.yaml
  graphferry export graph.gexf`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if err := command.ValidateRequiredFlags(); err != nil {
				return withExample(command, err)
			}
			if err := command.ValidateFlagGroups(); err != nil {
				return withExample(command, err)
			}
			a.started = true
			return a.server.loadEnvFile(a.log.note)
		},
	}
	root.SetFlagErrorFunc(explainFlag)
	flags := root.PersistentFlags()
	a.server.register(flags)
	flags.BoolVar(&a.json, "json", false, "print the summary on stdout, as one JSON object")
	flags.Var(&a.log.format, "log-format", "how messages on stderr look: text or json")
	addGroup(root, "Rows", a.readCommand(), a.iterateCommand(), a.loopCommand())
	addGroup(root, "Jobs", a.syncCommand(), a.runCommand(), a.checkCommand(), a.inferCommand(), a.statusCommand(), a.unfollowCommand())
	addGroup(root, "Graphs", a.importCommand(), a.exportCommand(), a.diffCommand(), a.expireCommand())
	addGroup(root, "Other stores", a.mongoCommand(), a.esCommand())
	addGroup(root, "Learning", a.exampleCommand())
	root.SetUsageFunc(printUsage)
	guideThrough(root)
	return root
}

// guideThrough gives a command, and all below it, completions and plain words for wrong arguments.
func guideThrough(command *cobra.Command) {
	addCompletions(command)
	explainArguments(command)
	for _, sub := range command.Commands() {
		guideThrough(sub)
	}
}

// addGroup adds commands under a heading of the help.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

func buildVersion() string {
	info, ok := debug.ReadBuildInfo()
	if ok && version == "" {
		return info.Main.Version
	}
	return version
}
