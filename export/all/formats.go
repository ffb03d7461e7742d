// Package all reads and writes a graph in whichever format its name, its content or an option calls for. It links every
// format; a program that needs only one should import its package instead.
package all

import (
	"context"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// format is a graph format. It is written as a file or as a folder, and may be read as both or not at all.
type format struct {
	name    string
	endings []string // the usual one first
	flags   []string // the options that it has a use for
	check   func(Options) error

	newFile   func(w io.Writer, o Options) graph.ElementWriter
	newFolder func(dir string, o Options) graph.ElementWriter
	nextStep  func(path string) string
	// mostNodes and mostRelationships are 0 unless the format holds only a sample of a larger graph.
	mostNodes, mostRelationships int64
	// wrote reports whether a folder is an export in this format, and may be replaced.
	wrote func(ctx context.Context, dir string) bool

	// fitsHead matches the start of a file, as it is or after its comments.
	fitsHead *regexp.Regexp
	readFile func(*Reader) (graph.ElementReader, error)
	// isScript says that a server can run the file.
	isScript bool
	// folderMark is the file by which a folder is known.
	folderMark string
	readFolder func(ctx context.Context, dir string, o sources.Options) (graph.ElementReader, error)
}

func (f *format) takes(flag string) bool { return slices.Contains(f.flags, flag) }

func (f *format) isReadable() bool { return f.readFile != nil || f.readFolder != nil }

var formats = sync.OnceValue(func() []*format {
	return []*format{graphMLFormat(), gexfFormat(), jsonLinesFormat(), cypherFormat(), geoffFormat(), adminCSVFormat(), parquetFormat(), htmlFormat()}
})

// Formats returns the names of the formats. All can be written, and all but html can be read.
func Formats() []string {
	var names []string
	for _, f := range formats() {
		names = append(names, f.name)
	}
	return slices.Sorted(slices.Values(names))
}

func readableFormats() []string {
	var names []string
	for _, f := range formats() {
		if f.isReadable() {
			names = append(names, f.name)
		}
	}
	return slices.Sorted(slices.Values(names))
}

func endings() []string {
	var usual []string
	for _, f := range formats() {
		usual = append(usual, f.endings[:min(len(f.endings), 1)]...)
	}
	return slices.Sorted(slices.Values(usual))
}

// formatNamed returns nil for no name.
func formatNamed(name string) (*format, error) {
	for _, f := range formats() {
		if strings.EqualFold(name, f.name) || slices.Contains(f.endings, "."+strings.ToLower(name)) {
			return f, nil
		}
	}
	if name == "" {
		return nil, nil
	}
	return nil, graph.Usagef("%q is no graph format: choose one of %s", name, strings.Join(Formats(), ", "))
}

func formatWithEnding(ending string) *format {
	for _, f := range formats() {
		if slices.Contains(f.endings, ending) {
			return f
		}
	}
	return nil
}

func isExportFolder(ctx context.Context, dir string) bool {
	return slices.ContainsFunc(formats(), func(f *format) bool { return f.wrote != nil && f.wrote(ctx, dir) })
}
