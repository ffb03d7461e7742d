package infer

import (
	"context"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

// importerFile is a saved model of Data Importer, and where its tables are.
type importerFile struct {
	name, content string
	// members are those of its zip, or nil if it lies in a folder.
	members []location.Entry
}

var importerMark = regexp.MustCompile(`"(graphSchemaRepresentation|graphModel)"\s*:\s*\{`)

// findImporterFile returns nil for a location that is something else.
func findImporterFile(ctx context.Context, loc string, o sources.Options) *importerFile {
	const largestModel = 16 << 20
	info, err := os.Stat(loc)
	if err != nil || !info.Mode().IsRegular() || o.Format != "" || o.Path != "" {
		return nil
	}
	file := &importerFile{name: loc}
	switch strings.ToLower(filepath.Ext(loc)) {
	case ".json":
		if info.Size() > largestModel {
			return nil
		}
	case ".zip":
		file.members, _ = location.List(ctx, loc, o) // A damaged zip is no model, and its reader says what is wrong.
		file.name = ""
		for _, member := range file.members {
			matches, _ := path.Match("neo4j_importer_model*.json", path.Base(member.Name))
			if matches {
				file.name = member.Location
			}
		}
	default:
		return nil
	}
	stream, err := location.OpenOne(ctx, file.name, sources.Options{})
	if err != nil {
		return nil
	}
	defer stream.Close()
	decoded, err := textenc.NewReader(io.LimitReader(stream, largestModel), file.name, sources.Options{})
	if err != nil {
		return nil
	}
	content, _ := io.ReadAll(decoded) // What is cut short is found to be no valid model.
	if !importerMark.Match(content) {
		return nil
	}
	file.content = string(content)
	return file
}

// locate returns where a table's file is: that of its very name, or else the one that adds an ending.
func (f *importerFile) locate(table string) (loc string, found bool) {
	entries, folder := f.members, filepath.Dir(f.name)
	if entries == nil {
		files, _ := os.ReadDir(folder) // What can't be listed is reported as a table with no file.
		for _, file := range files {
			entries = append(entries, location.Entry{Name: file.Name(), Location: filepath.Join(folder, file.Name())})
		}
	}
	for _, wanted := range []string{table, table + ".csv", table + ".tsv", table + ".parquet"} {
		for _, entry := range entries {
			if path.Base(entry.Name) == wanted {
				return entry.Location, true
			}
		}
	}
	if f.members != nil {
		archive, _, _ := strings.Cut(f.name, "!")
		folder = filepath.Dir(archive)
	}
	return filepath.Join(folder, table), false
}
