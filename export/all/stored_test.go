package all_test

import (
	"flag"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

var store = flag.Bool("store", false, "write the files that fixtures/formats lacks; those that it has never change")

type props = map[string]any

// plainGraph is what every format holds. Its text fits Windows-1252.
func plainGraph() []graph.Element {
	return []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"Port", "Café"}, Properties: props{"name": "Tórshavn – €", "berths": int64(4), "label": "<a> & \"b\""}},
		&graph.Node{ID: "2", Labels: []string{"Port"}, Properties: props{"name": "Oban", "open all year": true}},
		&graph.Relationship{Type: "SAILS_TO", Start: "1", End: "2", Properties: props{"hours": 2.5}},
	}
}

// richGraph has each kind of value, and each case for which a format has a spelling of its own.
func richGraph(t *testing.T) []graph.Element {
	values := props{
		"berths": "many", "size": math.Inf(-1), "_id": "mine", "bytes": []byte{0, 255}, "bell": "\a\n",
		"mixed": []any{1.5, 2.0}, "home": graph.Point{SRID: graph.WGS84, X: -5.47, Y: 56.41},
	}
	for kind, text := range map[graph.Kind]string{
		graph.KindDate: "1911-05-01", graph.KindLocalTime: "09:30:00.000000001", graph.KindTime: "09:30:00+01:00",
		graph.KindLocalDateTime: "2024-02-29T09:30:00", graph.KindDateTime: "2024-02-29T09:30:00+01:00[Europe/Vienna]", graph.KindDuration: "P1M2DT3.5S",
	} {
		value, err := graph.Parse(kind, text)
		check(t, err)
		values[kind.String()] = value
	}
	return append(plainGraph(),
		&graph.Node{ID: "3", Labels: []string{"a:b"}, Properties: values},
		&graph.Node{ID: "4", Labels: []string{"a:b"}, Properties: props{"mixed": []any{values["date"]}}},
		&graph.Relationship{Type: "SAILS_TO", Start: "1", End: "2"},
		&graph.SchemaRule{Name: "port_name", Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"name"}},
		&graph.SchemaRule{
			Name: "notes", Kind: graph.FulltextIndex, OnRelationships: true, Tokens: []string{"SAILS_TO"}, Properties: []string{"note"},
			Config: props{"fulltext.analyzer": "english"},
		},
	)
}

var storedFiles = map[string]all.Options{
	"graph.cypher": {}, "plain.cypher": {Dialect: "plain"}, "merge.cypher": {Merge: true},
	"graph.graphml": {}, "gephi.graphml": {Dialect: "gephi"}, "graph.gexf": {}, "graph.geoff": {}, "graph.jsonl": {},
	"admin-csv": {Format: "admin-csv"}, "parquet": {Format: "parquet"},
}

func TestFilesOfVersion1OpenWhole(t *testing.T) {
	var formats []string
	for name, o := range storedFiles {
		path, want := testfiles.Fixture(t, "formats/1/"+name), richGraph(t)
		if name == "graph.gexf" || name == "graph.geoff" {
			want = plainGraph()
		}
		if _, missing := os.Stat(path); *store && missing != nil {
			o.Warn = ignore
			_, err := write(t, path, o, want)
			check(t, err)
		}
		got := readWith(t, path, noOptions)
		check(t, got.err)
		if missing, extra := graphtest.Differences(got.elements, want); len(missing)+len(extra)+len(got.warnings) > 0 {
			t.Errorf("%s lacks %q, adds %q and warns %q", name, missing, extra, got.warnings)
		}
		formats = append(formats, got.format)
	}
	if slices.Sort(formats); !slices.Equal(slices.Compact(formats), readableFormats()) {
		t.Errorf("the stored files are of the formats %v, want %v", formats, readableFormats())
	}
}

func TestANewerVersionIsRefused(t *testing.T) {
	version := regexp.MustCompile(`("version": ?|, version |gf:format="|graphferry geoff )1`)
	for name := range storedFiles {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(testfiles.Fixture(t, "formats/1"))))
		path := filepath.Join(dir, name)
		eachFile(t, path, func(file, content string) string {
			if filepath.Ext(file) == ".parquet" {
				return content
			}
			return version.ReplaceAllString(content, "${1}2")
		})
		if err := readWith(t, path, noOptions).err; err == nil || !strings.Contains(err.Error(), "version 2") || !strings.Contains(err.Error(), "upgrade graphferry") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// eachFile rewrites a file, or each file of a folder.
func eachFile(t *testing.T, path string, change func(file, content string) string) {
	t.Helper()
	check(t, filepath.WalkDir(path, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return os.WriteFile(file, []byte(change(file, testfiles.Read(t, file))), 0o644)
	}))
}
