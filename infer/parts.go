package infer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/sources"
)

// glimpse is the start of a file or sheet, by which the parts of one table are told from other tables.
type glimpse struct {
	sources.Table
	// stem is the name without what numbers a part.
	stem string
	// fields are sorted, and header has them in order if the rows have fixed columns.
	fields, header []string
	// ids are the first values of the first column, if that is named like an id and they differ.
	ids map[string]bool
}

// partWord matches the words that number the parts of a table.
var partWord = regexp.MustCompile(`^(?:[qhwp]?\d+|part\d*|chunk\d*|sheet\d*|[0-9a-f]{4,}\d[0-9a-f]*|\d[0-9a-f]{3,}|[0-9a-f]{1,3}\d[0-9a-f]{2,}|snappy|` +
	`jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)$`)

// stemOf returns the last name in a path that says more than a part's number: orders, for orders/part-0001.
func stemOf(name string) string {
	for _, segment := range slices.Backward(strings.Split(name, "/")) {
		kept := slices.DeleteFunc(words(segment), partWord.MatchString)
		if len(kept) > 0 && !strings.Contains(segment, "=") {
			return strings.TrimRight(strings.Join(kept, "_"), "0123456789")
		}
	}
	return ""
}

func (d Data) glimpseOf(ctx context.Context, table sources.Table) (*glimpse, error) {
	const enough = 200
	o := d.Options
	o.Table, o.Types, o.Limit, o.Warn, o.Note = table.Table, nil, enough, nil, nil
	reader, err := d.Open(ctx, table.Location, o)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	g := &glimpse{Table: table, stem: stemOf(table.Name), ids: map[string]bool{}}
	fixed, ok := graph.As[graph.Table](reader)
	if ok {
		g.header = fixed.Columns()
	}
	fields, rows, idField := map[string]bool{}, 0, "id"
	if len(g.header) > 0 {
		idField = g.header[0]
	}
	for {
		row, err := reader.Next(ctx)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil && !errors.As(err, new(*graph.RowError)) {
			return nil, err
		}
		for name := range row.Values {
			fields[name] = true
		}
		if err == nil {
			g.ids[graph.Text(row.Values[idField])] = true
			rows++
		}
	}
	if len(g.ids) < rows || !slices.Contains(keyWords, lastOf(words(idField))) {
		g.ids = nil
	}
	for _, name := range g.header {
		fields[name] = true
	}
	g.fields = slices.Sorted(maps.Keys(fields))
	return g, nil
}

// continues reports whether a file is another part of a table. One header is enough for that, unless the names differ
// in more than a number and something says that they name different things.
func (g *glimpse) continues(table, all []*glimpse) bool {
	first := table[0]
	if g.header == nil && (first.header != nil || g.Table.Table != "") || g.header != nil && first.header == nil {
		return false // A collection is a table of its own.
	}
	if g.header == nil && g.stem == first.stem {
		return true
	}
	if !slices.Equal(g.fields, first.fields) {
		return false
	}
	if g.stem == first.stem {
		return true
	}
	sharesIDs := func(other *glimpse) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(g.ids)), func(id string) bool { return other.ids[id] })
	}
	return !slices.ContainsFunc(table, sharesIDs) && !g.isReferredTo(all) && !first.isReferredTo(all) && !g.isEdgeList()
}

// isReferredTo reports whether a column of another header is named after this table.
func (g *glimpse) isReferredTo(all []*glimpse) bool {
	name := strings.Join(noun(g.stem), "")
	return slices.ContainsFunc(all, func(other *glimpse) bool {
		return !slices.Equal(other.fields, g.fields) && slices.ContainsFunc(other.fields, func(field string) bool {
			return len(role(field)) < len(words(field)) && endsWith(role(field), name)
		})
	})
}

// isEdgeList reports whether the file starts with two ends and holds little else, so that its name is their relation.
func (g *glimpse) isEdgeList() bool {
	const mostColumns = 4
	isEnd := func(name string) bool {
		return len(role(name)) > 0 && len(role(name)) < len(words(name)) || hasAny(words(name), endpoints)
	}
	return len(g.header) >= 2 && len(g.header) <= mostColumns && g.ids == nil && isEnd(g.header[0]) && isEnd(g.header[1])
}

// gather returns the tables to read, each with its parts and its options.
func (d Data) gather(ctx context.Context, excluded *exclusions) ([]*dataTable, error) {
	if len(d.Tables) == 1 {
		t := &dataTable{name: path.Base("/" + d.Tables[0].Name), parts: d.Tables, options: d.Options}
		t.name = cmp.Or(stemOf(t.name), strings.Trim(t.name, "/"))
		return []*dataTable{t}, nil
	}
	var all []*glimpse
	for _, table := range d.Tables {
		if excluded.cover(table.Name, path.Base(table.Name), path.Base(table.Location), stemOf(table.Name)) {
			continue
		}
		g, err := d.glimpseOf(ctx, table)
		if err != nil {
			return nil, err
		}
		all = append(all, g)
	}
	var groups [][]*glimpse
	for _, g := range all {
		at := slices.IndexFunc(groups, func(table []*glimpse) bool { return g.continues(table, all) })
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], g)
	}
	var tables []*dataTable
	unused := maps.Clone(d.Options.Types)
	for _, group := range groups {
		t := d.tableOf(ctx, group)
		t.options.Types = typesFor(t.name, group, d.Options.Types, unused)
		tables = append(tables, t)
	}
	if len(unused) > 0 {
		return nil, graph.Usagef("a type is given for %q, which is no table's column", slices.Sorted(maps.Keys(unused))[0])
	}
	return tables, nil
}

func (d Data) tableOf(ctx context.Context, group []*glimpse) *dataTable {
	t := &dataTable{name: path.Base(group[0].Name), options: d.Options}
	for _, g := range group {
		t.parts = append(t.parts, g.Table)
	}
	if len(group) == 1 {
		if len(slices.DeleteFunc(words(t.name), partWord.MatchString)) == 0 {
			t.name = cmp.Or(group[0].stem, t.name)
		}
		return t
	}
	t.name = nameOfParts(group)
	t.notes.add("%d parts, from %s to %s, are one table.", len(group), group[0].Name, group[len(group)-1].Name)
	d.Options.Notef("%s: %s", t.name, t.notes[0])
	pattern := patternFor(ctx, t.parts)
	if pattern != "" {
		t.parts = []sources.Table{{Location: pattern}}
	}
	return t
}

// nameOfParts returns the words that the names of all parts share, or else what their key or their folder is called.
func nameOfParts(group []*glimpse) string {
	first := group[0]
	common := slices.DeleteFunc(words(first.stem), func(word string) bool {
		return slices.ContainsFunc(group, func(g *glimpse) bool { return !slices.Contains(words(g.stem), word) })
	})
	if len(common) == 0 && first.ids != nil && first.header != nil {
		common = role(first.header[0])
	}
	holder := first.Location
	if first.Table.Table == "" {
		holder, _ = filepath.Abs(filepath.Dir(strings.ReplaceAll(holder, "!", "/")))
	}
	return cmp.Or(strings.Join(common, "_"), sourceName(holder, sources.Options{}))
}

// patternFor returns one location for several files, or nothing. Where it can, that takes in later parts too.
func patternFor(ctx context.Context, parts []sources.Table) string {
	locations := each(parts, func(part sources.Table) string { return part.Location })
	slices.Sort(locations)
	start, finish := []rune(locations[0]), []rune(locations[0])
	for i, location := range locations {
		if parts[i].Table != "" || strings.ContainsAny(location, `*?[]{},\`) || strings.Contains(location, "://") && !filestore.InBucket(location) || strings.HasPrefix(location, "@") {
			return ""
		}
		for !strings.HasPrefix(location, string(start)) {
			start = start[:len(start)-1]
		}
		for !strings.HasSuffix(location, string(finish)) {
			finish = finish[1:]
		}
	}
	prefix, suffix := string(start), string(finish)
	for _, candidate := range []string{strings.TrimRight(prefix, "0123456789-") + "*" + strings.TrimLeft(suffix, "0123456789"), prefix + "*" + suffix} {
		if slices.Equal(glob(ctx, candidate), locations) {
			return candidate
		}
	}
	folder := prefix[:strings.LastIndexAny(prefix, "/!")+1]
	names := each(locations, func(location string) string { return location[len(folder):] })
	if strings.Contains(strings.Join(names, ""), "!") {
		return ""
	}
	return folder + "{" + strings.Join(names, ",") + "}"
}

// typesFor returns the types that apply to one table, and takes them out of unused.
func typesFor(table string, group []*glimpse, given, unused map[string]string) map[string]string {
	types := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		field, qualified := strings.CutPrefix(name, table+".")
		top, _, _ := strings.Cut(field, ".")
		isField := func(known string) bool { return strings.EqualFold(known, field) || known == top }
		if !slices.ContainsFunc(group, func(g *glimpse) bool { return slices.ContainsFunc(g.fields, isField) }) {
			continue
		}
		if qualified || types[field] == "" {
			types[field] = given[name]
		}
		delete(unused, name)
	}
	return types
}
