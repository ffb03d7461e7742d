package main

import (
	"context"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// verbGroup returns a command that does nothing without one of its verbs.
func verbGroup(name, short string, verbs ...*cobra.Command) *cobra.Command {
	var names, examples []string
	for _, verb := range verbs {
		names, examples = append(names, verb.Name()), append(examples, verb.Example)
	}
	group := &cobra.Command{
		Use: name + " VERB", Short: short, Example: strings.Join(examples, "\n"),
		RunE: func(*cobra.Command, []string) error {
			return graph.Usagef("%s takes one of the verbs %s", name, strings.Join(names, ", "))
		},
	}
	group.AddCommand(verbs...)
	return group
}

// verb returns a command that resolves its one argument into target, and then runs.
func verb(name, short, example string, target *string, run func(ctx context.Context) error) *cobra.Command {
	return &cobra.Command{
		Use: name + " LOCATION", Short: short, Example: "  graphferry " + example, Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			*target, err = all.Resolve(args[0])
			if err != nil {
				return err
			}
			return run(command.Context())
		},
	}
}

// withText calls read with a flag's text, or with standard input if that is -.
func withText(ctx context.Context, text string, read func(io.Reader) error) error {
	if text != "-" {
		return read(strings.NewReader(text))
	}
	stream, err := location.OpenOne(ctx, text, sources.Options{})
	if err != nil {
		return err
	}
	defer stream.Close()
	decoded, err := textenc.NewReader(stream, stream.Name, sources.Options{})
	if err != nil {
		return err
	}
	return read(decoded)
}
