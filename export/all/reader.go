package all

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

// Reader reads a graph file or folder. It is a [graph.ElementReader] and a [graph.Meter].
type Reader struct {
	format  *format
	options sources.Options
	// elements is nil until a Cypher script is first read as a graph.
	elements graph.ElementReader
	err      error

	stream  *location.Stream // nil for a folder
	counter countingReader
	size    int64
}

// Open opens a folder, a path, "-", a URL or an archive's member. The format is o.Format, or else the one that the
// content or the name tells. Reading fails once ctx ends.
func Open(ctx context.Context, loc string, o sources.Options) (*Reader, error) {
	return open(ctx, loc, o, false)
}

func open(ctx context.Context, loc string, o sources.Options, refuseRows bool) (*Reader, error) {
	chosen, err := formatNamed(o.Format)
	if err = cmp.Or(err, limit.Check(o.Limits)); err != nil {
		return nil, err
	}
	o.Format = ""
	path, _ := location.Existing(loc)
	found, _ := filestore.Stat(ctx, path) // It may be a URL, a pattern or a member, and opening reports the rest.
	if found.IsFolder {
		return openFolder(ctx, path, chosen, o)
	}
	stream, err := location.OpenOne(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	if refuseRows && (chosen == nil || chosen == formatWithEnding(".jsonl") || chosen == formatWithEnding(".parquet")) && holdsRows(stream, o) {
		return nil, errors.Join(ErrRows, stream.Close())
	}
	o.Encoding = cmp.Or(o.Encoding, stream.Charset)
	r := &Reader{format: chosen, options: o, stream: stream, counter: countingReader{Reader: stream}}
	if strings.EqualFold(filepath.Ext(loc), stream.Ext()) {
		r.size = found.Size
	}
	if err := r.beginFile(); err != nil {
		return nil, errors.Join(err, stream.Close())
	}
	return r, nil
}

func (r *Reader) beginFile() (err error) {
	if r.format == nil {
		if r.format, err = detect(r.stream, r.options); err != nil {
			return err
		}
	}
	if !r.format.isReadable() {
		return graph.Usagef("%s is a web page, which is for looking at and can't be read as a graph: use an export in one of the formats %s",
			r.stream.Name, strings.Join(readableFormats(), ", "))
	}
	if r.format.readFile == nil {
		return graph.Usagef("the format %s is a folder, and %s is not one", r.format.name, r.stream.Name)
	}
	if err := r.format.checkReading(r.options); err != nil || r.format.isScript {
		return err
	}
	r.elements, err = r.format.readFile(r)
	return err
}

func openFolder(ctx context.Context, dir string, chosen *format, o sources.Options) (*Reader, error) {
	if chosen != nil && chosen.readFolder == nil {
		return nil, graph.Usagef("%s is a folder, and the format %s is one file", dir, chosen.name)
	}
	listed, err := manifest.Enter(ctx, dir)
	if err != nil {
		return nil, err
	}
	for _, f := range formats() {
		if chosen != nil || f.readFolder == nil {
			continue
		}
		if _, err := filestore.Stat(listed, filestore.Join(dir, f.folderMark)); err == nil {
			chosen = f
		}
	}
	if chosen == nil {
		return nil, graph.Usagef("%s is a folder, but neither a Parquet export nor one for neo4j-admin with an import.args: name a graph file in it", dir)
	}
	if err := chosen.checkReading(o); err != nil {
		return nil, err
	}
	elements, err := chosen.readFolder(ctx, dir, o)
	if err != nil {
		return nil, err
	}
	return &Reader{format: chosen, options: o, elements: elements}, nil
}

func (f *format) checkReading(o sources.Options) error {
	switch {
	case len(o.Types) > 0 && !f.takes("--types"):
		return graph.Usagef("--types does not apply to the format %s, which states its own", f.name)
	case o.IDProperty != "" && f.isScript:
		return graph.Usagef("--id-property does not apply to a Cypher script, which is simply run")
	case o.IDProperty != "" && f.name == "admin-csv":
		return graph.Usagef("--id-property does not apply to the format %s: a header such as %s:ID keeps its ids", f.name, o.IDProperty)
	case o.Schema != "":
		return graph.Usagef("--schema names the schema of a SQL database, and does not apply to the format %s", f.name)
	}
	return nil
}

// Format returns the name of the format that is read.
func (r *Reader) Format() string { return r.format.name }

// Script returns the text, as UTF-8, and the name of a Cypher script, for a server to run; any other format is a usage
// error. Read either that text or the elements, which only graphferry's own scripts have.
func (r *Reader) Script() (text io.Reader, name string, err error) {
	if !r.format.isScript {
		return nil, "", graph.Usagef("a file in the format %s is no script", r.format.name)
	}
	text, err = textenc.NewReader(&r.counter, r.stream.Name, r.options)
	return text, r.stream.Name, err
}

// Next is as in [graph.ElementReader].
func (r *Reader) Next(ctx context.Context) (graph.Element, error) {
	if r.elements == nil && r.err == nil {
		r.elements, r.err = r.format.readFile(r)
	}
	if r.err != nil {
		return nil, r.err
	}
	element, err := r.elements.Next(ctx)
	if err != nil || r.options.IDProperty == "" {
		return element, err
	}
	r.err = keepID(element, r.options.IDProperty)
	if r.err != nil {
		return nil, r.err
	}
	return element, nil
}

// Progress is as in [graph.Meter]. It knows the total only for a file or an object that is not compressed.
func (r *Reader) Progress() (done, total int64) {
	if r.format.isScript { // Next may be setting r.elements.
		return r.counter.bytes.Load(), r.size
	}
	if meter, ok := r.elements.(graph.Meter); ok {
		return meter.Progress()
	}
	return r.counter.bytes.Load(), r.size
}

// Close is as in [graph.ElementReader].
func (r *Reader) Close() (err error) {
	if r.elements != nil {
		err = r.elements.Close()
	}
	if r.stream != nil {
		err = errors.Join(err, r.stream.Close())
	}
	return err
}

type countingReader struct {
	io.Reader
	bytes atomic.Int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.bytes.Add(int64(n))
	return n, err
}
