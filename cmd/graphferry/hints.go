package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry/internal/neo4j/statement"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// flagSynonyms holds our flags by the names that Cypher, cypher-shell and APOC have for them.
var flagSynonyms = map[string]string{
	"fieldterminator": "delimiter", "separator": "delimiter", "sep": "delimiter", "parallel": "workers", "concurrency": "workers",
	"address": "uri", "url": "uri", "username": "user", "db": "database", "statement": "cypher", "sheet": "table", "collection": "table",
}

// explainFlag adds to the error for an unknown flag the one that was meant, if that is clear.
func explainFlag(command *cobra.Command, err error) error {
	unknown, isUnknown := errors.AsType[*pflag.NotExistError](err)
	if !isUnknown || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var known []string
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			known = append(known, flag.Name)
		}
	})
	given := unknown.GetSpecifiedName()
	meant, near := suggest.Nearest(given, known)
	synonym := flagSynonyms[strings.ToLower(given)]
	if command.Flags().Lookup(synonym) != nil {
		meant, near = synonym, true
	}
	if !near {
		return err
	}
	return fmt.Errorf("%w; did you mean --%s?", err, meant)
}

// needsSource is cobra.ExactArgs(1), but knows that a statement with LOAD CSV comes with no source.
func (f *iterateFlags) needsSource(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		text, _ := f.statement.text(nil) // The missing source is then the fault to tell.
		if err := statement.RefuseLoadCSV(statement.ForRows{Cypher: text, As: f.as}); err != nil {
			return err
		}
	}
	return cobra.ExactArgs(1)(command, args)
}
