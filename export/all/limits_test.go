package all_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

func wideNode(properties int, value any) *graph.Node {
	node := &graph.Node{ID: "wide", Properties: props{}}
	for i := range properties {
		node.Properties[fmt.Sprint("p", i)] = value
	}
	return node
}

// wantLimit requires that a file is refused with its name and a flag under the tight limits, and read under the wide.
func wantLimit(t *testing.T, path, flag string, tight, wide sources.Limits) {
	t.Helper()
	if err := readWith(t, path, sources.Options{Limits: tight}).err; err == nil || !strings.Contains(err.Error(), flag) || !strings.Contains(err.Error(), path) {
		t.Errorf("%s: got %v, want an error with its name and %s", path, err, flag)
	}
	if err := readWith(t, path, sources.Options{Limits: wide}).err; err != nil {
		t.Errorf("with %s raised: %v", flag, err)
	}
}

func TestLimitsOnColumnsAndRecordSize(t *testing.T) {
	for _, format := range readableFormats() {
		path := exported(t, format, format, []graph.Element{wideNode(100, strings.Repeat("x", 10_000))})
		wantLimit(t, path, "--max-columns", sources.Limits{MaxColumns: 90}, sources.Limits{MaxColumns: 110})
		if format != "parquet" { // Its limit is on a page, which holds one column.
			wantLimit(t, path, "--max-record-size", sources.Limits{MaxRecordSize: 300_000}, sources.Limits{MaxRecordSize: 2_000_000})
		}
	}
	long := `"` + strings.Repeat("x", 200_000) + `"`
	path := testfiles.Write(t, "apoc.json", `[{"type":"node","id":`+long+`,"labels":[`+long+`],"properties":{"a":`+long+`,"b":1}}]`)
	wantLimit(t, path, "--max-record-size", sources.Limits{MaxRecordSize: 250_000}, sources.Limits{})
	wantLimit(t, path, "--max-columns", sources.Limits{MaxColumns: 1}, sources.Limits{})
}

func TestManyTinyValuesMeetTheLimitOnARecord(t *testing.T) {
	list := slices.Repeat([]any{int64(0)}, 600_000)
	paths := []string{
		testfiles.Write(t, "labels.geoff", "(a"+strings.Repeat(":A", len(list))+")"),
		testfiles.Write(t, "labels.graphml", `<graphml><node id="a" labels="`+strings.Repeat(":A", len(list))+`"/></graphml>`),
		testfiles.Write(t, "labels.gexf", `<gexf><node id="a"><attvalue for="labels" value="`+strings.Repeat(":A", len(list))+`"/></node></gexf>`),
		testfiles.Write(t, "path.geoff", "(a)"+strings.Repeat("-[:R]->(a)", 110_000)),
	}
	for _, format := range []string{"admin-csv", "cypher", "geoff", "graphml", "jsonl"} {
		paths = append(paths, exported(t, format, format, []graph.Element{&graph.Node{ID: "1", Properties: props{"p": list}}}))
	}
	tight := sources.Limits{MaxRecordSize: 4_000_000}
	for _, path := range paths {
		wantLimit(t, path, "in memory; --max-record-size", tight, sources.Limits{})
	}
	path := filepath.Join(t.TempDir(), "bytes.cypher")
	_, err := write(t, path, all.Options{Warn: ignore}, []graph.Element{&graph.Node{ID: "1", Properties: props{"p": make([]byte, len(list))}}})
	check(t, err)
	check(t, readWith(t, path, sources.Options{Limits: tight}).err)
}

func TestLimitOnNesting(t *testing.T) {
	nested := func(open, closed string) string { return strings.Repeat(open, 1100) + strings.Repeat(closed, 1100) }
	for name, content := range map[string]string{
		"g.graphml": "<graphml>" + nested("<x>", "</x>") + "</graphml>",
		"g.gexf":    "<gexf>" + nested("<x>", "</x>") + "</gexf>",
		"g.json":    `{"type":"node","id":1,"properties":{"p":` + nested("[", "]") + "}}",
		"g.geoff":   "(a {p:" + nested("[", "]") + "})",
	} {
		wantLimit(t, testfiles.Write(t, name, content), "--max-depth", sources.Limits{}, sources.Limits{MaxDepth: 1200})
	}
}

func TestEntitiesDoNotExpandWithoutEnd(t *testing.T) {
	entities := `<!ENTITY e0 "xxxxxxxxxx">`
	for i := range 12 {
		entities += fmt.Sprintf(`<!ENTITY e%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&e%d;", i), 10))
	}
	for _, root := range []string{"graphml", "gexf"} {
		path := testfiles.Write(t, "g", fmt.Sprintf(`<!DOCTYPE %[1]s [%[2]s]><%[1]s><graph><node id="&e12;"/></graph></%[1]s>`, root, entities))
		if err := readWith(t, path, noOptions).err; err == nil || !strings.Contains(err.Error(), "entities") {
			t.Errorf("%s: got %v", root, err)
		}
	}
}

func TestOneWideNodeDoesNotWidenTheOthers(t *testing.T) {
	const count = 3000
	elements := []graph.Element{}
	for i := range count {
		if i == count/2 {
			elements = append(elements, wideNode(count, true))
		}
		elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Properties: props{"p999": true}})
	}
	for _, format := range []string{"admin-csv", "cypher"} {
		path, size := exported(t, format, "g", elements), 0
		eachFile(t, path, func(_, content string) string {
			size += len(content)
			return content
		})
		if size > 100*count {
			t.Errorf("%s takes %d bytes", format, size)
		}
		graphtest.Equal(t, read(t, path), elements)
	}
}
