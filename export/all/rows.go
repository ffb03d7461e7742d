package all

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/syntax/parquetfile"
	"github.com/graphferry/graphferry/sources"
)

// ErrRows says that a file holds plain rows, such as a table's, and is no graph file.
var ErrRows = errors.New("the file holds rows, and no graph")

// OpenUnlessRows is [Open], but fails with [ErrRows] for a file of rows. JSON and Parquet can be either.
func OpenUnlessRows(ctx context.Context, loc string, o sources.Options) (*Reader, error) {
	return open(ctx, loc, o, true)
}

// IsGraphFile reports whether a file's content is plainly that of a graph file, or of a part of an export.
func IsGraphFile(ctx context.Context, loc string, o sources.Options) bool {
	stream, err := location.OpenOne(ctx, loc, o)
	if err != nil {
		return false
	}
	defer stream.Close()
	name := filepath.Base(stream.Name)
	if name == manifest.AdminCSV.File || name == manifest.Parquet.File {
		return true
	}
	head, err := stream.Head()
	if err != nil || len(bytes.Trim(head, "[] \t\r\n")) == 0 {
		return false
	}
	return (formatOfContent(head) != nil || adminHeader.Match(head)) && !holdsRows(stream, o)
}

var (
	tableEndings = []string{".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xml", ".json", ".geojson"}
	// adminHeader matches the header of a file for neo4j-admin, and plainHeader one that starts with a word of Cypher.
	adminHeader = regexp.MustCompile(`^[^\n]*:(START_|END_)?ID\b`)
	plainHeader = regexp.MustCompile(`^\W{0,3}[\w ]+[,;\t|][^(\n]*\n`)
	// graphJSON matches what the first records of ours and of APOC's have.
	graphJSON = regexp.MustCompile(`"type"\s*:\s*"(header|node|relationship|rule)"|^\W*"(nodes|rels|labels|properties)"\s*:\s*[\[{]|^\W*$`)
)

// holdsRows leaves what it can't read to the graph's reader, which says what is wrong.
func holdsRows(stream *location.Stream, o sources.Options) bool {
	head, err := stream.Head()
	if err != nil || len(head) == 0 {
		return false
	}
	text := bytes.ReplaceAll(head, []byte{0}, nil) // Without its NULs, UTF-16 is as good as UTF-8 here.
	namedTable := slices.Contains(tableEndings, stream.Ext())
	fitting := formatOfContent(head)
	switch {
	case fitting == nil:
		return namedTable && !adminHeader.Match(text)
	case fitting.name == "jsonl":
		return !isGraphJSON(bytes.TrimLeft(text, "\xef\xbb\xbf\xff\xfe"))
	case fitting.name == "parquet":
		return !isGraphParquet(stream, o)
	}
	return namedTable && stream.Ext() != ".xml" && plainHeader.Match(text)
}

func isGraphJSON(head []byte) bool {
	var first map[string]any
	if json.NewDecoder(bytes.NewReader(bytes.TrimLeft(head, "[ \t\r\n"))).Decode(&first) != nil {
		return graphJSON.Match(head)
	}
	kind, _ := first["type"].(string)
	if first["nodes"] != nil || first["rels"] != nil || slices.Contains([]string{"header", "node", "relationship", "rule"}, kind) {
		return true
	}
	// APOC can also key its records by their ids.
	for name, record := range first {
		fields, _ := record.(map[string]any)
		if strings.Trim(name, "0123456789") == "" && (fields["type"] == "node" || fields["type"] == "relationship") {
			return true
		}
	}
	return len(first) == 0
}

func isGraphParquet(stream *location.Stream, o sources.Options) bool {
	content, size, err := stream.ReaderAt()
	if err != nil {
		return true
	}
	rows, err := parquetfile.NewReader(content, size, stream.Name, sources.Options{Limits: o.Limits})
	if err != nil {
		return true
	}
	defer rows.Close()
	return slices.ContainsFunc(rows.Columns(), func(column string) bool {
		return column == "__labels" || column == "__source_id" || rows.IsOurs() && (column == "_labels" || column == "_start")
	})
}
