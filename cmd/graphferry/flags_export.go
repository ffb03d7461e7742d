package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources/all"
)

// graphOutput says how to write a graph file. The command itself has the flag for the format.
type graphOutput struct{ options formats.Options }

func (f *graphOutput) register(flags *pflag.FlagSet) {
	o := &f.options
	flags.BoolVar(&o.Overwrite, "overwrite", false, "replace the file, or a folder that is an earlier export")
	flags.BoolVar(&o.Strict, "strict", false, "fail if the format can't hold something, instead of warning")
	flags.StringVar(&o.Dialect, "dialect", "", "gephi, apoc or tinkerpop for GraphML; plain for Cypher without cypher-shell's commands")
	flags.StringSliceVar(&o.Caption, "caption", nil, "the properties to show on nodes in GraphML and GEXF; the first that a node has is taken")
	flags.BoolVar(&o.Merge, "merge", false, "write a Cypher script that can be replayed on existing data")
	flags.Var((*mergeKeys)(&o.MergeKeys), "merge-key", "what identifies a label's nodes under --merge; repeat it for other labels and for composite keys")
	flags.BoolVar(&o.SchemaOnly, "schema-only", false, "write a Cypher script of indexes and constraints alone")
	flags.IntVar(&o.StatementRows, "statement-rows", 0, "the most elements in one statement of a Cypher script (default 1000)")
}

func (f *graphOutput) optionsFor(format string, tally *pipeline.Tally) formats.Options {
	o := f.options
	o.Format, o.Warn, o.Note = format, tally.Warn, tally.Note
	o.OnWrite = func(c formats.Counts) {
		tally.Add(pipeline.Counts{Nodes: c.Nodes, Relationships: c.Relationships, Properties: c.Properties})
	}
	return o
}

// checkGraphOutput finds wrong usage before any input is opened.
func (a *app) checkGraphOutput(path, format string, f *graphOutput) error {
	switch {
	case path == output.Stdout && a.json:
		return graph.Usagef("the graph and the summary of --json can't both go to standard output: name a file")
	case all.IsNeo4j(path) || strings.Contains(path, "://") || strings.HasPrefix(path, "@"):
		return graph.Usagef("%s is no file, and a graph is exported to a file; to copy one into Neo4j, use graphferry import", redact.Location(path))
	}
	return f.optionsFor(format, nil).Check(path)
}

// writeGraph writes all of a graph to a file or folder, and accounts for it in the tally. It leaves the reader open.
func (a *app) writeGraph(ctx context.Context, tally *pipeline.Tally, reader graph.ElementReader, path, format string, f *graphOutput) error {
	tally.Begin("exporting", progressOf(reader))
	_, err := formats.Export(ctx, path, reader, f.optionsFor(format, tally))
	return err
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
