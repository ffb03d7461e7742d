package csv_test

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func readAll(t *testing.T, loc string, o sources.Options) []graph.Row {
	t.Helper()
	reader, err := csv.Open(t.Context(), loc, o)
	if err != nil {
		t.Fatal(err)
	}
	return sourcetest.ReadAll(t, reader)
}

func TestSpectrum(t *testing.T) {
	paths, _ := filepath.Glob(testfiles.Outside(t, "csv/csv-spectrum/csvs/*.csv"))
	if len(paths) != 11 {
		t.Fatalf("found %d files, want 11", len(paths))
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".csv")
		t.Run(name, func(t *testing.T) {
			var want []map[string]any
			if err := json.Unmarshal([]byte(testfiles.Read(t, testfiles.Outside(t, "csv/csv-spectrum/json/"+name+".json"))), &want); err != nil {
				t.Fatal(err)
			}
			sourcetest.Equal(t, readAll(t, path, sources.Options{}), want)
		})
	}
}

func TestAPOCFiles(t *testing.T) {
	for name, c := range map[string]struct {
		text  sources.Text
		types map[string]string
		rows  int
		last  string // a part of the last row
	}{
		"extended/test.csv":                    {rows: 3, last: `{"name":"Selina","age":"18"}`},
		"extended/test-no-header.csv":          {sources.Text{NoHeader: true}, nil, 1, `{"column_1":"Selma","column_2":"8"}`},
		"extended/test-tab.csv":                {rows: 1, last: `{"name":"Rana","age":"11"}`},
		"extended/test.dsv":                    {sources.Text{Delimiter: ":"}, nil, 1, `{"name":"Rana","age":"11"}`},
		"extended/testMultiCharSep.csv":        {sources.Text{Delimiter: "SEP"}, nil, 3, `{"name":"Selina","age":"18"}`},
		"extended/test-pipe-column.csv":        {sources.Text{ListSeparator: "|"}, map[string]string{"beverage": "string[]"}, 3, `["Cola"]`},
		"extended/testQuote.csv":               {rows: 3, last: `{"name":"Seli,na","age":"18"}`},
		"extended/testWithSingleQuote.csv":     {rows: 3, last: `{"name":"Sel,ina","age":"18"}`},
		"extended/test-escape.csv":             {sources.Text{Escape: `\`}, nil, 2, `{"name":"Minat\\o","surname":"Nami\\kaze"}`},
		"extended/test-escaped-delimiters.csv": {rows: 1, last: `{"name":"Narut\\o\\","surname":"Uzu\\maki"}`},
		"extended/test-mapping.csv":            {sources.Text{ListSeparator: ":"}, map[string]string{"age": "integer", "kids": "integer[]"}, 1, `"age":41,"kids":[8,11,18]`},
		"extended/empty_columns.csv":           {rows: 3, last: `{"col_1":"3","col_2":"3","col_3":"3"}`},
		"extended/taxonomy.csv":                {types: map[string]string{"ceva": "integer", "Code Valid from": "date"}, rows: 1, last: `"Code Valid from":"2020-01-31","Node Valid from":null`},
		"extended/persons.csv":                 {rows: 2, last: `{":ID":"2","name:STRING":"Jane","speaks:STRING[]":"en,de"}`},
		"extended/test-mapping-many-types.csv": {
			sources.Text{DateFormat: "YYYY", ListSeparator: ","},
			map[string]string{
				"localDateTimeField": "localdatetime", "localTimeField": "localtime", "timeField": "time", "dateField": "date",
				"dateTimeField": "datetime", "durationField": "duration", "boolField": "boolean", "pointField": "point", "listDatesField": "date[]",
			},
			2, `{"localDateTimeField":"2000-01-01T00:00:00","localTimeField":"11:01:00","timeField":"11:01:00Z","dateField":"2023-01-18",` +
				`"dateTimeField":"2023-01-18T14:22:59Z","durationField":"P6M1DT12H","boolField":false,` +
				`"pointField":{"crs":"wgs-84","latitude":11.78,"longitude":57.7},"listDatesField":["2000-01-01","2001-01-01","2002-01-01"]}`,
		},
		"core/testload.zip!csv/test.csv": {rows: 3, last: "Selina"},
		"core/testload.zip!**/csv/*":     {rows: 3, last: "Selina"},
		"core/testload.tar!csv/*":        {rows: 3, last: "Selina"},
		"core/testload.tar.gz!**/*.csv":  {rows: 3, last: "Selina"},
		"core/testload.tgz!csv/test.csv": {rows: 3, last: "Selina"},
	} {
		t.Run(name, func(t *testing.T) {
			rows := readAll(t, testfiles.Outside(t, "apoc/"+name), sources.Options{Text: c.text, Types: c.types})
			if last := string(rows[len(rows)-1].AppendJSON(nil)); len(rows) != c.rows || !strings.Contains(last, c.last) {
				t.Errorf("got %d rows, the last %s\nwant %d and %s", len(rows), last, c.rows, c.last)
			}
		})
	}
}

func TestNorthwind(t *testing.T) {
	types := map[string]map[string]string{
		"orders":        {"orderID": "integer", "orderDate": "date", "shippedDate": "localdatetime", "freight": "float"},
		"order_details": {"unitPrice": "float", "quantity": "integer", "discount": "float"},
		"products":      {"discontinued": "boolean"},
		"employees":     {"reportsTo": "integer", "birthDate": "date"},
	}
	for table, want := range map[string]int{
		"categories": 8, "customers": 91, "employee_territories": 49, "employees": 9, "order_details": 2155, "orders": 830,
		"products": 77, "regions": 4, "shippers": 3, "suppliers": 29, "territories": 53,
	} {
		t.Run(table, func(t *testing.T) {
			o := sources.Options{Types: types[table], Text: sources.Text{Null: []string{"NULL"}}}
			if rows := readAll(t, testfiles.Outside(t, "sql/northwind-csv/"+table+".csv"), o); len(rows) != want {
				t.Errorf("got %d rows, want %d", len(rows), want)
			}
		})
	}
}
