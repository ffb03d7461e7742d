package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/sources"
)

// usualFlags lead a command's help, in this order. A command that is not listed leads with its own.
var usualFlags = map[string][]string{
	"read":    {"to", "table", "query", "path", "types", "limit", "rejects"},
	"iterate": {"cypher", "cypher-file", "param", "table", "query", "types", "batch-size", "workers", "rejects"},
	"loop":    {"cypher", "cypher-file", "param", "every"},
	"run":     {"dry-run", "every", "follow", "rejects", "full", "to"},
	"sync":    {"dry-run", "every", "follow", "table", "exclude", "rejects"},
	"infer":   {"table", "schema", "exclude", "sync", "limit"},
	"import":  {"append", "table", "exclude", "types", "rejects", "format"},
	"export":  {"from", "query", "labels", "caption", "layout", "format", "overwrite"},
	"expire":  {"label", "type", "property", "since", "force", "dry-run", "every"},
}

// helpGroup is a heading of the help. It takes the flags that a function registers, so a new flag is listed with those
// that it was declared with.
type helpGroup struct {
	title    string
	register func(*pflag.FlagSet)
}

func optionsOf[T any](flags *pflag.FlagSet) { registerOptions(flags, new(T)) }

// helpGroups are in the order of the help. Of several that have a flag, the one with the fewest flags takes it.
var helpGroups = []helpGroup{
	{"Choosing a part of a Neo4j database", func(flags *pflag.FlagSet) { registerSelection(flags, &graphferry.Input{}) }},
	{"Running unattended", func(flags *pflag.FlagSet) { new(scheduleFlags).register(flags) }},
	{"Batches and memory", func(flags *pflag.FlagSet) {
		new(batchFlags).register(flags)
		new(memoryFlag).register(flags)
		flags.Duration("timeout", 0, timeoutHelp)
	}},
	{"Resuming", func(flags *pflag.FlagSet) {
		new(writeFlags).register(flags)
		new(memoryFlag).register(flags)
	}},
	{"Writing a graph file", func(flags *pflag.FlagSet) { registerOutput(flags, &formats.Options{}) }},
	{"Reading any source", func(flags *pflag.FlagSet) {
		optionsOf[sources.Options](flags)
		registerExclude(flags, new([]string))
	}},
	{"Reading CSV, JSON, XML and sheets", optionsOf[sources.Text]},
	{"Reading SQL databases", optionsOf[sources.SQL]},
	{"Reading document stores and queues", optionsOf[sources.Documents]},
	{"Reading URLs", optionsOf[sources.HTTP]},
	{"Limits on the input", optionsOf[sources.Limits]},
}

// flagSection is a heading with its flags, in order.
type flagSection struct {
	title string
	flags []*pflag.Flag
}

// inOrder lists the flags that a function registers, as it does.
func inOrder(register func(*pflag.FlagSet)) []*pflag.Flag {
	flags := flagSetOf(register)
	flags.SortFlags = false
	return listFlags(flags)
}

func listFlags(flags *pflag.FlagSet) (all []*pflag.Flag) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			all = append(all, flag)
		}
	})
	return all
}

// sectionsOf puts each of a command's flags under one heading. Some may have none.
func sectionsOf(command *cobra.Command) []flagSection {
	command.InheritedFlags() // This merges them into its own.
	rest := listFlags(command.Flags())
	// take removes the flags from the rest that have the name and the meaning of one of those given.
	take := func(like ...*pflag.Flag) (taken []*pflag.Flag) {
		for _, model := range like {
			at := slices.IndexFunc(rest, func(flag *pflag.Flag) bool {
				return model != nil && flag.Name == model.Name && flag.Usage == model.Usage
			})
			if at >= 0 {
				taken = append(taken, rest[at])
				rest = slices.Delete(rest, at, at+1)
			}
		}
		return taken
	}
	var usual []*pflag.Flag
	for _, name := range usualFlags[strings.TrimPrefix(command.CommandPath(), command.Root().Name()+" ")] {
		usual = append(usual, take(command.Flags().Lookup(name))...)
	}
	shared := make([]flagSection, len(helpGroups))
	var bySize []*flagSection
	for i, group := range helpGroups {
		shared[i] = flagSection{group.title, inOrder(group.register)}
		bySize = append(bySize, &shared[i])
	}
	slices.SortStableFunc(bySize, func(a, b *flagSection) int { return len(a.flags) - len(b.flags) })
	for _, section := range bySize {
		section.flags = take(section.flags...)
	}
	server := take(inOrder(new(serverFlags).register)...)
	general := take(append(listFlags(command.Root().PersistentFlags()), command.Flags().Lookup("help"), command.Flags().Lookup("version"))...)
	own := []flagSection{{"Flags", rest}}
	if len(usual) > 0 {
		own = []flagSection{{"Usual flags", usual}, {"More flags", rest}}
	}
	return slices.Concat(own, shared, []flagSection{{"Connecting to Neo4j", server}, {"Messages", general}})
}

// flagSetOf returns the flags that a function registers.
func flagSetOf(register func(*pflag.FlagSet)) *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	register(flags)
	return flags
}

// groupedFlags returns the part of a command's help that lists its flags.
func groupedFlags(command *cobra.Command, width int) string {
	var text strings.Builder
	for _, section := range sectionsOf(command) {
		if len(section.flags) > 0 {
			fmt.Fprintf(&text, "\n%s:\n%s", section.title, describeFlags(section.flags, width))
		}
	}
	return text.String()
}

// describeFlags has each meaning beside its flag, or below it where there is no room.
func describeFlags(flags []*pflag.Flag, width int) string {
	const leastForMeaning = 30
	column := 28
	if width < column+leastForMeaning {
		column = 6
	}
	var text strings.Builder
	for _, flag := range flags {
		name, meaning := describeFlag(flag)
		if len(name) > column-4 {
			text.WriteString("  " + name + "\n")
			name = ""
		}
		for _, line := range wrap(meaning, width-column) {
			fmt.Fprintf(&text, "  %-*s%s\n", column-2, name, line)
			name = ""
		}
	}
	return text.String()
}

func describeFlag(flag *pflag.Flag) (name, meaning string) {
	kind, meaning := pflag.UnquoteUsage(flag)
	name = strings.TrimSpace("--" + flag.Name + " " + strings.TrimSuffix(kind, "Array"))
	if flag.Shorthand != "" {
		name = "-" + flag.Shorthand + ", " + name
	}
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, flag.DefValue) {
		meaning += " (default " + flag.DefValue + ")"
	}
	return name, meaning
}

// wrap breaks a text into lines, between words.
func wrap(text string, width int) []string {
	lines := []string{""}
	for _, word := range strings.Fields(text) {
		last := &lines[len(lines)-1]
		switch {
		case *last == "":
			*last = word
		case len(*last)+1+len(word) <= width:
			*last += " " + word
		default:
			lines = append(lines, word)
		}
	}
	return lines
}

// printUsage is the help of a command after its description.
func printUsage(command *cobra.Command) error {
	var text strings.Builder
	usage := command.UseLine()
	if command.HasAvailableSubCommands() && !strings.Contains(command.Use, " ") {
		usage = command.CommandPath() + " COMMAND [flags]"
	}
	fmt.Fprintf(&text, "Usage:\n  %s\n", usage)
	if command.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", command.Example)
	}
	others := &cobra.Group{Title: "Commands:"}
	if len(command.Groups()) > 0 {
		others.Title = "Help:"
	}
	for _, group := range append(slices.Clone(command.Groups()), others) {
		heading := "\n" + group.Title + "\n"
		for _, sub := range command.Commands() {
			if sub.GroupID == group.ID && !sub.Hidden {
				fmt.Fprintf(&text, "%s  %-*s %s\n", heading, sub.NamePadding(), sub.Name(), sub.Short)
				heading = ""
			}
		}
	}
	text.WriteString(groupedFlags(command, terminalWidth(os.Stdout)))
	if command.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "\n'%s COMMAND --help' has each command's flags and examples.\n", command.CommandPath())
	}
	_, err := fmt.Fprint(command.OutOrStderr(), text.String())
	return err
}
