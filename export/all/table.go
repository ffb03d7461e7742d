package all

import (
	"fmt"
	"io"
	"regexp"

	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/export/cypher"
	"github.com/graphferry/graphferry/export/geoff"
	"github.com/graphferry/graphferry/export/gexf"
	"github.com/graphferry/graphferry/export/graphml"
	"github.com/graphferry/graphferry/export/html"
	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/jsonl"
	"github.com/graphferry/graphferry/export/parquet"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

func streamed(newReader func(io.Reader, string, sources.Options) (graph.ElementReader, error)) func(*Reader) (graph.ElementReader, error) {
	return func(in *Reader) (graph.ElementReader, error) {
		return newReader(&in.counter, in.stream.Name, in.options)
	}
}

func cypherFormat() *format {
	return &format{
		name: "cypher", endings: []string{".cypher", ".cql", ".cyp"},
		flags: []string{"--dialect", "--merge", "--merge-key", "--schema-only", "--statement-rows"},
		check: func(o Options) error {
			switch {
			case o.Dialect != "" && o.Dialect != "plain":
				return graph.Usagef("%q is no dialect of Cypher scripts: leave it out for cypher-shell, or choose plain", o.Dialect)
			case len(o.MergeKeys) > 0 && !o.Merge:
				return graph.Usagef("--merge-key needs --merge")
			case o.SchemaOnly && (o.Merge || o.StatementRows != 0):
				return graph.Usagef("--schema-only writes no data, so --merge and --statement-rows don't apply")
			case o.StatementRows < 0:
				return graph.Usagef("--statement-rows must be at least 1")
			}
			return nil
		},
		newFile: func(w io.Writer, o Options) graph.ElementWriter {
			return cypher.NewWriter(w, cypher.Options{
				Plain: o.Dialect == "plain", Merge: o.Merge, Keys: o.MergeKeys, SchemaOnly: o.SchemaOnly, BatchSize: o.StatementRows,
				Losses: o.losses, Warn: o.Warn,
			})
		},
		isScript: true,
		fitsHead: regexp.MustCompile(`(?i)^(// graphferry Cypher|(:begin|:params?|:use|:auto|begin|create|merge|unwind|match|with|call|drop|load csv)\b)`),
		readFile: streamed(cypher.NewReader),
	}
}

func graphMLFormat() *format {
	options := func(o Options) graphml.Options {
		return graphml.Options{
			Dialect: graphml.Dialect(o.Dialect), Caption: o.Caption, Layout: o.Layout,
			Losses: o.losses, Warn: o.Warn, Note: o.Note, OnLayout: o.OnLayout,
		}
	}
	return &format{
		name: "graphml", endings: []string{".graphml"}, flags: []string{"--dialect", "--caption", "--layout", "--types"},
		check:    func(o Options) error { return options(o).Check() },
		newFile:  func(w io.Writer, o Options) graph.ElementWriter { return graphml.NewWriter(w, options(o)) },
		fitsHead: xmlRoot("graphml"),
		readFile: streamed(graphml.NewReader),
	}
}

func gexfFormat() *format {
	return &format{
		name: "gexf", endings: []string{".gexf"}, flags: []string{"--caption", "--layout", "--types"},
		newFile: func(w io.Writer, o Options) graph.ElementWriter {
			return gexf.NewWriter(w, gexf.Options{
				Caption: o.Caption, Layout: o.Layout, Losses: o.losses, Warn: o.Warn, Note: o.Note, OnLayout: o.OnLayout,
			})
		},
		fitsHead: xmlRoot("gexf"),
		readFile: streamed(gexf.NewReader),
	}
}

// htmlFormat is only written.
func htmlFormat() *format {
	return &format{
		name: "html", endings: []string{".html", ".htm"}, flags: []string{"--caption", "--layout"},
		newFile: func(w io.Writer, o Options) graph.ElementWriter {
			return html.NewWriter(w, html.Options{
				Title: o.title, Caption: o.Caption, Layout: o.Layout, Losses: o.losses, Warn: o.Warn, Note: o.Note, OnLayout: o.OnLayout,
			})
		},
		mostNodes: picture.PageNodes, mostRelationships: picture.PageRelationships,
		fitsHead: regexp.MustCompile(`(?i)^<!doctype html`),
	}
}

func jsonLinesFormat() *format {
	return &format{
		name: "jsonl", endings: []string{".jsonl", ".ndjson"}, flags: []string{"--types"},
		newFile:  func(w io.Writer, _ Options) graph.ElementWriter { return jsonl.NewWriter(w, jsonl.Options{}) },
		fitsHead: regexp.MustCompile(`^(\[\s*)?\{\s*["/]|^\[\s*[]/]`),
		readFile: streamed(jsonl.NewReader),
	}
}

func geoffFormat() *format {
	return &format{
		name: "geoff", endings: []string{".geoff"},
		newFile: func(w io.Writer, o Options) graph.ElementWriter {
			return geoff.NewWriter(w, geoff.Options{Losses: o.losses})
		},
		fitsHead: regexp.MustCompile(`^(/\* graphferry geoff|\()`),
		readFile: streamed(geoff.NewReader),
	}
}

func adminCSVFormat() *format {
	return &format{
		name: "admin-csv",
		newFolder: func(dir string, o Options) graph.ElementWriter {
			return admincsv.NewWriter(dir, admincsv.Options{Losses: o.losses})
		},
		nextStep: func(path string) string {
			return fmt.Sprintf("To load it, stop Neo4j and run this inside %s:\n  %s\nThen start Neo4j and run %s for the indexes and constraints.",
				path, admincsv.ImportCommand, admincsv.SchemaFile)
		},
		wrote:      manifest.AdminCSV.IsIn,
		folderMark: admincsv.ArgsFile,
		readFolder: admincsv.Open,
	}
}

// parquetFormat is written as a folder. A single file is what APOC writes.
func parquetFormat() *format {
	return &format{
		name: "parquet", endings: []string{".parquet"}, flags: []string{"--types"},
		newFolder:  func(dir string, _ Options) graph.ElementWriter { return parquet.NewWriter(dir, parquet.Options{}) },
		wrote:      manifest.Parquet.IsIn,
		folderMark: manifest.Parquet.File,
		readFolder: parquet.Open,
		fitsHead:   regexp.MustCompile(`^PAR1`),
		readFile: func(in *Reader) (graph.ElementReader, error) {
			content, size, err := in.stream.ReaderAt()
			if err != nil {
				return nil, err
			}
			in.size = 0 // The bytes are not read in order.
			return parquet.NewAPOCReader(content, size, in.stream.Name, in.options)
		},
	}
}
