package xlsx_test

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/growth"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
	"github.com/graphferry/graphferry/sources/xlsx"
)

func must(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		panic(err)
	}
}

// written returns a workbook that another library has written.
func written(rows [][]any, change func(*excelize.File)) string {
	file := excelize.NewFile()
	for i, row := range rows {
		must(file.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	if change != nil {
		change(file)
	}
	content, err := file.WriteToBuffer()
	must(err, file.Close())
	return content.String()
}

// assembled returns a workbook with this XML in its sheet, its shared strings and its styles.
func assembled(rows, texts, styles string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range map[string]string{
		"xl/workbook.xml": `<workbook><sheets><sheet name="S" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Type="x/worksheet" Target="/xl/S.xml"/>` +
			`<Relationship Id="b" Type="x/sharedStrings" Target="t.xml"/><Relationship Id="c" Type="x/styles" Target="f.xml"/></Relationships>`,
		"xl/s.xml": `<x:worksheet><x:sheetData>` + rows + `</x:sheetData></x:worksheet>`,
		"xl/t.xml": "<sst>" + texts + "</sst>", "xl/f.xml": "<styleSheet>" + styles + "</styleSheet>",
	} {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		must(err)
		_, err = io.WriteString(part, content)
		must(err)
	}
	must(archive.Close())
	return out.String()
}

// show gives each row as JSON, then the bad rows' faults, then any error; and what was said.
func show(t *testing.T, content string, o sources.Options) (shown, said string) {
	t.Helper()
	o.Note = func(message string) { said += message + "\n" }
	o.Warn = o.Note
	reader, err := xlsx.Open(t.Context(), testfiles.Write(t, "b.xlsx", content), o)
	if err != nil {
		return err.Error(), said
	}
	rows, bad, err := sourcetest.Drain(t.Context(), reader)
	for _, row := range rows {
		shown += string(row.AppendJSON(nil))
	}
	for _, fault := range bad {
		shown += " " + fault.Err.Error()
	}
	if err != nil {
		shown += " " + err.Error()
	}
	return shown, said
}

func TestConformance(t *testing.T) {
	file := func(content string) sourcetest.Opener {
		return func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			return xlsx.Open(ctx, testfiles.Write(t, "b.xlsx", content), o)
		}
	}
	moment := time.Date(2024, 2, 29, 9, 30, 5, 0, time.UTC)
	sourcetest.Run(t, sourcetest.Source{
		Open:    file(written([][]any{{"id", "v"}, {1, "007"}, {2, 1.5}, {}, {3, true}, {4, moment}, {5}}, nil)),
		Origins: []string{"b.xlsx#Sheet1:2", "b.xlsx#Sheet1:3", "b.xlsx#Sheet1:5"},
		Want: []map[string]any{
			{"id": int64(1), "v": "007"}, {"id": int64(2), "v": 1.5}, {"id": int64(3), "v": true},
			{"id": int64(4), "v": graph.LocalDateTimeOf(moment)}, {"id": int64(5), "v": nil},
		},
		Broken: file(assembled(strings.Repeat(`<row><c><v>1</v></c></row>`, 200)+"<row><c>", "", "")),
		BadRow: file(assembled(`<row><c><v>1</v></c></row><row><c t="e"><v>#N/A</v></c></row><row><c><v>1</v></c></row>`, "", "")),
	})
}

func TestNumberFormats(t *testing.T) {
	for _, c := range []struct {
		serial   float64
		format   string
		from1904 bool
		want     string
	}{
		{45351, "dd/mm/yyyy", false, `"2024-02-29"`},
		{45351 - 1462, "[$-409]mmm\\ yy;@", true, `"2024-02-29"`},
		{45351.75, "dd/mm/yyyy", false, `"2024-02-29T18:00:00"`},
		{45351, "yyyy-mm-dd hh:mm", false, `"2024-02-29T00:00:00"`},
		{45351.99999999999, "yyyy-mm-dd hh:mm", false, `"2024-03-01T00:00:00"`},
		{0.395891203703704, "h:mm:ss.000 AM/PM", false, `"09:30:05"`},
		{1.5, "[h]:mm", false, `"PT36H"`},
		{1, "d/m/yy", false, `"1900-01-01"`},
		{61, "d/m/yy", false, `"1900-03-01"`},
		{60, "d/m/yy", false, "never was"},
		{1e9, "d/m/yy", false, "out of the range"},
		{5, `0 "days"`, false, `:5}`},
		{5.5, `[Red]#,##0.00\ \h`, false, `:5.5}`},
		{1e20, "General", false, `:100000000000000000000.0}`},
	} {
		content := written([][]any{{"v"}, {c.serial}}, func(file *excelize.File) {
			style, err := file.NewStyle(&excelize.Style{CustomNumFmt: &c.format})
			must(err, file.SetCellStyle("Sheet1", "A2", "A2", style), file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &c.from1904}))
		})
		if got, _ := show(t, content, sources.Options{}); !strings.Contains(got, c.want) {
			t.Errorf("%v as %s: got %s, want %s", c.serial, c.format, got, c.want)
		}
	}
}

func TestCells(t *testing.T) {
	const texts = `<si><t>v</t></si><si><r><t>a_x000D_</t></r><r><rPr/><t xml:space="preserve"> _x005F_x000D_</t></r><rPh><t>no</t></rPh></si>`
	for cell, want := range map[string]string{
		`<c t="s"><v>1</v></c>`:                      `{"v":"a\r _x000D_"}`,
		`<c t="inlineStr"><is><t>&amp;</t></is></c>`: `{"v":"&"}`,
		`<c t="str"><f>A1</f><v>x</v></c>`:           `{"v":"x"}`,
		`<c t="d"><v>2024-02-29T09:30:00Z</v></c>`:   `{"v":"2024-02-29T09:30:00"}`,
		`<c><v>9007199254740993</v></c>`:             `{"v":9007199254740993}`,
		`<c><f>1+1</f></c><c><v>2</v></c>`:           `no stored result`,
		`<c t="e"><v>#DIV/0!</v></c>`:                `cell A2: it holds the error #DIV/0!: mend it, or read it as null with --null '#DIV/0!'`,
		`<c t="e"><v>#N/A</v></c>`:                   `{"v":null}`,
		`<c t="s"><v>2</v></c>`:                      "damaged",
		`<c r="B2"><v>1</v></c><c r="A2"/>`:          "out of order",
		`<c r="ZZZZZ2"><v>1</v></c>`:                 "--max-columns",
	} {
		content := assembled(`<row><c t="s"><v>0</v></c></row><row>`+cell+`</row>`, texts, "")
		if got, said := show(t, content, sources.Options{Text: sources.Text{Null: []string{"#N/A"}}}); !strings.Contains(got+said, want) {
			t.Errorf("%s: got %s %s, want %s", cell, got, said, want)
		}
	}
}

func TestUntidySheets(t *testing.T) {
	const clean = `{"id":1,"name":"Ann"}{"id":2,"name":"Bo"}`
	for _, c := range []struct {
		rows       [][]any
		options    sources.Options
		want, note string
	}{
		{[][]any{{"Report"}, {"id", "name"}, {1, "Ann"}, {2, "Bo"}}, sources.Options{}, clean, "the header on line 2"},
		{[][]any{{"Our people"}, {"Saved", 2024}, {}, {"id", "name"}, {1, "Ann"}, {2, "Bo"}}, sources.Options{Text: sources.Text{HeaderLine: 4}}, clean, ""},
		{[][]any{{}, {nil, " id", "name ", ""}, {nil, 1, "Ann"}, {"", " "}, {nil, 2, "Bo"}}, sources.Options{}, clean, "spaces around names"},
		{[][]any{{"a", nil, "a", 2024}, {1, 2, 3, 4, 5}}, sources.Options{}, `{"a":1,"column_2":2,"a_2":3,"2024":4,"column_5":5}`, "repeated"},
		{[][]any{{"x", 1}}, sources.Options{Text: sources.Text{NoHeader: true}}, `{"column_1":"x","column_2":1}`, ""},
		{[][]any{{"P", "d"}, {"1,5", "13/01/2024"}, {2, nil}}, sources.Options{Types: map[string]string{"p": "float", "d": "date"}}, `{"P":1.5,"d":"2024-01-13"}{"P":2.0,"d":null}`, "decimal mark"},
		{nil, sources.Options{}, "", ""},
	} {
		if got, said := show(t, written(c.rows, nil), c.options); got != c.want || !strings.Contains(said, c.note) {
			t.Errorf("%v: got %s, saying %q\nwant %s, saying %q", c.rows, got, said, c.want, c.note)
		}
	}
}

func TestAValueOutsideTheColumnsIsKept(t *testing.T) {
	rows := strings.Repeat(`<row><c><v>1</v></c></row>`, 200) + `<row><c r="C201"><v>7</v></c></row>`
	if got, _ := show(t, assembled(rows, "", ""), sources.Options{Skip: 199}); got != `{"1":null,"column_3":7}` {
		t.Errorf("got %s", got)
	}
}

func TestSharedStringsBeyondMemory(t *testing.T) {
	texts := strings.Repeat("<si><t>"+strings.Repeat("x", 1<<20)+"</t></si>", 17) + "<si><t>last</t></si>"
	if got, _ := show(t, assembled(`<row><c t="s"><v>17</v></c></row>`, texts, ""), sources.Options{Text: sources.Text{NoHeader: true}}); got != `{"column_1":"last"}` {
		t.Errorf("got %.100s", got)
	}
}

func TestSharedStringsCountTowardsARowsSize(t *testing.T) {
	const shared = `<c t="s"><v>0</v></c>`
	book := assembled("<row>"+shared+"</row><row>"+strings.Repeat(shared, 11)+"</row>", "<si><t>"+strings.Repeat("x", 1000)+"</t></si>", "")
	shown, _ := show(t, book, sources.Options{Limits: sources.Limits{MaxRecordSize: 10_000}})
	if !strings.Contains(shown, "#S:2: the record is over the limit of 10 kB; --max-record-size") {
		t.Errorf("got %.300s", shown)
	}
}

func TestLargeRowsAreNotAllReadToFindTheHeader(t *testing.T) {
	rows := `<row><c t="s"><v>0</v></c></row>` + strings.Repeat(`<row><c t="s"><v>1</v></c></row>`, 50) + `<row><c><f>1</f></c></row>`
	book := assembled(rows, "<si><t>name</t></si><si><t>"+strings.Repeat("x", 1<<20)+"</t></si>", "")
	reader, err := xlsx.NewReader(strings.NewReader(book), int64(len(book)), "b", sources.Options{
		Warn: func(message string) { t.Errorf("the last row has been read: %s", message) },
	})
	must(err)
	defer reader.Close()
	if row, err := reader.Next(t.Context()); err != nil || len(graph.Text(row.Values["name"])) != 1<<20 {
		t.Errorf("got the columns %v, %v", row.Columns, err)
	}
}

func TestWhatIsNoWorkbook(t *testing.T) {
	whole := written([][]any{{"a"}, {1}}, nil)
	flipped := strings.Replace(assembled(`<row><c><v>1</v></c></row><row><c><v>777</v></c></row>`, "", ""), "777", "778", 1)
	for content, want := range map[string]string{"a,b\n": "not an XLSX", whole[:len(whole)/2]: "cut off", "\xd0\xcf\x11\xe0\xa1\xb1": "old .xls", flipped: "checksum"} {
		if got, _ := show(t, content, sources.Options{}); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFilesOfOtherPrograms(t *testing.T) {
	const full = `{"String":"Test","Boolean":true,"Integer":2,"Float":1.5,"Array":"1;2;3"}`
	for _, c := range []struct {
		file    string
		options sources.Options
		want    string
	}{
		{"load_test", sources.Options{}, `the sheet "Full", of 6`},
		{"load_test", sources.Options{Table: "Full"}, full},
		{"load_test", sources.Options{Table: "offset"}, full},
		{"load_test", sources.Options{Table: "2"}, `{"name":"Selma","age":8}{"name":"Rana","age":11}{"name":"Selina","age":18}`},
		{"load_test", sources.Options{Table: "Empty"}, `{"col_1":1,"col_2":"","col_3":1}`},
		{"load_test", sources.Options{Table: "NoHeader", Text: sources.Text{NoHeader: true}}, `{"column_1":"Test","column_2":true,"column_3":2`},
		{"load_test", sources.Options{Table: "Many", Types: map[string]string{"Float": "float", "Array": "integer[]"}}, `"Float":0.5,"Array":[1]}{"String":"C","Boolean":true,"Integer":2,"Float":1.0,"Array":[1,2]}`},
		{"load_test", sources.Options{Table: "Kid"}, `has no sheet "Kid"; did you mean`},
		{"test_date", sources.Options{}, `"Data":"2018-10-10","Name":"2018-10-10T00:00:00"}{"Date":null,"Data":"2018-10-10","Name":"12:01:10"}`},
		{"test_date", sources.Options{Table: "dateTime", Types: map[string]string{"Date": "localdatetime"}}, `{"Date":"2018-05-10T12:10:10"}{"Date":"2018-10-10T00:00:00"}`},
		{"test_date", sources.Options{Table: "zonedDateTime", Types: map[string]string{"Date": "datetime"}}, `"2011-01-01T12:00:00.05381+05:00"`},
		{"testLoadXlsColumnsAfterZ", sources.Options{}, `"Details_5":"Details"`},
	} {
		got, said := show(t, testfiles.Read(t, testfiles.Outside(t, "apoc/extended/"+c.file+".xlsx")), c.options)
		if !strings.Contains(got+said, c.want) {
			t.Errorf("%s %s: got %.400s %s\nwant %s", c.file, c.options.Table, got, said, c.want)
		}
	}
}

func FuzzParts(f *testing.F) {
	f.Add(`<row r="2"><c r="B2" t="s"><v>0</v></c></row><row><c s="1"><v>1.5</v></c><c t="inlineStr"><is><t>x</t></is></c><c t="d"><v>T09:30</v></c></row>`,
		`<si><r><t>_x0041_</t></r></si>`, `<numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`)
	f.Fuzz(func(t *testing.T, rows, texts, styles string) {
		content := assembled(rows, texts, styles)
		reader, err := xlsx.NewReader(strings.NewReader(content), int64(len(content)), "b", sources.Options{})
		if err != nil {
			return
		}
		read, _, _ := sourcetest.Drain(t.Context(), reader)
		for _, row := range read {
			if len(row.Values) < len(row.Columns) {
				t.Fatalf("%v lacks some of %q", row.Values, row.Columns)
			}
			row.AppendJSON(nil)
		}
	})
}

// BenchmarkSharedTexts reads a workbook whose texts fit in memory, and one of ten times the size whose texts don't.
func BenchmarkSharedTexts(b *testing.B) {
	for _, order := range []string{"in order", "shuffled"} {
		b.Run(order, func(b *testing.B) {
			growth.Report(b, 100_000, func(count int) func() {
				var rows, texts strings.Builder
				for i, number := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
					if order == "in order" {
						number = i
					}
					fmt.Fprintf(&rows, `<row><c t="s"><v>%d</v></c></row>`, number)
					fmt.Fprintf(&texts, "<si><t>the text with the number %d</t></si>", i)
				}
				content := strings.NewReader(assembled(rows.String(), texts.String(), ""))
				return func() {
					reader, err := xlsx.NewReader(content, content.Size(), "b.xlsx", sources.Options{Text: sources.Text{NoHeader: true}})
					for err == nil {
						_, err = reader.Next(b.Context())
					}
					if !errors.Is(err, io.EOF) {
						b.Fatal(err)
					}
					must(reader.Close())
				}
			})
		})
	}
}
