package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/output"
)

// registerOutput adds the flags for writing a graph file. The command itself has the flag for the format.
func registerOutput(flags *pflag.FlagSet, o *formats.Options) {
	flags.BoolVar(&o.Overwrite, "overwrite", false, "replace the file, or a folder that is an earlier export")
	flags.BoolVar(&o.Strict, "strict", false, "fail if the format can't hold something, or an index or constraint is left out, instead of warning")
	flags.StringVar(&o.Dialect, "dialect", "", "gephi, apoc or tinkerpop for GraphML; plain for Cypher without cypher-shell's commands")
	flags.StringSliceVar(&o.Caption, "caption", nil, "the properties to show on nodes in GraphML, GEXF and HTML; the first that a node has is taken")
	flags.StringVar((*string)(&o.Layout), "layout", "", "how to place nodes in GEXF, Gephi's GraphML and HTML: force, geo (by a point property) or none (default force, up to 50,000 nodes)")
	flags.BoolVar(&o.Merge, "merge", false, "write a Cypher script that can be replayed on existing data")
	flags.Var((*mergeKeys)(&o.MergeKeys), "merge-key", "what identifies a label's nodes under --merge; repeat it for other labels and for composite keys")
	flags.BoolVar(&o.SchemaOnly, "schema-only", false, "write a Cypher script of indexes and constraints alone")
	flags.IntVar(&o.StatementRows, "statement-rows", 0, "the most elements in one statement of a Cypher script (default 1000)")
}

// checkStdout refuses to mix a graph with the summary.
func (a *app) checkStdout(path string) error {
	if path == output.Stdout && a.json {
		return graph.Usagef("the graph and the summary of --json can't both go to standard output: name a file")
	}
	return nil
}

// mergeKeys is a flag such as Person.email, which may be repeated.
type mergeKeys map[string][]string

func (*mergeKeys) Type() string   { return "Label.property" }
func (*mergeKeys) String() string { return "" }

func (k *mergeKeys) Set(text string) error {
	label, property, _ := strings.Cut(text, ".")
	if label == "" || property == "" {
		return errors.New("want Label.property")
	}
	if slices.Contains((*k)[label], property) {
		return fmt.Errorf("%s is given twice", text)
	}
	if *k == nil {
		*k = mergeKeys{}
	}
	(*k)[label] = append((*k)[label], property)
	return nil
}
