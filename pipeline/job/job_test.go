package job_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline/job"
)

const everything = `version: 1
name: shop
sources:
  people:
    location: data/people.csv
    types: {id: integer, tags: 'string[]'}
    null: [NULL, '', 007]
    max_record_size: 2MB
    no_header: true
  orders:
    location: https://shop.example/orders
    header: {Accept: application/json}
    cursor: updated
    overlap: 5m
nodes:
  - &person
    source: people
    label: Person
    extra_labels: [Customer, {field: kind}]
    key: [tenant, id]
    properties: [name, address.city, id]
    delete: missing
    time_tree: {field: born, timezone: Europe/Vienna}
  - <<: *person
    label: Account
    properties: all
relationships:
  - source: orders
    each: lines
    where: item.count > 0
    type: {expr: upper(verb)}
    start: {label: Person, key: {id: buyer, tenant: {value: 1}}}
    end: {label: Product, key: [item.sku], missing: create}
    properties:
      day: {field: at, type: date, default: 2024-01-31}
queries:
  - {source: orders, cypher: RETURN row}
before: RETURN 1
after: [RETURN 2, RETURN 3]
`

func parse(t *testing.T, text string) *job.Job {
	t.Helper()
	j, err := job.Parse([]byte(text), "job.yaml", "jobs")
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func problems(t *testing.T, text string) job.Problems {
	t.Helper()
	_, err := job.Parse([]byte(text), "job.yaml", ".")
	found, ok := errors.AsType[job.Problems](err)
	if !ok || !errors.As(err, new(*graph.UsageError)) {
		t.Fatalf("got %v, want a usage error with problems, for\n%s", err, text)
	}
	return found
}

func TestParseReadsEveryKey(t *testing.T) {
	j := parse(t, everything)
	people, orders, person, bought := j.Sources["people"], j.Sources["orders"], j.Nodes[0], j.Relationships[0]
	names, known := job.PropertyNames(&person.Mapping)
	_, allKnown := job.PropertyNames(&j.Nodes[1].Mapping)
	label, isStatic := j.Nodes[1].Label.Static()
	_, typeIsStatic := bought.Type.Static()
	for i, pair := range [][2]any{
		{j.Name, "shop"},
		{people.Location, "jobs" + string(filepath.Separator) + "data/people.csv"},
		{people.Types, map[string]string{"id": "integer", "tags": "string[]"}},
		{people.Null, []string{"NULL", "", "007"}},
		{[]any{people.MaxRecordSize, people.NoHeader}, []any{int64(2_000_000), true}},
		{orders.Header, []string{"Accept: application/json"}},
		{orders.Overlap, job.Overlap{Duration: 5 * time.Minute}},
		{person.KeyNames(), []string{"id", "tenant"}},
		{[]any{names, known, allKnown}, []any{[]string{"address_city", "name"}, true, false}},
		{[]any{label, isStatic, typeIsStatic}, []any{"Account", true, false}},
		{[]any{person.Mode, person.Delete, bought.Delete}, []any{job.ModeMerge, job.DeleteMissing, job.DeleteNothing}},
		{[]any{person.TimeTree.Depth(), person.TimeTree.Field.Field}, []any{3, "born"}},
		{[]any{bought.Start.Missing, bought.End.Missing}, []any{job.MissingReject, job.MissingCreate}},
		{bought.End.KeyNames(), []string{"sku"}},
		{bought.Start.Key[1].Value.Constant, int64(1)},
		{bought.Properties.List[0].Value.Default, graph.Date{Year: 2024, Month: 1, Day: 31}},
		{[]string{bought.At.String(), bought.WhereAt.String()}, []string{"job.yaml:28", "job.yaml:30"}},
		{[]any{j.Queries[0].Cypher, j.Before, j.After}, []any{"RETURN row", []string{"RETURN 1"}, []string{"RETURN 2", "RETURN 3"}}},
	} {
		if diff := cmp.Diff(pair[1], pair[0]); diff != "" {
			t.Errorf("case %d (-want +got):\n%s", i, diff)
		}
	}
}

func TestEachSlipIsOneProblemOnItsLine(t *testing.T) {
	for _, c := range []struct {
		old, new string
		line     int
		want     string
	}{
		{"version: 1", "version: 2\nnovelty: 1", 1, "needs a newer graphferry"},
		{"version: 1\n", "", 1, "needs version"},
		{"name: shop", "name: shop\nname: other", 3, "twice"},
		{"    location: data", "    loaction: data", 5, `did you mean "location"`},
		{"id: integer", "id: int32", 6, "int32"},
		{"'string[]'", "string[]", 6, "quote text"},
		{"    delete: missing", "   delete: missing", 22, "not valid YAML"},
		{"    each: lines", "\teach: lines", 29, "not tabs"},
		{"*person", "*nobody", 24, "nobody"},
		{"version: 1", "version:\u00a01", 2, "no-break spaces"},
		{"2MB", "lots", 8, "such as 512MB"},
		{"no_header: true", "no_header: maybe", 9, "true or false"},
		{"no_header: true", "skip: -1", 9, "not negative"},
		{"no_header: true", "delimiter:", 9, "has no value"},
		{"    cursor: updated\n", "", 10, "overlap needs a cursor"},
		{"overlap: 5m", "overlap: -5m", 14, "negative"},
		{"overlap: 5m", "limit: 5", 10, "can't go with skip or limit"},
		{"label: Person\n", "label: _Graphferry\n", 18, "own records"},
		{"label: Account", "label: [A, B]", 25, "extra_labels"},
		{"label: Account", "label: {field: kind}", 24, "plain text"},
		{"label: Account", "label: Account\n    mode: create", 24, "can't go with mode: create"},
		{"[name, address.city, id]", "[a_b, a.b]", 21, `"a_b" twice`},
		{"[name, address.city, id]", "{name: }", 21, "has no value"},
		{"[name, address.city, id]", "[{a: b}]", 21, "make properties a map"},
		{"Europe/Vienna", "Local", 23, "unknown time zone"},
		{"- source: orders", "- source: ordrs", 28, `did you mean "orders"`},
		{"each: lines", "mode: create", 28, "can't go with a cursor"},
		{"count > 0", "count >", 30, "at character"},
		{"item.count > 0", "!gone and a", 30, "quote text that starts with !"},
		{"upper(verb)", "uper(verb)", 31, `did you mean "upper"`},
		{"{value: 1}", "{value: 1, field: a}", 32, "exactly one"},
		{"{value: 1}", "{value: 9223372036854775808}", 32, "64 bits"},
		{"missing: create", "missing: creat", 33, `did you mean "create"`},
		{"key: [item.sku], ", "", 33, "needs key"},
		{"[item.sku]", "[]", 33, "key is empty"},
		{"2024-01-31", "never", 35, "never"},
		{"type: date, default: 2024-01-31", "format: YYYY", 35, "needs a type"},
		{"before: RETURN 1", "before: RETURN 1\n---\na: 1", 39, "one YAML document"},
	} {
		found := problems(t, strings.Replace(everything, c.old, c.new, 1))
		if len(found) != 1 || found[0].Line != c.line || !strings.Contains(found[0].Message, c.want) {
			t.Errorf("with %q, want line %d and %q; got:\n%v", c.new, c.line, c.want, found)
		}
	}
}

func TestAllProblemsComeAtOnce(t *testing.T) {
	got := problems(t, `version: 1
sources: {a: {location: '-'}, b: {location: '-'}, q: {location: 'amqp://h'}}
nodes:
  - {source: a, lable: A, key: [id]}
  - {source: a, label: B}
  - {source: q, label: C, key: [id], delete: missing}
`).Error()
	want := `job.yaml:2: the sources "a" and "b" both read stdin; let their mappings share one source
job.yaml:4: unknown key "lable" in a node mapping; did you mean "label"?
job.yaml:5: a node mapping needs a key, or mode: create to make a node for every row
job.yaml:6: delete: missing needs all of the source's rows, so it can't go with limit or a queue`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func withSource(source string) string {
	return "version: 1\nsources:\n  s:\n    " + source + "\nqueries: [{source: s, cypher: RETURN 1}]\n"
}

func TestVariablesStayValues(t *testing.T) {
	const hostile = "x'\nnodes: [{a: ${B}}] # \""
	t.Setenv("A", hostile)
	t.Setenv("N", "12")
	source := parse(t, withSource("location: neo4j\n    limit: ${N}\n    query: ${A} $${A} $a $$ ${UNSET_NAME:-b c}")).Sources["s"]
	if want := hostile + " ${A} $a $$ b c"; source.Query != want || source.Limit != 12 {
		t.Errorf("got %q and %d, want %q and 12", source.Query, source.Limit, want)
	}
	t.Setenv("SECRET", "hunter2")
	for text, want := range map[string]string{"${UNSET_NAME}": "UNSET_NAME is not set", "${1}": "write $${", "${SECRET}": `"${SECRET}"`} {
		if got := problems(t, withSource("location: a\n    limit: "+text)); len(got) != 1 || !strings.Contains(got.Error(), want) || strings.Contains(got.Error(), "hunter2") {
			t.Errorf("%s gives %v, want %q", text, got, want)
		}
	}
}

func TestOnlyRelativePathsStartAtTheJob(t *testing.T) {
	folder := "jobs" + string(filepath.Separator)
	for location, want := range map[string]string{
		"a.zip!x/../y.csv": folder + "a.zip!x/../y.csv", "*.csv": folder + "*.csv", "jdbc:sqlite:a.db": "jdbc:sqlite:" + folder + "a.db",
		"-": "", "neo4j": "", "@shop": "", "postgres://h/db": "", "jdbc:mysql://h/db": "", t.TempDir(): "",
	} {
		if got := parse(t, withSource("location: '"+location+"'")).Sources["s"].Location; got != want && (want != "" || got != location) {
			t.Errorf("%s became %s", location, got)
		}
	}
}

func TestLoadReadsAJobAsWindowsSavesIt(t *testing.T) {
	text := strings.Replace(everything, "Account", "Café", 1)
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	j, err := job.Load(testfiles.Write(t, "job.yaml", saved), nil)
	if err != nil || j.Digest() != parse(t, text).Digest() {
		t.Errorf("the job differs from its plain twin: %v", err)
	}
}

func TestDigestFollowsMeaningAlone(t *testing.T) {
	base := strings.NewReplacer("https://", "https://me:pw1@", "Accept:", "Authorization: t1, Accept:").Replace(everything)
	digest := parse(t, base).Digest()
	changes := func(old, new string) bool {
		if !strings.Contains(base, old) {
			t.Fatalf("the job has no %q", old)
		}
		return parse(t, strings.Replace(base, old, new, 1)).Digest() != digest
	}
	for old, same := range map[string]string{
		"nodes:": "\n# People first.\nnodes:", "[tenant, id]": "{id: id, tenant: {field: tenant}}", "pw1": "pw2", "t1": "t2",
		"5m": "300s", "each: lines": "each: 'lines'\n    mode: merge", "name: shop": "name: other",
	} {
		if changes(old, same) {
			t.Errorf("%q changes the digest", same)
		}
	}
	for old, other := range map[string]string{
		"people.csv": "folk.csv", "id: integer": "id: float", "{value: 1}": "{value: 1.0}", "value: 1": "value: '1'", "> 0": "> 1",
		"Vienna": "Rome", "Account": "User", "create}": "skip}", "RETURN 3": "RETURN 4", "application/json": "text/csv", "01-31": "01-30",
		"5m": "6m", "address.city": "address.town", "{field: kind}": "kind",
	} {
		if !changes(old, other) {
			t.Errorf("%q keeps the digest", other)
		}
	}
}

func TestAliasesCannotExplode(t *testing.T) {
	bomb := "&a0 [x, x]"
	for i := range 40 {
		bomb += fmt.Sprintf(", &a%d [*a%d, *a%[2]d]", i+1, i)
	}
	for _, value := range []string{"{value: [" + bomb + "]}", "{value: &me [*me, *me]}", "&me {<<: *me}"} {
		if got := problems(t, strings.Replace(everything, "{value: 1}", value, 1)).Error(); !strings.Contains(got, "aliases") {
			t.Errorf("got %.200s", got)
		}
	}
}

func TestOverlapStepsBack(t *testing.T) {
	typed := func(kind graph.Kind, text string) any {
		value, err := graph.Parse(kind, text)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	for _, c := range []struct {
		overlap      string
		cursor, want any // A nil want is an error.
	}{
		{"10", int64(3), int64(-7)}, {"0.5", int64(3), int64(2)}, {"0.5", 3.0, 2.5}, {"5", int64(-1 << 63), int64(-1 << 63)},
		{"5", "12345678901234567890.25", "12345678901234567885.25"}, {"0", "anything", "anything"},
		{"1h", typed(graph.KindDate, "2024-03-01"), typed(graph.KindDate, "2024-02-29")},
		{"2d", typed(graph.KindLocalDateTime, "2024-03-01T10:00"), typed(graph.KindLocalDateTime, "2024-02-28T10:00")},
		{"PT1H", typed(graph.KindDateTime, "2024-03-31T03:30[Europe/Vienna]"), typed(graph.KindDateTime, "2024-03-31T01:30[Europe/Vienna]")},
		{"5m", typed(graph.KindDateTime, "2024-01-01T00:00+02:00"), typed(graph.KindDateTime, "2023-12-31T23:55+02:00")},
		{"5m", "2024-01-01 00:00:00.120", "2023-12-31 23:55:00.120"}, {"10ms", "2024-01-01T00:00:01.000+0100", "2024-01-01T00:00:00.000+0100"},
		{"1s", "2024-01-01T00:01Z", "2024-01-01T00:00Z"}, {"1s", "2024-01-01", "2023-12-31"},
		{"16s", "65000010aabbccddeeff0011", "650000000000000000000000"},
		{"5m", int64(3), nil}, {"5", "2024-01-01", nil}, {"5m", "soon", nil}, {"5", true, nil},
	} {
		overlap := parse(t, withSource("location: a\n    cursor: c\n    overlap: "+c.overlap)).Sources["s"].Overlap
		if got, err := overlap.Before(c.cursor); got != c.want || (err != nil) != (c.want == nil) {
			t.Errorf("%s before %v is %v (%v), want %v", c.overlap, c.cursor, got, err, c.want)
		}
	}
}

func TestDiagramKeepsNamesAsText(t *testing.T) {
	got := parse(t, `version: 1
sources: {s: {location: a}}
nodes: [{source: s, label: 'A"<b>', key: [id], properties: [first_name], time_tree: {field: at}}]
relationships: [{source: s, type: {field: t}, start: {label: 'A"<b>', key: [id]}, end: {label: end, key: [k]}, properties: all}]
`).Diagram()
	want := `flowchart LR
  n0("A#34;#60;b#62;<br><b>id</b><br>first_name")
  n1("Day<br>value")
  n2("end<br><b>k</b>")
  n0 -->|"AT_TIME"| n1
  n0 -->|"{t}<br>(all fields)"| n2
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{everything, withSource("location: ${A:-b}"), "", "---", "[]", "nodes: [~, 1, {? [a] : b}]", "a: &a {<<: [*a]}"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		j, err := job.Parse([]byte(text), "job.yaml", "jobs")
		if err == nil {
			if j.Digest() == "" || j.Diagram() == "" {
				t.Error("a valid job has no digest or diagram")
			}
		} else if !errors.As(err, new(job.Problems)) {
			t.Errorf("the error %v has no problems", err)
		}
	})
}
