package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
)

// explainArguments has a command say which arguments it needs, where cobra would only count them.
func explainArguments(command *cobra.Command) {
	check := command.Args
	_, wanted, _ := strings.Cut(command.Use, " ")
	wanted, _, _ = strings.Cut(wanted, "--")
	wanted = strings.Trim(wanted, " (")
	if check == nil || wanted == "" {
		return
	}
	command.Args = func(command *cobra.Command, args []string) error {
		err := check(command, args)
		if err == nil || errors.As(err, new(*graph.UsageError)) {
			return err
		}
		name := strings.TrimPrefix(command.CommandPath(), command.Root().Name()+" ")
		if len(args) == 0 || check(command, append(slices.Clone(args), "one more")) == nil {
			return withExample(command, fmt.Errorf("%s needs %s", name, wanted))
		}
		return withExample(command, fmt.Errorf("%s takes only %s, and got %d arguments", name, wanted, len(args)))
	}
}

// withExample adds a command's first example to an error.
func withExample(command *cobra.Command, err error) error {
	if !command.HasExample() {
		return err
	}
	var example []string
	for line := range strings.SplitSeq(command.Example, "\n") {
		example = append(example, line)
		if !strings.HasSuffix(line, `\`) {
			break
		}
	}
	return fmt.Errorf("%w\nFor example:\n%s", err, strings.Join(example, "\n"))
}
