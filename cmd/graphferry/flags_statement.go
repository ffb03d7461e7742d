package main

import (
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/textenc"
)

// statementFlags give a Cypher statement and its parameters.
type statementFlags struct {
	cypher, file string
	params       paramFlag
}

func (f *statementFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.cypher, "cypher", "", "the statement")
	flags.StringVar(&f.file, "cypher-file", "", "a file that holds the statement")
	flags.Var(&f.params, "param", "a parameter; its value is JSON if it parses, else text; may be repeated")
	command.MarkFlagsOneRequired("cypher", "cypher-file")
	command.MarkFlagsMutuallyExclusive("cypher", "cypher-file")
}

func (f *statementFlags) text(note func(string)) (string, error) {
	if f.file == "" {
		return f.cypher, nil
	}
	text, err := textenc.ReadFile(f.file, note)
	if err != nil {
		return "", graph.Usagef("--cypher-file: %w", err)
	}
	return text, nil
}
