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
	"github.com/graphferry/graphferry/infer/internal/valueset"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

const (
	// queueSample is how many messages are read of a queue, which never ends, and queuePatience how long that may take.
	queueSample   = 1000
	queuePatience = 3 * time.Second
	// mostBadRows is how many bad rows end the reading of a table that has no good one.
	mostBadRows = 1000
)

// survey reads tables once, and keeps what is needed to prove their types, keys and references.
type survey struct {
	open    sources.Opener
	options sources.Options
	store   *valueset.Store
	tables  []*dataTable
	// columns counts those of all tables, at any depth.
	columns int
}

// dataTable is a table that declares nothing, so that all is learnt from its rows.
type dataTable struct {
	name string
	// parts are where its rows are. Their options are the table's, but for the sheet or collection.
	parts   []sources.Table
	options sources.Options
	sources []*source
	notes   notes
	// typedByUser are the names in the types that were given.
	typedByUser []string
	excluded    *exclusions

	rows *records
	// places counts the nested records.
	places   int
	bad      int64
	firstBad error
	// sampled says that there may be more rows than were read.
	sampled, isQueue bool
	// hasHeader says that all rows have the same columns, and delimiter what stands between them, if they are text.
	hasHeader       bool
	delimiter       string
	isXML, onlyText bool
	nullMarks       []string
}

func (s *survey) readTable(ctx context.Context, t *dataTable) error {
	t.rows = &records{table: t, name: t.name, byName: map[string]*column{}}
	t.typedByUser = slices.Collect(maps.Keys(t.options.Types))
	for _, part := range t.parts {
		o := t.options
		o.Table = part.Table
		reader, err := s.open(ctx, part.Location, o)
		if err != nil {
			return err
		}
		err = s.readPart(ctx, t, reader)
		if err := errors.Join(err, reader.Close(), s.store.Err()); err != nil {
			return err
		}
	}
	t.finish()
	return nil
}

func (s *survey) readPart(ctx context.Context, t *dataTable, reader graph.RowReader) error {
	header, hasHeader := graph.As[graph.Table](reader)
	t.hasHeader, t.delimiter = hasHeader, shape.Detected(reader, sources.Text{}).Delimiter
	if hasHeader {
		s.addColumns(t.rows, header.Columns())
	}
	waiting, most := ctx, t.options.Limit
	_, t.isQueue = graph.As[graph.Queue](reader)
	if t.isQueue {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(ctx, queuePatience)
		defer cancel()
		most = cmp.Or(most, queueSample)
	}
	_, isTopic := graph.As[topiclog.Topic](reader)
	t.isQueue = t.isQueue || isTopic // A job gets each of its messages once too, but it has an end.
	for read := int64(0); (most == 0 || read < most) && (t.rows.count > 0 || t.bad < mostBadRows); read++ {
		row, err := reader.Next(waiting)
		switch {
		case err == nil:
			s.addRow(t, row)
		case errors.As(err, new(*graph.RowError)):
			t.bad++
			t.firstBad = cmp.Or(t.firstBad, err)
		case errors.Is(err, io.EOF):
			return nil
		case waiting.Err() != nil:
			t.sampled = true
			return ctx.Err()
		default:
			return err
		}
	}
	t.sampled = true
	return nil
}

func (s *survey) addRow(t *dataTable, row graph.Row) {
	if t.rows.count == 0 {
		t.begin(row)
	}
	if t.delimiter != "" && t.options.Null == nil {
		t.clearNullMarks(row)
	}
	s.addRecord(t.rows, row, 0)
}

// begin learns from the first row what the table is.
func (t *dataTable) begin(row graph.Row) {
	t.name = cmp.Or(t.name, sourceName(row.Origin.Source, t.options))
	tag, hasTag := row.Values[xmlTag].(string)
	t.isXML = hasTag && !t.hasHeader && (t.options.Format == "xml" || !strings.Contains(strings.ToLower(row.Origin.Source), "json")) && t.parts[0].Table == ""
	t.rows.name = t.name
	if t.isXML {
		t.rows.tag = tag
	}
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

// clearNullMarks takes out the marks that database tools write for null in CSV.
func (t *dataTable) clearNullMarks(row graph.Row) {
	for _, name := range row.Columns {
		mark, _ := row.Values[name].(string)
		if mark != "NULL" && mark != `\N` {
			continue
		}
		row.Values[name] = nil
		if !slices.Contains(t.nullMarks, mark) {
			t.nullMarks = append(t.nullMarks, mark)
		}
	}
}

func (t *dataTable) finish() {
	if t.nullMarks != nil {
		t.options.Null = slices.Sorted(slices.Values(t.nullMarks))
		t.notes.add("Guessed: the text %s means null.", strings.Join(t.options.Null, " or "))
		t.options.Notef("%s: the text %s is read as null; --null names other marks", t.name, strings.Join(t.options.Null, " or "))
	}
	if t.bad > 0 {
		t.notes.warn(t.options, "%s has bad rows, %d in all, which were not looked at. The first: %v", t.name, t.bad, t.firstBad)
	}
	t.rows.tidy()
	for _, r := range t.rows.family() {
		r.columns = slices.DeleteFunc(r.columns, t.leavesOut)
	}
	t.guessTypes()
}

// leavesOut reports whether a column is excluded, is the tag that the label holds, or has a name that Neo4j refuses.
func (t *dataTable) leavesOut(c *column) bool {
	r := c.owner
	if r.tag != "" && c.name == xmlTag && c.plain.all().Distinct == 1 {
		r.name = r.tag
		return true
	}
	err := cypher.CheckName(c.name)
	if err != nil {
		r.notes.warn(t.options, "The field %.80q is left out: %v.", c.name, err)
	}
	if !t.excluded.coverColumn(r.String(), c.name) {
		return err != nil
	}
	c.censorHolders()
	return true
}

// censorHolders keeps the fields around an excluded column from being written whole.
func (c *column) censorHolders() {
	holder := c.owner.holder
	if c.element != nil {
		holder = c.element.holder
	}
	for ; holder != nil && !holder.censored; holder = holder.owner.holder {
		holder.censored = true
		if !holder.holdsOnlyObjects() {
			holder.owner.notes.warn(c.owner.table.options, "The plain values beside the objects in %s are left out too, since %s is excluded.", holder, c)
		}
	}
}

// extent says which of some records were read.
func (r *records) extent() string {
	what := "rows"
	if r.holder != nil {
		what = "objects"
	}
	switch {
	case r.count == 1:
		return "one " + singular(what)
	case r.table.sampled:
		return fmt.Sprintf("the first %d %s", r.count, what)
	}
	return fmt.Sprintf("all %d %s", r.count, what)
}
