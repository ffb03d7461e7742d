package admincsv

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	life     context.Context
	dir      string
	options  sources.Options
	args     *arguments
	contents contents // empty in a folder that is not ours
	rules    []graph.Element

	input        input // with the files that are still to come
	fields       []field
	delimiter    byte
	file, source string
	stream       *location.Stream
	records      *records
	rows         int64
	err          error
}

// NewReader reads the folder dir as its import.args describes it, one file at a time. The folder need not be
// graphferry's, but its file names are taken as they are, not as patterns.
func NewReader(dir string, o sources.Options) (graph.ElementReader, error) {
	return Open(context.Background(), dir, o)
}

// Open is [NewReader] with a context, which bounds the reading of a folder in a bucket.
func Open(ctx context.Context, dir string, o sources.Options) (graph.ElementReader, error) {
	ctx, err := manifest.Enter(ctx, dir)
	if err != nil {
		return nil, err
	}
	path := filestore.Join(dir, ArgsFile)
	text, err := manifest.ReadText(ctx, path, o.Note)
	if err != nil {
		return nil, fmt.Errorf("a folder for neo4j-admin needs a file %s that lists its --nodes and --relationships: %w", ArgsFile, err)
	}
	r := &reader{life: ctx, dir: dir, options: o}
	ours, err := manifest.AdminCSV.Read(ctx, dir, &r.contents)
	if err != nil {
		return nil, err
	}
	if r.args, err = parseArguments(text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.options.Encoding = cmp.Or(o.Encoding, r.args.encoding)
	if !ours {
		if info, err := filestore.Stat(ctx, filestore.Join(dir, SchemaFile)); err == nil && info.Size > 0 {
			o.Warnf("%s is not read with the folder: import it afterwards", filestore.Join(dir, SchemaFile))
		}
		return r, nil
	}
	listed := map[string]bool{}
	for _, in := range r.args.inputs {
		for _, file := range in.files {
			listed[file] = true
		}
	}
	for _, file := range slices.Sorted(maps.Keys(r.contents.Rows)) {
		if !listed[file] {
			return nil, fmt.Errorf("%s does not list %s: %s", path, file, cutOff)
		}
	}
	if r.rules, err = render.ParseSchema(r.contents.Schema); err != nil {
		return nil, fmt.Errorf("%s: %w", filestore.Join(dir, manifest.AdminCSV.File), err)
	}
	return r, nil
}

var cutOff = "it is cut off; if it was changed on purpose, remove " + manifest.AdminCSV.File

func (r *reader) Next(ctx context.Context) (element graph.Element, err error) {
	for element == nil && r.err == nil {
		switch r.err = ctx.Err(); {
		case r.err != nil:
		case len(r.rules) > 0:
			element, r.rules = r.rules[0], r.rules[1:]
		case r.stream == nil:
			r.err = r.open()
		default:
			if element, r.err = r.row(); r.err != nil && !errors.As(r.err, new(inputError)) {
				r.err = fmt.Errorf("%s: %w", r.origin(), r.err)
			}
		}
	}
	return element, r.err
}

func (r *reader) Close() error {
	stream := r.stream
	if r.stream = nil; stream == nil {
		return nil
	}
	return stream.Close()
}

func (r *reader) origin() graph.Origin {
	return graph.Origin{Source: r.source, Line: r.records.Line}
}

// open opens the next file, or returns io.EOF.
func (r *reader) open() (err error) {
	if len(r.input.files) == 0 {
		if len(r.args.inputs) == 0 {
			return io.EOF
		}
		r.input, r.args.inputs, r.fields = r.args.inputs[0], r.args.inputs[1:], nil
	}
	r.file, r.input.files, r.rows = r.input.files[0], r.input.files[1:], 0
	if !filepath.IsLocal(r.file) {
		return fmt.Errorf("%s names %q, which is not inside the folder", filestore.Join(r.dir, ArgsFile), r.file)
	}
	r.source = filestore.Join(r.dir, r.file)
	path := r.source
	if !filestore.InBucket(path) {
		path, err = filepath.Abs(path) // so that it can't pass for a URL or standard input
	}
	if err != nil {
		return err
	}
	if r.stream, err = location.OpenOne(r.life, path, sources.Options{Limits: r.options.Limits}); err != nil {
		return err
	}
	text, err := textenc.NewReader(r.stream, r.source, r.options)
	if err != nil {
		return err
	}
	in := bufio.NewReaderSize(text, 64<<10)
	firstLine := int64(1)
	if r.args.delimiter == 0 && r.fields == nil {
		r.delimiter, firstLine = detectDelimiter(in)
		if r.delimiter != ',' {
			r.options.Notef("%s: the delimiter is %q", r.source, r.delimiter)
		}
	}
	r.records = newRecords(in, firstLine, cmp.Or(r.args.delimiter, r.delimiter), r.args.quote, r.options.Limits)
	return nil
}

// row reads a record, which may be a header or the file's end and then gives no element.
func (r *reader) row() (graph.Element, error) {
	switch err := r.records.next(); {
	case errors.Is(err, io.EOF):
		return nil, r.endFile()
	case err != nil:
		return nil, err
	case r.records.blank():
		return nil, nil
	case r.fields == nil:
		return nil, r.header()
	case r.records.width() > len(r.fields):
		return nil, fmt.Errorf("the row has %d cells and the header %d", r.records.width(), len(r.fields))
	}
	r.rows++
	return r.element()
}

func (r *reader) endFile() error {
	if r.fields == nil {
		return errors.New("the file has no header: it is empty or cut off")
	}
	switch want, ours := r.contents.Rows[r.file]; {
	case ours && r.rows < want:
		return fmt.Errorf("the file has %d of its %d rows: %s", r.rows, want, cutOff)
	case ours && !r.records.ended:
		return errors.New("the last line has no line break, so it may be cut off; if it is whole, add one")
	}
	return r.Close()
}

func (r *reader) header() error {
	if text, _ := r.records.cell(0); len(r.records.Cells) == 1 && strings.Count(text, ":") > 1 && strings.ContainsAny(text, ",;|\t") {
		return fmt.Errorf("the header is one column, %.60q: give the right --delimiter in %s", text, ArgsFile)
	}
	uses := map[string]int{}
	for i := range r.records.Cells {
		text, _ := r.records.cell(i)
		f, err := parseField(text, r.args)
		if err != nil {
			return err
		}
		if f.role != "" && f.role != roleID {
			f.name = ""
		}
		if uses[":"+f.name]++; f.name != "" && uses[":"+f.name] > 1 {
			return fmt.Errorf("two columns are named %s", f.name)
		}
		if _, ours := r.contents.Rows[r.file]; !ours && f.name != strings.TrimSpace(f.name) {
			r.options.Warnf("%s: the name %q has spaces around it; they are kept, as are those around the values", r.origin(), f.name)
		}
		uses[f.role]++
		r.fields = append(r.fields, f)
	}
	if r.input.relationships && (uses[roleStart] == 0 || uses[roleEnd] == 0) {
		return errors.New("a file of relationships needs the columns :START_ID and :END_ID")
	}
	return nil
}

func (r *reader) element() (graph.Element, error) {
	var (
		id, start, end string
		labels         []string
		kind           = r.input.tokens
		properties     = make(map[string]any, len(r.fields)-1)
		memory         int64
	)
	for i := range r.fields {
		f := &r.fields[i]
		text, given := r.records.cell(i)
		if !given && f.role == roleID {
			return nil, errors.New("the node has no :ID")
		} else if !given {
			continue
		}
		if f.kind.List || f.role == roleLabel {
			if memory += limit.ValueCost * int64(strings.Count(text, r.args.arrayDelimiter)); memory > limit.Memory(r.options.Limits) {
				return nil, limit.MemoryError(r.options.Limits, "the row")
			}
		}
		switch f.role {
		case roleUnnamed:
			return nil, fmt.Errorf("column %d has a value but no name: name it, or head it :IGNORE", i+1)
		case roleID:
			id = extendID(id, f, text)
		case roleStart:
			start = extendID(start, f, text)
		case roleEnd:
			end = extendID(end, f, text)
		case roleLabel:
			labels = append(labels, strings.Split(text, r.args.arrayDelimiter)...)
		case roleType:
			kind = cmp.Or(text, kind)
		}
		if f.name == "" {
			continue
		}
		if value, err := r.value(f, text); err != nil {
			return nil, fmt.Errorf("property %s: %w", f.name, err)
		} else if value != nil {
			properties[f.name] = value
		}
	}
	if r.input.relationships {
		if start == "" || end == "" || kind == "" {
			return nil, errors.New("a relationship needs a :START_ID, an :END_ID and a :TYPE")
		}
		return &graph.Relationship{Type: kind, Start: start, End: end, Properties: properties, Origin: r.origin()}, nil
	}
	if id == "" {
		id = r.origin().String() // No relationship can name this node, and no other ID lacks the prefix.
	}
	labels = slices.DeleteFunc(append(labels, strings.Split(r.input.tokens, ":")...), func(label string) bool { return label == "" })
	slices.Sort(labels)
	return &graph.Node{ID: id, Labels: slices.Compact(labels), Properties: properties, Origin: r.origin()}, nil
}

// extendID adds a column's part to an ID, which starts with its group.
func extendID(id string, f *field, text string) string {
	if id == "" {
		return "(" + f.group + ")" + text
	}
	return id + text
}
