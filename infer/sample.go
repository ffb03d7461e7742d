package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

const (
	sampleSize = 1000
	// queuePatience is how long a queue, which never ends, may take to give its sample.
	queuePatience = 3 * time.Second
)

// sample is the first rows of a source, and the job that is drawn from them.
type sample struct {
	draft
	rows []graph.Row
	// whole says that the source has no more rows.
	whole    bool
	bad      []error
	source   *source
	root     *node
	labels   sqldb.Names
	onlyText bool
	// table says that the rows have fixed columns, and delimiter what stands between them, if they are text.
	table     bool
	delimiter string
}

func fromSample(ctx context.Context, open sources.Opener, location string, o sources.Options) (*draft, error) {
	o.Limit = cmp.Or(o.Limit, sampleSize)
	reader, err := open(ctx, location, o)
	if err != nil {
		return nil, err
	}
	s := &sample{labels: sqldb.Names{}}
	_, s.table = graph.As[graph.Table](reader)
	s.delimiter = shape.Detected(reader, sources.Text{}).Delimiter
	if err := errors.Join(s.read(ctx, reader), reader.Close()); err != nil {
		return nil, err
	}
	if len(s.rows) == 0 {
		return nil, errors.Join(errors.New("the source has no rows to draw a job from"), cmp.Or(s.bad...))
	}
	s.whole = s.whole && int64(len(s.rows)+len(s.bad)) < o.Limit
	o.Limit, o.Types = 0, maps.Clone(o.Types)
	s.source = &source{name: sourceName(s.rows[0].Origin.Source, o), options: o}
	s.sources = []*source{s.source}
	s.notes.add("A job written by graphferry infer. Its types, keys and names are guesses from %s: look them over, then try it with graphferry check.", s.extent())
	if len(s.bad) > 0 {
		s.notes.warn(o, "The sample also had bad rows, %d in all. The first: %v", len(s.bad), s.bad[0])
	}
	if len(s.rows) == 1 && s.whole && !s.table && o.Path == "" && o.Table == "" && o.Query == "" {
		s.notes.warn(o, "The source is one record. If that holds the real ones, name them with --path, such as '$.items[*]' or /catalog/book.")
	}
	s.guessNulls()
	s.addRoot()
	return &s.draft, nil
}

func (s *sample) read(ctx context.Context, reader graph.RowReader) error {
	waiting := ctx
	if _, endless := graph.As[graph.Queue](reader); endless {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(ctx, queuePatience)
		defer cancel()
	}
	for len(s.bad) < sampleSize {
		row, err := reader.Next(waiting)
		switch _, bad := errors.AsType[*graph.RowError](err); {
		case err == nil:
			s.rows = append(s.rows, row)
		case bad:
			s.bad = append(s.bad, err)
		case errors.Is(err, io.EOF):
			s.whole = true
			return nil
		case waiting.Err() != nil:
			return ctx.Err()
		default:
			return err
		}
	}
	return nil
}

func (s *sample) extent() string {
	if len(s.rows) == 1 {
		return "one row"
	}
	if s.whole {
		return fmt.Sprintf("all %d rows", len(s.rows))
	}
	return fmt.Sprintf("the first %d rows", len(s.rows))
}

// sourceName is the table's name, or the file's without its extensions and a part's number.
func sourceName(origin string, o sources.Options) string {
	file, _, _ := strings.Cut(origin, "?")
	file, _, _ = strings.Cut(path.Base(strings.NewReplacer(`\`, "/", "!", "/").Replace(file)), ".")
	name := strings.Join(words(strings.TrimRight(cmp.Or(o.Table, file), "0123456789-_ ")), "_")
	if name == "" || name == "stdin" || name == "query" {
		return "rows"
	}
	return name
}

// guessNulls finds the marks that database tools write for null in CSV.
func (s *sample) guessNulls() {
	o := &s.source.options
	if o.Null != nil || s.delimiter == "" {
		return
	}
	for _, row := range s.rows {
		for name, value := range row.Values {
			if mark, _ := value.(string); mark == "NULL" || mark == `\N` {
				row.Values[name], o.Null = nil, append(o.Null, mark)
			}
		}
	}
	slices.Sort(o.Null)
	if o.Null = slices.Compact(o.Null); o.Null != nil {
		s.source.notes.add("Guessed: the text %s means null.", strings.Join(o.Null, " or "))
	}
}

// hasOnlyText reports whether a value holds no number, boolean or the like, at any depth.
func hasOnlyText(value any) bool {
	other := func(item any) bool { return !hasOnlyText(item) }
	switch v := value.(type) {
	case []any:
		return !slices.ContainsFunc(v, other)
	case map[string]any:
		return !slices.ContainsFunc(slices.Collect(maps.Values(v)), other)
	}
	return value == nil || graph.KindOf(value) == graph.KindString
}

// usable leaves out the fields whose names Neo4j refuses.
func (s *sample) usable(fields []*field, n *notes) []*field {
	return slices.DeleteFunc(fields, func(f *field) bool {
		err := cypher.CheckName(f.name)
		if err != nil {
			n.warn(s.source.options, "The field %.80q is left out: %v.", f.name, err)
		}
		return err != nil
	})
}

func (s *sample) addRoot() {
	s.root = &node{mapping: mapping{source: s.source.name}, label: s.labels.Take(labelFor(s.source.name))}
	s.nodes = append(s.nodes, s.root)
	fields := s.usable(fieldsOf(s.rows), &s.root.notes)
	s.onlyText = !slices.ContainsFunc(fields, func(f *field) bool { return s.source.options.Types[f.name] == "" && !hasOnlyText(f.values) })
	key := guessKey(fields, len(s.rows), s.root.label)
	for _, f := range key {
		s.root.key = append(s.root.key, s.bindTop(f))
	}
	if key == nil {
		s.root.notes.add("No field looks like a key, so each row makes a node, and so does each run. If you know a key, put it in the place of mode.")
	} else {
		s.root.notes.add("Guessed: the key, which differs in %s. Rows with one key become one node.", s.extent())
	}
	for _, f := range fields {
		if !slices.Contains(key, f) && (key == nil || !s.addNested(f)) {
			s.root.properties = append(s.root.properties, s.bindTop(f))
		}
	}
	s.shareFormat(&s.source.options.Decimal, "float")
	s.shareFormat(&s.source.options.DateFormat, "date")
	plain := len(s.nodes) == 1 && !slices.ContainsFunc(s.root.properties, func(b binding) bool { return b.kind != "" })
	ragged := slices.ContainsFunc(s.rows, func(row graph.Row) bool { return len(row.Values) != len(fields) })
	if s.root.all = ragged && plain && !s.whole; !s.root.all && !s.whole && (ragged || !plain) {
		s.root.notes.add("A field that first comes after the sample is not listed, and so not written.")
	}
}

// bindTop puts a field's type into the source's types, unless it needs a format of its own.
func (s *sample) bindTop(f *field) binding {
	b, o := s.bind(f, ""), &s.source.options
	if b.kind == "" || b.format != o.DateFormat && b.format != o.Decimal && b.format != "" {
		return b
	}
	return s.typeAtSource(b)
}

func (s *sample) typeAtSource(b binding) binding {
	o := &s.source.options
	if o.Types == nil {
		o.Types = map[string]string{}
	}
	const guessed = "Guessed: the types. A later value that does not fit its type is a bad row."
	if o.Types[b.field] = b.kind; !slices.Contains(s.source.notes, guessed) {
		s.source.notes.add(guessed)
	}
	return binding{property: b.property, field: b.field}
}

// shareFormat makes a format the source's option, if all the fields that it would apply to have that format.
func (s *sample) shareFormat(option *string, kind string) {
	formats := map[string]bool{}
	for _, typeName := range s.source.options.Types {
		if strings.Contains(typeName, kind) {
			return
		}
	}
	for _, b := range s.root.properties {
		if b.kind == kind {
			formats[b.format] = true
		}
	}
	for i, b := range s.root.properties {
		if b.kind == kind && len(formats) == 1 {
			*option, s.root.properties[i] = b.format, s.typeAtSource(b)
		}
	}
}

func (s *sample) bind(f *field, prefix string) binding {
	b, o := binding{property: f.name, field: prefix + f.name}, s.source.options
	if o.Types[b.field] != "" {
		return b
	}
	switch b.kind, b.format = f.guessType(s.onlyText, s.delimiter == ";", o); {
	case b.format != "":
	case b.kind == "float":
		b.format = o.Decimal
	case strings.Contains(b.kind, "date"):
		b.format = o.DateFormat
	}
	return b
}
