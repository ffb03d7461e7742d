package location

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

// IsTable reports whether a folder holds the parts of one table, as pandas, Polars, DuckDB and Spark write them.
// [Rows] reads such a folder, and refuses any other.
func IsTable(folder string) bool {
	_, err := partsOf(folder)
	return err == nil
}

// logged names the table formats that keep a log of which files still count, by what marks them.
var logged = []struct{ mark, format string }{
	{"_delta_log", "a Delta Lake table"},
	{".hoodie", "a Hudi table"},
	{"metadata/*.metadata.json", "an Iceberg table"},
	{"_spark_metadata", "the output of a Spark stream"},
}

// partsOf returns the files of the table that a folder holds, sorted.
func partsOf(folder string) ([]string, error) { return partsIn(os.DirFS(folder), folder) }

func partsIn(content fs.FS, folder string) ([]string, error) {
	has := func(pattern string) bool {
		matches, _ := fs.Glob(content, pattern) // The patterns are valid.
		return len(matches) > 0
	}
	for _, table := range logged {
		if has(table.mark) {
			return nil, graph.Usagef("%s is %s, in which only a log says which files count: export it as plain Parquet, or name the files with a pattern",
				folder, table.format)
		}
	}
	if has("_temporary") {
		return nil, graph.Usagef("%s is still being written, or its writer failed: it holds _temporary", folder)
	}
	names, err := dataFiles(content)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, graph.Usagef("%s is a folder with no files to read", folder)
	}
	finished := has("_SUCCESS")
	paths, first := make([]string, len(names)), shapeOf(names[0], finished)
	for i, name := range names {
		if shapeOf(name, finished) != first {
			return nil, graph.Usagef("%s is a folder whose files may not be parts of one table (%s): name a file, or read several as one with a pattern such as '%s'",
				folder, some([]string{names[0], name}), filestore.Join(folder, strings.Repeat("*/", strings.Count(name, "/"))+"*"+filepath.Ext(name)))
		}
		paths[i] = filestore.Join(folder, name)
	}
	return paths, nil
}

// dataFiles lists the files below a folder, but for clutter and a writer's own, such as _SUCCESS and _metadata.
func dataFiles(content fs.FS) (names []string, err error) {
	var underscored []string
	err = fs.WalkDir(content, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		isWriters := entry.Name()[0] == '_' && !strings.Contains(entry.Name(), "=")
		switch {
		case entry.IsDir() && (isWriters || isClutter(entry.Name())):
			return fs.SkipDir
		case entry.IsDir(), isClutter(entry.Name()):
		case isWriters:
			underscored = append(underscored, name)
		default:
			names = append(names, name)
		}
		return nil
	})
	for _, name := range underscored { // One with the parts' own ending may well hold rows.
		if len(names) > 0 && filepath.Ext(name) != "" && filepath.Ext(name) == filepath.Ext(names[0]) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, err
}

var (
	partitionValue = regexp.MustCompile(`=[^/]*/`)
	serial         = regexp.MustCompile(`(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){4}[0-9a-f]{8}|\d+`)
)

// shapeOf returns what the paths of one table's parts have in common: all but partition values, numbers and UUIDs.
// In a partition, or in a folder that its writer has marked as finished, only the ending of a file's name counts.
func shapeOf(name string, finished bool) string {
	folder, file := filepath.Split(name)
	if finished || partitionValue.MatchString(folder) {
		file = filepath.Ext(file)
	}
	return serial.ReplaceAllString(partitionValue.ReplaceAllString(folder, "=/")+file, "0")
}
