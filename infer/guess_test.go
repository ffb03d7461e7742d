package infer_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

func TestTypesAndKeyOfAText(t *testing.T) {
	file := testfiles.Write(t, "customers-2024.csv", `region_id;customerID;zip;account;huge;score;price;active;born;seen;paid;either;note
1;10;10115;007;12345678901234567890;1;1,5;true;1815-12-10;2024-01-01 10:00:00;31/01/2024;01/02/2024;NULL
1;11;80331;12;1;2.5;2;FALSE;;2024-01-01T11:00:00;01/02/2024;03/04/2024;x
`)
	run(t, file, sources.Options{}).wantCounts(2, 0, 0).says("hold for all 2 rows", "The key customerID is unique", "NULL means null").
		wantProperties("Customer{customerID:10}", map[string]any{
			"region_id": int64(1), "zip": "10115", "account": "007", "huge": "12345678901234567890", "score": 1.0, "price": 1.5,
			"active": true, "born": sqltest.Parsed("date", "1815-12-10"), "seen": sqltest.Parsed("localdatetime", "2024-01-01T10:00:00"),
			"paid": sqltest.Parsed("date", "2024-01-31"), "either": "01/02/2024",
		})
}

func TestOneLocalFormatBecomesAnOption(t *testing.T) {
	run(t, testfiles.Write(t, "items.csv", "id;price;day\n1;1,25;31.01.2024\n"), sources.Options{}).says("date_format: DD.MM.YYYY", "decimal: ','").
		wantProperties("Item{id:1}", map[string]any{"price": 1.25, "day": sqltest.Parsed("date", "2024-01-31")})
}

func TestWhatCanBeReadInTwoWaysStaysText(t *testing.T) {
	run(t, testfiles.Write(t, "items.csv", "id,weight,day\n1,1.200,01.02.2024\n"), sources.Options{}).
		wantProperties("Item{id:1}", map[string]any{"weight": 1.2, "day": "01.02.2024"})
	result := run(t, testfiles.Write(t, "items.txt", "id;weight;day;note\n1;1.200;01.02.2024;NULL\n"), sources.Options{}).says("NULL means null")
	result.wantProperties("Item{id:1}", map[string]any{"weight": "1.200", "day": sqltest.Parsed("date", "2024-02-01")})
	if strings.Contains(result.text, "--path") {
		t.Errorf("a table of one row is taken for a document:\n%s", result.text)
	}
}

func TestGivenOptionsAreKept(t *testing.T) {
	file := testfiles.Write(t, "items.csv", "id|day\n1|01/02/2024\n2|03/04/2024\n3|05/06/2024\n")
	o := sources.Options{Limit: 2, Types: map[string]string{"id": "string"}, Text: sources.Text{Delimiter: "|", DateFormat: "MM/DD/YYYY"}}
	run(t, file, o).wantCounts(3, 0, 0).says("the first 2 rows").wantProperties(`Item{id:"1"}`, map[string]any{"day": sqltest.Parsed("date", "2024-01-02")})
}

func TestKeysOfTwoFieldsOrNone(t *testing.T) {
	run(t, testfiles.Write(t, "lines.csv", "order_id,product_id,n\n1,1,5\n1,2,6\n2,1,7\n"), sources.Options{}).
		wantCounts(3, 0, 0).wantProperties("Line{order_id:1,product_id:2}", map[string]any{"n": int64(6)})
	run(t, testfiles.Write(t, "readings.csv", "id,n\n1,5\n1,5\n"), sources.Options{}).wantCounts(2, 0, 0).says("No field looks like a key")
}

func TestNestedValuesAreOfferedAsNodes(t *testing.T) {
	file := testfiles.Write(t, "orders.jsonl", `
{"id": 1, "code": "7", "customer": {"id": 5, "name": "Ada"}, "address": {"city": "Graz", "geo": {"lat": 47.0}}, "tags": ["a", "b"], "size": [1, 2], "odd name": {"a": 1}, "lines": [{"sku": "x", "n": 1, "at": "2024-01-01"}, {"sku": "y", "n": 1, "at": "2024-01-01"}]}
{"id": 2, "customer": {"id": 5, "name": "Ada"}, "tags": ["a"], "lines": [{"sku": "x", "n": 2, "at": "2024-01-01"}]}`)
	run(t, file, sources.Options{}).wantCounts(10, 10, 0).says("orders.address have no id", "Offered: each text in the list tags").
		wantProperties("Order{id:1}", map[string]any{"code": "7", "tags": []any{"a", "b"}, "size": []any{int64(1), int64(2)}}).
		wantProperties("Address{order_id:1}", map[string]any{"city": "Graz", "geo_lat": 47.0}).
		wantProperties("Order{id:2}-HAS_CUSTOMER->Customer{id:5}", map[string]any{}).
		wantProperties(`Order{id:2}-HAS_TAG->Tag{name:"a"}`, map[string]any{}).
		wantProperties(`Order{id:2}-HAS_LINE->Line{order_id:2,position:0}`, map[string]any{})
}

func TestFieldsAfterTheSampleAreKept(t *testing.T) {
	file := testfiles.Write(t, "events.jsonl", `{"id": 1}`+"\n"+`{"id": 2, "a": 1}`+"\n"+`{"id": 3, "late": true}`+"\n")
	run(t, file, sources.Options{Limit: 2}).wantProperties("Event{id:3}", map[string]any{"late": true})
}

func TestAQueryIsSampled(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.People)
	run(t, db.URL, sources.Options{Query: "SELECT id, '${x}' AS x\nFROM people WHERE id > ?", SQL: sources.SQL{Bind: []string{"1"}}}).
		wantCounts(2, 0, 0).wantProperties("Row{id:2}", map[string]any{"x": "${x}"})
}

func TestSecretsOfARequestBecomeVariables(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Api-Key") != sqltest.Password || r.FormValue("token") != sqltest.Password {
			w.WriteHeader(http.StatusForbidden)
		}
		_, _ = fmt.Fprint(w, `[{"id": 1}]`)
	}))
	defer server.Close()
	t.Setenv("SOURCE_X_API_KEY", sqltest.Password)
	o := sources.Options{HTTP: sources.HTTP{Header: []string{"X-Api-Key: " + sqltest.Password, "Accept: application/json"}}}
	run(t, server.URL+"/users.json?token="+sqltest.Password, o).wantProperties("User{id:1}", map[string]any{}).says("Accept: application/json")
}

func TestNothingToSample(t *testing.T) {
	session := &all.Session{}
	defer session.Close()
	if _, err := infer.Text(t.Context(), session.Open, testfiles.Write(t, "a.json", "[]"), sources.Options{}); err == nil || !strings.Contains(err.Error(), "no rows") {
		t.Errorf("got %v", err)
	}
}
