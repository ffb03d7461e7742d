package location

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// nullPartition is the value that stands for null in a partition's name.
const nullPartition = "__HIVE_DEFAULT_PARTITION__"

// partition is a column whose value is in the name of a folder, as key=value.
type partition struct {
	key   string
	value any
}

// partitionsOf returns those of the folders in a file's path, with their values as text.
func partitionsOf(path string) (found []partition) {
	for folder := range strings.SplitSeq(filepath.ToSlash(filepath.Dir(path)), "/") {
		key, text, ok := strings.Cut(folder, "=")
		if !ok || key == "" {
			continue
		}
		p := partition{key: unescaped(key)}
		if text != nullPartition {
			p.value = unescaped(text)
		}
		found = slices.DeleteFunc(found, func(outer partition) bool { return outer.key == p.key })
		found = append(found, p)
	}
	return found
}

func unescaped(text string) string {
	plain, err := url.PathUnescape(text)
	if err != nil {
		return text
	}
	return plain
}

// partitionKinds returns the kind that all of a key's values have, for each key.
func partitionKinds(paths []string) map[string]graph.Kind {
	kinds := map[string]graph.Kind{}
	for _, path := range paths {
		for _, p := range partitionsOf(path) {
			text, ok := p.value.(string)
			if !ok {
				continue
			}
			kind := kindOfText(text)
			earlier, seen := kinds[p.key]
			if seen && earlier != kind {
				kind = graph.KindString
			}
			kinds[p.key] = kind
		}
	}
	return kinds
}

// kindOfText returns the kind whose standard form a text is, so that 007 stays text.
func kindOfText(text string) graph.Kind {
	for _, kind := range []graph.Kind{graph.KindInteger, graph.KindDate, graph.KindBoolean} {
		value, err := graph.Parse(kind, text)
		if err == nil && graph.Text(value) == text {
			return kind
		}
	}
	return graph.KindString
}

// parts makes one table of the files of a folder or a pattern.
type parts struct {
	options sources.Options
	// kinds are those of the partitions. They are known only where all the files are known ahead.
	kinds map[string]graph.Kind
	// isFolder is set if the user has not said that the files belong together.
	isFolder bool

	// first is the first file that has columns, and columns are its.
	first         string
	columns       []string
	noted, warned bool
}

// join returns the reader of a part, with the part's partitions as further columns.
func (t *parts) join(reader graph.RowReader, s *Stream) graph.RowReader {
	partitions := partitionsOf(s.filename)
	table, isTable := reader.(graph.Table)
	if isTable {
		t.compare(s.Name, table.Columns())
		partitions = slices.DeleteFunc(partitions, func(p partition) bool { return slices.Contains(table.Columns(), p.key) })
	}
	if len(partitions) == 0 {
		return reader
	}
	// The cells of CSV are text until the user gives them types, and so are its partitions.
	_, isText := reader.(interface{ Delimiter() string })
	if !isText {
		t.giveKinds(partitions)
	}
	t.note(s.Name, partitions)
	joined := &partitioned{RowReader: reader, partitions: partitions}
	if isTable {
		return partitionedTable{joined, table}
	}
	return joined
}

func (t *parts) giveKinds(partitions []partition) {
	for i, p := range partitions {
		text, isText := p.value.(string)
		kind, known := t.kinds[p.key]
		if isText && known && kindOfText(text) == kind {
			partitions[i].value, _ = graph.Parse(kind, text) // It has just been parsed.
		}
	}
}

func (t *parts) note(name string, partitions []partition) {
	if t.noted {
		return
	}
	t.noted = true
	var columns []string
	for _, p := range partitions {
		columns = append(columns, strconv.Quote(p.key))
	}
	t.options.Notef("%s: the folders' names give each part the columns %s", name, strings.Join(columns, ", "))
}

// compare warns once if the parts of a folder differ in their columns.
func (t *parts) compare(name string, columns []string) {
	if !t.isFolder || t.warned || len(columns) == 0 {
		return
	}
	sorted := slices.Sorted(slices.Values(columns))
	if t.first == "" {
		t.first, t.columns = name, sorted
	}
	if !slices.Equal(sorted, t.columns) {
		t.warned = true
		t.options.Warnf("the parts differ in their columns: %s has %s, and %s has %s",
			t.first, some(t.columns), name, some(sorted))
	}
}

// partitioned adds partitions to each row that has no field of that name.
type partitioned struct {
	graph.RowReader
	partitions []partition
	// own is the order of fields that the reader gave last, and all is that with the partitions.
	own, all []string
}

func (r *partitioned) Unwrap() graph.RowReader { return r.RowReader }

func (r *partitioned) Next(ctx context.Context) (graph.Row, error) {
	row, err := r.RowReader.Next(ctx)
	bad, isBad := errors.AsType[*graph.RowError](err)
	if err == nil {
		r.extend(&row)
	} else if isBad {
		r.extend(&bad.Row)
	}
	return row, err
}

func (r *partitioned) extend(row *graph.Row) {
	if row.Values == nil {
		row.Values = map[string]any{}
	}
	for _, p := range r.partitions {
		_, has := row.Values[p.key]
		if !has {
			row.Values[p.key] = p.value
		}
	}
	row.Columns = r.withPartitions(row.Columns)
}

func (r *partitioned) withPartitions(columns []string) []string {
	if len(columns) == 0 {
		return nil
	}
	if len(columns) == len(r.own) && &columns[0] == &r.own[0] {
		return r.all
	}
	r.own, r.all = columns, slices.Clone(columns)
	for _, p := range r.partitions {
		if !slices.Contains(r.all, p.key) {
			r.all = append(r.all, p.key)
		}
	}
	return r.all
}

// partitionedTable is a [graph.Table], as the reader within it is.
type partitionedTable struct {
	*partitioned
	table graph.Table
}

func (t partitionedTable) Columns() []string { return t.withPartitions(t.table.Columns()) }
