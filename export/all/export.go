package all

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/output"
)

// Options say how to write a graph. One that the format has no use for is a usage error.
type Options struct {
	// Format names the format. If it is empty, the path's ending does.
	Format string
	// Overwrite allows replacing a file, or a folder that is an earlier export.
	Overwrite bool
	// Dialect is gephi, apoc or tinkerpop for GraphML, and plain for Cypher.
	Dialect string
	// Caption lists the properties to show on a node in GraphML, GEXF and HTML; the first that it has is taken.
	Caption []string
	// Layout says how nodes are placed in GEXF, in GraphML for Gephi and in HTML.
	Layout export.Layout
	// Merge, MergeKeys, SchemaOnly and StatementRows are as in package cypher's Options.
	Merge         bool
	MergeKeys     map[string][]string
	SchemaOnly    bool
	StatementRows int
	// ExcludeProperties names properties to leave out: everywhere, or as Label.name or TYPE.name.
	ExcludeProperties []string

	// Strict makes it an error if the format can't hold something, a relationship lacks an end, or a database has an
	// index or constraint that is left out. So does a nil Warn.
	Strict bool
	// Warn hears of each kind of loss with its count, and of what else may surprise.
	Warn func(message string)
	// Note, if set, hears what to do with the export, where its format calls for anything.
	Note func(message string)
	// OnWrite, if set, hears now and then how much more has been written.
	OnWrite func(Counts)
	// OnLayout, if set, is given a meter, like graph.Meter's method, when the layout begins.
	OnLayout func(meter func() (done, total int64))

	losses *export.Losses
	// title is the name of the file, without its folder and endings.
	title string
}

// Counts say how much of a graph has been written.
type Counts struct{ Nodes, Relationships, Properties int64 }

// Check returns the usage error, if any, that [Export] would give for these options, without looking at the disk.
func (o Options) Check(path string) error {
	_, err := o.formatFor(path)
	return err
}

func (o Options) formatFor(path string) (*format, error) {
	f, err := formatNamed(o.Format)
	if err != nil {
		return nil, err
	}
	if f == nil {
		f = formatWithEnding(output.Extension(path))
	}
	if f == nil {
		return nil, graph.Usagef("the name %s does not tell the format: end it in %s, or name one of the formats %s",
			path, strings.Join(endings(), ", "), strings.Join(Formats(), ", "))
	}
	for _, option := range []struct {
		flag  string
		given bool
	}{
		{"--dialect", o.Dialect != ""}, {"--caption", len(o.Caption) > 0}, {"--merge", o.Merge}, {"--merge-key", len(o.MergeKeys) > 0},
		{"--schema-only", o.SchemaOnly}, {"--statement-rows", o.StatementRows != 0}, {"--layout", o.Layout != ""},
	} {
		if option.given && !f.takes(option.flag) {
			return nil, graph.Usagef("%s does not apply to the format %s", option.flag, f.name)
		}
	}
	if f.newFolder != nil && output.Extension(path) != strings.ToLower(filepath.Ext(path)) {
		return nil, graph.Usagef("the format %s is a folder, which can't be compressed: leave the %s out of its name", f.name, filepath.Ext(path))
	}
	err = o.Layout.Check()
	if err == nil && f.check != nil {
		err = f.check(o)
	}
	return f, err
}

// Export writes all of a graph to a file or folder, which appears whole or not at all. The path "-" is standard output,
// and an ending of .gz or .zst compresses. The reader is left open.
//
// Each relationship is written after both its ends, and never without them. Two nodes with one id are an error.
func Export(ctx context.Context, path string, from graph.ElementReader, o Options) (Counts, error) {
	f, err := o.formatFor(path)
	if err != nil {
		return Counts{}, err
	}
	o.allowLosses()
	writer, err := f.create(ctx, path, o)
	if err != nil {
		return Counts{}, err
	}
	counts, err := copyGraph(ctx, writer, from, o)
	if err = errors.Join(err, writer.Close()); err == nil && f.nextStep != nil && o.Note != nil {
		o.Note(f.nextStep(path))
	}
	return counts, err
}

// allowLosses starts a count of losses, if they are allowed.
func (o *Options) allowLosses() {
	if !o.Strict && o.Warn != nil {
		o.losses = &export.Losses{}
	}
}

func (f *format) create(ctx context.Context, path string, o Options) (graph.ElementWriter, error) {
	if f.newFolder != nil {
		folder, err := filestore.CreateFolder(ctx, path, filestore.FolderOptions{
			Overwrite: o.Overwrite,
			IsExport:  func(dir string) bool { return isExportFolder(ctx, dir) },
			Marks:     []string{manifest.Parquet.File, manifest.AdminCSV.File, admincsv.ArgsFile},
		})
		if err != nil {
			return nil, err
		}
		return &atomicWriter{f.newFolder(folder.Dir(), o), folder}, nil
	}
	file, err := output.Create(ctx, path, o.Overwrite)
	if err != nil {
		return nil, err
	}
	o.title = titleOf(path)
	return &atomicWriter{f.newFile(file, o), file}, nil
}

func titleOf(path string) string {
	if path == output.Stdout {
		return ""
	}
	name := filepath.Base(path)
	if !strings.EqualFold(filepath.Ext(name), output.Extension(path)) {
		name = strings.TrimSuffix(name, filepath.Ext(name)) // that of the compression
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

type atomicWriter struct {
	graph.ElementWriter
	target interface {
		Commit() error
		Close() error
	}
}

func (w *atomicWriter) Finish(ctx context.Context) error {
	if err := w.ElementWriter.Finish(ctx); err != nil {
		return err
	}
	// A folder's writer may hold its files open until it is closed.
	if err := errors.Join(w.ElementWriter.Close(), ctx.Err()); err != nil {
		return err
	}
	return w.target.Commit()
}

func (w *atomicWriter) Close() error { return errors.Join(w.ElementWriter.Close(), w.target.Close()) }
