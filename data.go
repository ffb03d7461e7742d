package graphferry

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// rowFormats are the formats that no graph file has.
var rowFormats = []string{"csv", "tsv", "json", "xml", "xlsx"}

// tableOptions are the job keys of the options that tables have, and graph files don't.
var tableOptions = []string{"delimiter", "quote", "escape", "no_header", "header_line", "columns", "comment", "ragged", "path", "simple"}

// openFileOrData opens a graph file, or else returns the job for the tables at a location that is no SQL database.
func (c *call) openFileOrData(ctx context.Context, location string, input Input, memory int64) (*formats.Reader, *job.Job, error) {
	format := strings.ToLower(input.Source.Format)
	var notGraph error
	if len(input.More) == 0 && !all.IsDocumentStore(location) && !slices.Contains(rowFormats, format) {
		file, err := c.openGraphFile(ctx, location, input)
		if !errors.Is(err, formats.ErrRows) && !errors.As(err, new(*graph.UsageError)) {
			return file, nil, err
		}
		if !errors.Is(err, formats.ErrRows) {
			notGraph = err
		}
	}
	if notGraph != nil && (format != "" || isGraphFolder(ctx, location)) {
		return nil, nil, notGraph
	}
	data, err := c.dataAt(ctx, location, input, memory)
	if notGraph != nil && (errors.Is(err, errOnlyGraphs) || err == nil && data.Tables[0].Name == "") {
		return nil, nil, notGraph
	}
	if err != nil {
		return nil, nil, err
	}
	spec, err := c.dataJob(ctx, data)
	return nil, spec, err
}

func (c *call) openGraphFile(ctx context.Context, location string, input Input) (*formats.Reader, error) {
	file, err := formats.OpenUnlessRows(ctx, location, c.reporting(input.Source))
	if err != nil {
		return nil, err
	}
	if given, found := option.FirstSet(&input.Source, graphFileOptions()...); found {
		return nil, errors.Join(graph.Usagef("--%s applies to tables, and %s is a graph file", given.Flag(), redact.Location(location)), file.Close())
	}
	if len(input.Exclude) > 0 {
		return nil, errors.Join(graph.Usagef("--exclude applies to tables, and %s is a graph file", redact.Location(location)), file.Close())
	}
	return file, nil
}

// graphFileOptions returns the job keys of all options but those that only tables have.
func graphFileOptions() (keys []string) {
	for _, o := range option.Of(&sources.Options{}) {
		if !slices.Contains(tableOptions, o.Key) {
			keys = append(keys, o.Key)
		}
	}
	return keys
}

// isGraphFolder reports whether a location is a folder that an export wrote.
func isGraphFolder(ctx context.Context, location string) bool {
	found, err := filestore.Stat(ctx, location)
	if err != nil || !found.IsFolder {
		return false
	}
	folder, err := formats.Open(ctx, location, sources.Options{})
	return err == nil && folder.Close() == nil
}

// dataJob returns the job for some tables, which it then reads a second time.
func (c *call) dataJob(ctx context.Context, data infer.Data) (*job.Job, error) {
	for _, table := range data.Tables {
		shown := redact.Location(table.Location)
		info, err := os.Stat(table.Location)
		switch {
		case table.Location == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir():
			return nil, graph.Usagef("%s gives rows, which are read twice, to find their keys and to load them: save them to a file, or run a job from graphferry infer", shown)
		case infer.IsModel(ctx, table.Location, data.Options):
			return nil, graph.Usagef("%s is a model, not data: write its job with graphferry infer %[1]s > job.yaml, and run that", shown)
		}
	}
	listsAll := data.Options.Table == "" && data.Tables[0].Table != ""
	data.Open = changefeed.SurveyIn(ctx).Begin(data.Open, data.Tables, listsAll)
	c.tally.Expect(pipeline.Reading)
	if data.Mirror {
		c.tally.Expect(pipeline.Comparing, pipeline.Writing, pipeline.Finishing)
	}
	return c.inferring(data).Job(ctx)
}

var errOnlyGraphs = errors.New("these are graph files or models, not tables: name one of them")

// dataAt lists the tables at a location and at those of input.More.
func (c *call) dataAt(ctx context.Context, location string, input Input, memory int64) (infer.Data, error) {
	data := infer.Data{Open: c.session.Open, Options: c.reporting(input.Source), Exclude: input.Exclude, Memory: memory / 2}
	for _, given := range append([]string{location}, input.More...) {
		tables, err := all.Tables(ctx, given, data.Options)
		if err != nil {
			return data, err
		}
		if len(input.More) > 0 && tables[0].Name == "" {
			tables[0].Name = all.TableName(given)
		}
		data.Tables = append(data.Tables, tables...)
	}
	if len(data.Tables) == 1 && data.Tables[0].Location == location {
		return data, nil
	}
	var others []string
	data.Tables = slices.DeleteFunc(data.Tables, func(table sources.Table) bool {
		isOther := table.Table == "" && (formats.IsGraphFile(ctx, table.Location, data.Options) || infer.IsModel(ctx, table.Location, sources.Options{}))
		if isOther {
			others = append(others, redact.Location(table.Location))
		}
		return isOther
	})
	if len(data.Tables) == 0 {
		return data, graph.Usagef("%.300s: %w", strings.Join(others, ", "), errOnlyGraphs)
	}
	if others != nil {
		data.Options.Warnf("graph files and models are left out, since they are no tables: %.300s", strings.Join(others, ", "))
	}
	return data, nil
}

// moreTag names further locations, for the name of a run.
func moreTag(more []string) (tag string) {
	for _, location := range more {
		tag += " " + inputName(location)
	}
	return tag
}
