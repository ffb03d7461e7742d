package all

import (
	"context"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/sinks/csv"
	"github.com/graphferry/graphferry/sinks/jsonl"
	"github.com/graphferry/graphferry/sinks/parquet"
)

// fileSink is a sink whose output is complete only after Finish.
type fileSink interface {
	sink
	Finish(ctx context.Context) error
}

var formats = map[string]string{
	"jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl", "csv": "csv", "tsv": "tsv", "parquet": "parquet",
}

// Formats returns the formats in which [Copy] writes a file, sorted.
func Formats() []string { return slices.Compact(slices.Sorted(maps.Values(formats))) }

// FileFormat returns the format that [Copy] gives a file: jsonl, csv, tsv or parquet.
func FileFormat(path string, o Options) (string, error) {
	const known = "jsonl, csv, tsv or parquet"
	named := formats[strings.TrimPrefix(output.Extension(path), ".")]
	chosen := formats[strings.ToLower(o.Format)]
	switch {
	case chosen != "":
		return chosen, nil
	case o.Format != "":
		return "", graph.Usagef("rows can't be written as %s: --to-format takes %s", o.Format, known)
	case named != "":
		return named, nil
	case path == output.Stdout || !isStored(path):
		return "jsonl", nil
	}
	return "", graph.Usagef("the name %s doesn't tell a format for rows: end it in %s, or give --to-format", path, known)
}

func createFile(ctx context.Context, path string, o Options, durable bool, warn func(string)) (fileSink, error) {
	format, err := FileFormat(path, o)
	switch {
	case err != nil:
		return nil, err
	case len(o.Key) > 0:
		return nil, graph.Usagef("--key replaces documents in MongoDB or Elasticsearch; a file gets every row, so leave --key out")
	case o.Table != "":
		return nil, graph.Usagef("--to-table names a collection or an index, and a file has none")
	case o.Raw && format != "csv" && format != "tsv":
		return nil, graph.Usagef("--raw is for CSV; %s never changes text", format)
	case format == "jsonl":
		return jsonl.CreateContext(ctx, path, jsonl.Options{Overwrite: o.Overwrite, Durable: durable})
	case durable:
		return nil, graph.Usagef("a %s file holds nothing until it is complete, so a queue's messages could be lost: write them to a .jsonl file, and convert that", format)
	case format == "parquet":
		return parquet.CreateContext(ctx, path, parquet.Options{Overwrite: o.Overwrite, Warn: warn})
	}
	return csv.CreateContext(ctx, path, csv.Options{Overwrite: o.Overwrite, Tabs: format == "tsv", Raw: o.Raw, Warn: warn})
}

// isStored reports whether a path is, or will be, a regular file, and not a pipe or a device.
func isStored(path string) bool {
	if path == output.Stdout {
		info, err := os.Stdout.Stat()
		return err == nil && info.Mode().IsRegular()
	}
	info, err := os.Stat(path)
	return err != nil || info.Mode().IsRegular() || info.IsDir()
}
