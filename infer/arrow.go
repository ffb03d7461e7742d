package infer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// arrowFormat is the format that makes a file a model, whatever it holds.
const arrowFormat = "neo4j-arrow"

// arrowModel is a graph model of neo4j_arrow.
type arrowModel struct {
	Name  string       `json:"name"`
	Nodes []arrowEntry `json:"nodes"`
	Edges []arrowEntry `json:"edges"`
	// fault is why a file that should be a model is not one.
	fault error
}

// arrowEntry describes nodes or edges.
type arrowEntry struct {
	// Source is a regular expression for the start of a file's address, or a table's name.
	Source      string `json:"source"`
	Label       string `json:"label"`
	LabelField  string `json:"label_field"`
	KeyField    string `json:"key_field"`
	Type        string `json:"type"`
	TypeField   string `json:"type_field"`
	SourceField string `json:"source_field"`
	TargetField string `json:"target_field"`
	// Properties maps fields to the names of their properties.
	Properties map[string]string `json:"properties"`
}

// readArrowModel returns nil for a location that is something else.
func readArrowModel(location string, o sources.Options) *arrowModel {
	const largestModel = 1 << 20
	info, err := os.Stat(location)
	if o.Format != arrowFormat && (o.Format != "" || o.Path != "" || err != nil || !info.Mode().IsRegular() || info.Size() > largestModel) {
		return nil
	}
	content, err := textenc.ReadFile(location, nil)
	model := &arrowModel{fault: err}
	if err == nil {
		model.fault = json.Unmarshal([]byte(content), model)
	}
	spoiled := model.fault != nil && strings.Contains(content, `"key_field"`) && strings.Contains(content, `"nodes"`)
	if o.Format == arrowFormat || spoiled || slices.ContainsFunc(model.Nodes, func(e arrowEntry) bool { return e.Source != "" && e.KeyField != "" }) {
		return model
	}
	return nil
}

func (m *arrowModel) check() error {
	faults := []error{m.fault}
	if m.fault == nil && len(m.Nodes) == 0 {
		faults = append(faults, errors.New("it has no nodes"))
	}
	for i, e := range m.Nodes {
		if e.Source == "" || e.KeyField == "" || (e.Label == "") == (e.LabelField == "") {
			faults = append(faults, fmt.Errorf("node %d needs source, key_field, and one of label and label_field", i+1))
		}
	}
	for i, e := range m.Edges {
		if e.Source == "" || e.SourceField == "" || e.TargetField == "" || (e.Type == "") == (e.TypeField == "") {
			faults = append(faults, fmt.Errorf("edge %d needs source, source_field, target_field, and one of type and type_field", i+1))
		}
	}
	return errors.Join(faults...)
}

func fromArrowModel(m *arrowModel, file string, o sources.Options) (*draft, error) {
	given, found := option.FirstSet(&o, "format")
	if found {
		return nil, graph.Usagef("--%s does not apply to a neo4j_arrow model", given.Flag())
	}
	if err := m.check(); err != nil {
		return nil, fmt.Errorf("%s is not a valid neo4j_arrow model: %w", file, err)
	}
	d := &draft{}
	d.notes.add("A job for the neo4j_arrow model %q, written by graphferry infer. It reads Parquet files from the model's folder.", m.Name)
	files := newArrowFiles(filepath.Dir(file), d, o)
	ends, ownLabels := m.ends()
	if !ownLabels {
		d.notes.add("The model's edges name nodes by id alone, so ids must differ across all node files. " +
			"Every node gets the label Node, under which they are looked up, beside its own.")
	}
	for i, e := range m.Nodes {
		for _, source := range files.sourcesFor(m.Nodes, i) {
			n := &node{mapping: mapping{source: source, properties: e.bindings()}, label: e.Label, key: same(e.KeyField)}
			if !ownLabels {
				n.label, n.key, n.extraLabels = "Node", []binding{{property: "nodeId", field: e.KeyField}}, []name{{e.Label, e.LabelField}}
			}
			d.nodes = append(d.nodes, n)
		}
	}
	for i, e := range m.Edges {
		for _, source := range files.sourcesFor(m.Edges, i) {
			r := &relationship{mapping: mapping{source: source, properties: e.bindings()}, kind: name{e.Type, e.TypeField}, start: ends[i][0], end: ends[i][1]}
			d.relationships = append(d.relationships, r)
		}
	}
	if len(m.Edges) > 0 {
		d.notes.add("Edges of one type between the same nodes become one relationship. To keep them apart, give the mapping a key, or mode: create.")
	}
	return d, nil
}

func (e arrowEntry) bindings() (bindings []binding) {
	for _, field := range slices.Sorted(maps.Keys(e.Properties)) {
		bindings = append(bindings, binding{property: cmp.Or(e.Properties[field], field), field: field})
	}
	return bindings
}

// ends returns the ends of each edge. They have the nodes' own labels if the model's names show each of them.
func (m *arrowModel) ends() (ends [][2]end, ownLabels bool) {
	ownLabels = !slices.ContainsFunc(m.Nodes, func(n arrowEntry) bool { return n.Label == "" })
	for _, e := range m.Edges {
		ownLabels = ownLabels && m.nodeFor(e, e.SourceField) != nil && m.nodeFor(e, e.TargetField) != nil
	}
	for _, e := range m.Edges {
		var pair [2]end
		for i, field := range []string{e.SourceField, e.TargetField} {
			label, property := "Node", "nodeId"
			n := m.nodeFor(e, field)
			if ownLabels {
				label, property = n.Label, n.KeyField
			}
			pair[i] = end{label: label, key: []binding{{property: property, field: field}}}
		}
		ends = append(ends, pair)
	}
	return ends, ownLabels
}

// nodeFor returns the one kind of node that a field of an edge can mean, or nil.
func (m *arrowModel) nodeFor(edge arrowEntry, field string) *arrowEntry {
	for _, fits := range []func(n arrowEntry) bool{
		func(arrowEntry) bool { return true },
		func(n arrowEntry) bool { return n.Source == edge.Source && n.KeyField == field },
		func(n arrowEntry) bool { return n.KeyField == field },
		func(n arrowEntry) bool {
			return strings.HasSuffix("_"+upperSnake(role(field)), "_"+upperSnake(words(n.Label)))
		},
	} {
		found := slices.DeleteFunc(slices.Clone(m.Nodes), func(n arrowEntry) bool { return !fits(n) })
		differs := func(n arrowEntry) bool { return n.Label != found[0].Label || n.KeyField != found[0].KeyField }
		if len(found) > 0 && !slices.ContainsFunc(found, differs) {
			return &found[0]
		}
	}
	return nil
}

// arrowFiles finds the Parquet files that a model's patterns mean, in and below its folder.
type arrowFiles struct {
	dir string
	// paths have slashes and start at dir.
	paths []string
	draft *draft
	names sqldb.Names
	o     sources.Options
}

func newArrowFiles(dir string, d *draft, o sources.Options) *arrowFiles {
	const deepest = 4
	files := &arrowFiles{dir: dir, draft: d, names: sqldb.Names{}, o: o}
	// What can't be listed is reported as a pattern with no files.
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && strings.Count(name, "/") >= deepest {
			return fs.SkipDir
		}
		if err == nil && !entry.IsDir() && strings.HasSuffix(name, ".parquet") {
			files.paths = append(files.paths, name)
		}
		return nil
	})
	return files
}

var (
	bucket   = regexp.MustCompile(`^\^?(?:\w+://[^/]*/|(?:\.\*)?/)?`)
	wildcard = regexp.MustCompile(`(?:\.|\\[dw]|\[[^\]]*\]|\([^)]*\))(?:[*+?]|\{[\d,]*\})|\\[dw]|\[[^\]]*\]|\([^)]*\)`)
)

// matches reports whether a pattern fits a file, whichever folders of the bucket were copied along with it.
func matches(source, file string) bool {
	for pattern, more := bucket.ReplaceAllString(source, ""), true; more && pattern != ""; {
		compiled, err := regexp.Compile(`(?:^|/)(?:` + pattern + `)`)
		if err == nil && compiled.MatchString(file) || strings.HasPrefix(file, pattern) {
			return true
		}
		_, pattern, more = strings.Cut(pattern, "/")
		if wildcard.FindString(pattern) != "" && strings.HasPrefix(pattern, wildcard.FindString(pattern)) {
			break // What is left would fit any file.
		}
	}
	return false
}

// globFor returns the glob that is closest to a pattern.
func globFor(source string) string {
	glob := wildcard.ReplaceAllString(strings.TrimSuffix(bucket.ReplaceAllString(source, ""), "$"), "*")
	glob = strings.ReplaceAll(glob, `\`, "")
	if !strings.HasSuffix(glob, "parquet") {
		glob = strings.TrimSuffix(glob, "*") + "*.parquet"
	}
	return glob
}

// sourcesFor returns the sources of one entry, and adds those that are new. As in neo4j_arrow, a file belongs to the
// first pattern that fits it. A glob names the files if it finds just them.
func (f *arrowFiles) sourcesFor(entries []arrowEntry, i int) (names []string) {
	pattern := entries[i].Source
	locations := slices.DeleteFunc(slices.Clone(f.paths), func(file string) bool {
		first := slices.IndexFunc(entries, func(e arrowEntry) bool { return matches(e.Source, file) })
		return first < 0 || entries[first].Source != pattern
	})
	glob := globFor(pattern)
	if len(locations) == 0 {
		f.o.Warnf("no Parquet file in %s fits the model's source %q; put the files there, or mend the job's location", f.dir, pattern)
		locations = []string{glob}
	}
	for _, candidate := range []string{glob, path.Join(path.Dir(locations[0]), path.Base(glob)), path.Join(path.Dir(locations[0]), "*.parquet")} {
		found, _ := fs.Glob(os.DirFS(f.dir), candidate)
		if len(locations) > 1 && slices.Equal(found, locations) {
			locations = []string{candidate}
		}
	}
	for _, location := range locations {
		public := literal(filepath.Join(f.dir, location))
		at := slices.IndexFunc(f.draft.sources, func(s *source) bool { return s.location == public })
		if at < 0 {
			name := cmp.Or(strings.Join(words(strings.TrimSuffix(glob, "parquet")), "_"), "rows")
			s := &source{name: f.names.Take(name), location: public, notes: notes{"The model's " + pattern}}
			at, f.draft.sources = len(f.draft.sources), append(f.draft.sources, s)
		}
		names = append(names, f.draft.sources[at].name)
	}
	return names
}
