package location_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// table returns the rows at a location as JSON, then any warnings and any error.
func table(t *testing.T, open sources.Opener, loc string, o sources.Options) (shown string) {
	t.Helper()
	said := ""
	o.Warn = func(message string) { said += " " + message }
	reader, err := open(t.Context(), loc, o)
	if err != nil {
		return err.Error()
	}
	for _, row := range sourcetest.ReadAll(t, reader) {
		shown += string(row.AppendJSON(nil))
	}
	return shown + said
}

func TestPartitionsAreColumns(t *testing.T) {
	inFolder(t, map[string]string{
		"csv/year=2023/data_0.csv": "id;sum\n1;1.234\n", "csv/year=2024/other.csv": "id;sum\n2;5\n", "csv/year=2025/empty.csv": "",
		"csv/_SUCCESS": "", "csv/year=2023/.data_0.csv.crc": "junk",
		"json/day=2024-01-01/ok=true/n=1/a.json": `{"id":1}`, "json/day=2024-01-02/ok=false/n=x/a.json": `{"id":2,"ok":"own"}`,
		"parts.zip": zipped("t/k=a/01/1.csv", "id\n1\n"),
	})
	const both = `{"id":"1","sum":"1.234","year":"2023"}{"id":"2","sum":"5","year":"2024"}`
	for _, c := range []struct {
		open  sources.Opener
		loc   string
		types map[string]string
		want  string
	}{
		{csv.Open, "csv", nil, both},
		{csv.Open, "csv/*/*.csv", nil, both},
		{csv.Open, "csv/year=2024/", nil, `{"id":"2","sum":"5","year":"2024"}`},
		{csv.Open, "csv/year=2024/other.csv", nil, `{"id":"2","sum":"5"}`},
		{csv.Open, "csv", map[string]string{"year": "integer", "sum": "integer"}, `{"id":"1","sum":1234,"year":2023}{"id":"2","sum":5,"year":2024}`},
		{csv.Open, "parts.zip!**/*.csv", nil, `{"id":"1","k":"a"}`},
		{json.Open, "json", nil, `{"id":1,"day":"2024-01-01","ok":true,"n":"1"}{"id":2,"ok":"own","day":"2024-01-02","n":"x"}`},
	} {
		if got := table(t, c.open, c.loc, sources.Options{Types: c.types}); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", c.loc, got, c.want)
		}
	}
}

func TestWhichFoldersAreOneTable(t *testing.T) {
	const uuid = "8757def0-1fad-4a38-841b-23994b88ef39"
	for _, c := range []struct{ files, refusal string }{
		{"part-00000-" + uuid + "-c000.csv part-00001-" + strings.Repeat("ab", 16) + "-c000.csv", ""},
		{"2024/01/data_0.csv 2024/02/data_10.csv", ""},
		{"a.csv b.csv _SUCCESS _logs/history", ""},
		{"_k=1/a.csv _k=2/b.csv", ""},
		{"customers.csv orders.csv", `("customers.csv", "orders.csv"): name a file, or read several as one with a pattern such as 't/*.csv'`},
		{"customers/k=1/0.csv orders/k=1/0.csv", "'t/*/*/*.csv'"},
		{"0.csv _old.csv", "may not be parts of one table"},
		{"k=1/0.csv k=1/notes.txt", "may not be parts of one table"},
		{"0.csv _temporary/0/1.csv", "still being written"},
		{"0.parquet _delta_log/0.json", "a Delta Lake table"},
		{"data/0.parquet metadata/v1.metadata.json", "an Iceberg table"},
		{"_SUCCESS", "no files to read"},
	} {
		files := map[string]string{}
		for name := range strings.FieldsSeq(c.files) {
			files["t/"+name] = "id\n1\n"
		}
		inFolder(t, files)
		want := c.refusal
		if want == "" {
			want = `{"id":"1"`
		}
		if got := table(t, csv.Open, "t", sources.Options{}); !strings.Contains(got, want) || location.IsTable("t") != (c.refusal == "") {
			t.Errorf("%s: got %s, want %s", c.files, got, want)
		}
	}
}

func TestPartsThatDifferGiveOneWarning(t *testing.T) {
	files := map[string]string{}
	for i, header := range []string{"a,b", "b,a", "a,c", "a,d"} {
		files[fmt.Sprintf("t/%d.csv", i)] = header + "\n"
	}
	inFolder(t, files)
	got := table(t, csv.Open, "t", sources.Options{})
	if strings.Count(got, "differ") != 1 || !strings.Contains(got, `t/0.csv has "a", "b", and t/2.csv has "a", "c"`) {
		t.Errorf("got %s", got)
	}
}
