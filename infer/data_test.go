package infer_test

import (
	"archive/zip"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// textFor infers the job for a model, or for all the tables at a location.
func textFor(t *testing.T, session *all.Session, location string, o sources.Options) (string, error) {
	if infer.IsModel(t.Context(), location, o) {
		return infer.Text(t.Context(), session.Open, location, o)
	}
	tables, err := all.Tables(t.Context(), location, o)
	if err != nil {
		return "", err
	}
	return infer.Data{Open: session.Open, Tables: tables, Options: o}.Text(t.Context())
}

type files map[string]string

func (f files) folder(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "data")
	for name, content := range f {
		path := filepath.Join(dir, name)
		testserver.Need(t, os.MkdirAll(filepath.Dir(path), 0o755))
		testserver.Need(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return dir
}

func (f files) zip(t *testing.T) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "data.zip"))
	testserver.Need(t, err)
	defer file.Close()
	archive := zip.NewWriter(file)
	testserver.Need(t, archive.AddFS(os.DirFS(f.folder(t))))
	testserver.Need(t, archive.Close())
	return file.Name()
}

func (f files) run(t *testing.T) *outcome {
	t.Helper()
	return run(t, f.folder(t), sources.Options{})
}

// lines returns a header and n rows, numbered from 1.
func lines(header string, n int, row func(i int) string) string {
	text := []string{header}
	for i := range n {
		text = append(text, row(i+1))
	}
	return strings.Join(text, "\n") + "\n"
}

var evidence = regexp.MustCompile(`(\S+\.(?:\([^)]*\)|\S+)): \d+ of \d+ values are in (\S+\.(?:\([^)]*\)|\S+))\.( Doubtful)?`)

// referencesIn returns those that a job has, and those that it only offers, as "from>to".
func referencesIn(text string) (standing, doubtful []string) {
	unfolded := strings.Join(slices.DeleteFunc(strings.Fields(text), func(word string) bool { return word == "#" }), " ")
	for _, match := range evidence.FindAllStringSubmatch(unfolded, -1) {
		if match[3] == "" {
			standing = append(standing, match[1]+">"+match[2])
		} else {
			doubtful = append(doubtful, match[1]+">"+match[2])
		}
	}
	slices.Sort(standing)
	return standing, doubtful
}

func (o *outcome) wantReferences(want ...string) *outcome {
	o.t.Helper()
	got, _ := referencesIn(o.text)
	slices.Sort(want)
	if diff := cmp.Diff(want, got); diff != "" {
		o.t.Errorf("the references differ (-want +got):\n%s", diff)
	}
	return o
}

func (o *outcome) wantLabels(want ...string) *outcome {
	o.t.Helper()
	labels := map[string]bool{}
	for name := range o.nodes {
		label, _, _ := strings.Cut(name, "{")
		labels[label] = true
	}
	if diff := cmp.Diff(want, slices.Sorted(maps.Keys(labels))); diff != "" {
		o.t.Errorf("the labels differ (-want +got):\n%s", diff)
	}
	return o
}

func (o *outcome) wantWarning(text string) *outcome {
	o.t.Helper()
	if !strings.Contains(strings.Join(o.warnings, "\n"), text) {
		o.t.Errorf("no warning says %q: %q", text, o.warnings)
	}
	return o
}

var shop = files{
	"customers.csv":       "id,name\n1,Ada\n2,Bo\n",
	"orders-2024-01.csv":  "id,customer_id\n1,1\n2,2\n",
	"orders-2024-02.csv":  "customer_id,id\n2,3\n",
	"more/products.jsonl": `{"id": 1, "name": "Tea"}`,
	"README.md":           "# Shop",
}

func TestAFolderAndItsArchiveGiveOneGraph(t *testing.T) {
	for _, location := range []string{shop.folder(t), shop.zip(t)} {
		result := run(t, location, sources.Options{}).wantLabels("Customer", "Order", "Product").says("3 of 3 values are in customers.id").
			wantRelationships("Order{id:1}-HAS_CUSTOMER->Customer{id:1}", "Order{id:2}-HAS_CUSTOMER->Customer{id:2}", "Order{id:3}-HAS_CUSTOMER->Customer{id:2}")
		if len(result.warnings) > 0 {
			t.Errorf("warnings: %q", result.warnings)
		}
	}
	run(t, shop.folder(t), sources.Options{}).says("orders*.csv")
	run(t, shop.folder(t), sources.Options{Table: "customers"}).wantLabels("Customer")
	run(t, shop.folder(t), sources.Options{Types: map[string]string{"customers.id": "string"}}).wantCounts(6, 3, 0).wantProperties(`Customer{id:"1"}`, map[string]any{"name": "Ada"})
}

func TestOneHeaderIsOneTableUnlessTheDataSaysOtherwise(t *testing.T) {
	files{"north.csv": "shop_id,town\n1,Oslo\n", "south.csv": "shop_id,town\n2,Rome\n"}.run(t).wantLabels("Shop").wantCounts(2, 0, 0)
	files{"sales/jan.csv": "what,n\ntea,1\ntea,1\n", "sales/feb.csv": "what,n\ntea,1\n"}.run(t).wantLabels("Sale").wantCounts(3, 0, 0)
	files{"genres.csv": "id,name\n1,Jazz\n", "formats.csv": "id,name\n1,Tape\n"}.run(t).wantLabels("Format", "Genre")
	files{"users.csv": "id\n1\n2\n", "follows.csv": "src,dst\n1,2\n2,1\n", "blocks.csv": "src,dst\n2,1\n"}.run(t).
		wantRelationships("User{id:1}-FOLLOWS->User{id:2}", "User{id:2}-FOLLOWS->User{id:1}", "User{id:2}-BLOCKS->User{id:1}")
	files{"towns/country=AT/part-0.csv": "id\n1\n", "towns/country=NO/part-0.csv": "id\n2\n", "notes.pdf": ""}.run(t).
		wantProperties("Town{id:2}", map[string]any{"country": "NO"}).wantWarning("notes.pdf")
}

func TestEachSheetIsATable(t *testing.T) {
	book := excelize.NewFile()
	for sheet, rows := range map[string][][]any{
		"Teams": {{"id", "name"}, {1, "Red"}}, "Goals 2023": {{"team", "minute"}, {1, 5}, {1, 5}}, "Goals 2024": {{"team", "minute"}, {1, 5}},
	} {
		_, err := book.NewSheet(sheet)
		testserver.Need(t, err)
		for i, row := range rows {
			testserver.Need(t, book.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
		}
	}
	path := filepath.Join(t.TempDir(), "league.xlsx")
	testserver.Need(t, book.SaveAs(path))
	run(t, path, sources.Options{}).wantLabels("Goal", "Team").wantCounts(4, 3, 0).wantWarning("Sheet1 is left out")
}

func TestAMongoDBDatabaseIsItsCollections(t *testing.T) {
	db := mongotest.New(t)
	id := func(n int) string { return fmt.Sprintf(`{"$oid": "65f0000000000000000000%02d"}`, n) }
	db.Insert("people", `{"_id": `+id(1)+`, "name": "Ada"}`, `{"_id": `+id(2)+`, "name": "Bo"}`)
	db.Insert("posts", `{"_id": `+id(3)+`, "writer": `+id(1)+`, "starred": [`+id(1)+`, `+id(2)+`], "replies": [{"who": `+id(2)+`, "text": "Yes"}]}`)
	db.Insert("likes", `{"_id": `+id(4)+`, "person": `+id(2)+`, "post": `+id(3)+`}`)
	run(t, db.URL, sources.Options{}).wantLabels("Person", "Post", "Reply").wantCounts(4, 6, 0).wantReferences(
		"posts.writer>people._id", "posts.starred>people._id", "posts.replies.who>people._id", "likes.person>people._id", "likes.post>posts._id")
}

func TestKeysAndTypesHoldForAllRows(t *testing.T) {
	const n = 5000
	last := func(i int, usual, late string) string { return map[bool]string{false: usual, true: late}[i == n] }
	result := files{"items.csv": lines("id,code,size", n, func(i int) string {
		return last(i, fmt.Sprintf("%d,c%d,7", i, i), "1,c0,large")
	})}.run(t)
	result.wantCounts(n, 0, 0).wantWarning("items.id is not the key").wantProperties(`Item{code:"c1"}`, map[string]any{"id": int64(1), "size": "7"})
}

func TestIDsWithAPointAreIntegers(t *testing.T) {
	files{"items.csv": "id,price\n1.0,2.0\n2.0,3.0\n"}.run(t).wantProperties("Item{id:1}", map[string]any{"price": 2.0})
}

func TestAHeaderlessFileHasItsCountingColumnAsKey(t *testing.T) {
	folder := files{"airports.dat": "1,Goroka,-6.0816\n2,Madang,-5.2070\n3,Nadzab,-6.5698\n"}.folder(t)
	run(t, folder+"/airports.dat", sources.Options{Text: sources.Text{NoHeader: true}}).
		wantProperties("Airport{column_1:1}", map[string]any{"column_2": "Goroka", "column_3": -6.0816})
}

func TestLittleMemoryGivesTheSameJob(t *testing.T) {
	folder := files{
		"people.csv": lines("id,email", 5000, func(i int) string { return fmt.Sprintf("%d,p%d@example.org", i, i) }),
		"knows.csv":  lines("src,dst,since", 9000, func(i int) string { return fmt.Sprintf("%d,%d,%d", i%5000+1, i*7%4999+1, 1990+i%30) }),
	}.folder(t)
	tables, err := all.Tables(t.Context(), folder, sources.Options{})
	testserver.Need(t, err)
	data := infer.Data{Open: (&all.Session{}).Open, Tables: tables}
	roomy, err := data.Text(t.Context())
	testserver.Need(t, err)
	data.Memory = 1
	tight, err := data.Text(t.Context())
	testserver.Need(t, err)
	if standing, _ := referencesIn(tight); tight != roomy || len(standing) != 2 {
		t.Errorf("with little memory:\n%s\nand with more:\n%s", tight, roomy)
	}
}

func TestExcludedTablesAndColumnsAreNotInTheJob(t *testing.T) {
	tables, err := all.Tables(t.Context(), shop.folder(t), sources.Options{})
	testserver.Need(t, err)
	data := infer.Data{Open: (&all.Session{}).Open, Tables: tables, Exclude: []string{"prod*", "customers.name"}, Mirror: true}
	text, err := data.Text(t.Context())
	testserver.Need(t, err)
	j, err := job.Parse([]byte(text), "job.yaml", ".")
	testserver.Need(t, err)
	if strings.Contains(text, "name") || len(j.Nodes) != 2 || !j.Mirror {
		t.Errorf("got\n%s", text)
	}
	data.Exclude = []string{"customers.nmae"}
	if _, err := data.Text(t.Context()); !strings.Contains(fmt.Sprint(err), `"customers.nmae" matches no`) {
		t.Errorf("got %v", err)
	}
}

func TestAnExcludedFieldIsNotWrittenWithWhatHoldsIt(t *testing.T) {
	folder := files{
		"users.jsonl": `{"id": 1, "home": {"door": {"pin": 7, "color": "red"}}, "keys": ["spare", {"pin": 7, "n": 1}]}`,
		"safe.xml":    `<safe id="1"><pin>7</pin></safe>`,
	}.folder(t)
	tables, err := all.Tables(t.Context(), folder, sources.Options{})
	testserver.Need(t, err)
	j, err := infer.Data{Open: (&all.Session{}).Open, Tables: tables, Exclude: []string{"*.pin"}}.Job(t.Context())
	testserver.Need(t, err)
	var written []string
	for _, m := range j.Mappings() {
		for _, p := range m.Properties.List {
			written = append(written, p.Name)
		}
	}
	if !slices.Equal(written, []string{"n", "color"}) {
		t.Errorf("the job writes %v", written)
	}
}
