package infer_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

func TestNorthwindGivesItsDeclaredKeys(t *testing.T) {
	run(t, testfiles.Outside(t, "sql/northwind-csv"), sources.Options{}).wantCounts(1104, 4909, 0).wantReferences(
		"employee_territories.employeeID>employees.employeeID", "employee_territories.territoryID>territories.territoryID",
		"employees.reportsTo>employees.employeeID", "order_details.orderID>orders.orderID", "order_details.productID>products.productID",
		"orders.customerID>customers.customerID", "orders.employeeID>employees.employeeID", "orders.shipVia>shippers.shipperID",
		"products.categoryID>categories.categoryID", "products.supplierID>suppliers.supplierID", "territories.regionID>regions.regionID")
}

func TestChinookAsCSVGivesItsDeclaredKeys(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.Sample(t, "chinook/Chinook_Sqlite.sql.gz"))
	dumped := files{}
	for _, table := range queryRows(t, db.URL, "SELECT name FROM sqlite_master WHERE type = 'table'")[1:] {
		dumped[table[0]+".csv"] = asCSV(t, queryRows(t, db.URL, "SELECT * FROM "+table[0]))
	}
	var declared []string
	for _, key := range queryRows(t, db.URL, `SELECT m.name || '.' || k."from" || '>' || k."table" || '.' || k."to" FROM sqlite_master m, pragma_foreign_key_list(m.name) k`)[1:] {
		declared = append(declared, key[0])
	}
	dumped.run(t).wantCounts(6892, 24529, 0).wantReferences(declared...)
}

func numbered(header string, n int) string {
	return lines(header, n, func(i int) string { return fmt.Sprint(i) })
}

func TestWhatANameAndItsValuesProve(t *testing.T) {
	spread := func(i int) string { return fmt.Sprint(i*37%200 + 1) }
	small := func(i int) string { return fmt.Sprint(i%5 + 1) }
	for _, c := range []struct {
		column string
		value  func(int) string
		// want is the table referred to, with a question mark if that is doubtful.
		want string
	}{
		{"customer_id", small, "customers"}, {"CustomerID", spread, "customers"}, {"customerid", spread, "customers"}, {"id_customer", spread, "customers"},
		{"customer", spread, "customers"}, {"billing_customer_id", spread, "customers"}, {"cust_no", spread, "customers"}, {"client_id", spread, "customers"},
		{"parent_id", small, "orders"}, {"order_status_id", small, "order_statuses"}, {"status_id", small, "order_statuses"},
		{"customer_id", func(i int) string { return spread(i) + ".0" }, "customers"},
		{"customer", small, "customers?"}, {"customer_number", small, "customers?"}, {"legacy_customer_id", spread, "customers?"}, {"batch_id", spread, "customers?"},
		{"age", spread, ""}, {"quantity", small, ""}, {"customers", spread, ""}, {"customer_count", spread, ""}, {"sort_order", small, ""},
		{"customer_id", func(i int) string { return fmt.Sprint(i + 5000) }, ""},
	} {
		t.Run(c.column, func(t *testing.T) {
			result := files{
				"customers.csv": numbered("id", 200), "order_statuses.csv": numbered("id", 5),
				"orders.csv": lines("id,"+c.column, 300, func(i int) string { return fmt.Sprint(i, ",", c.value(i)) }),
			}.run(t)
			got, doubtful := referencesIn(result.text)
			for _, reference := range doubtful {
				got = append(got, reference+"?")
			}
			if got := strings.NewReplacer("orders."+c.column+">", "", ".id", "").Replace(strings.Join(got, " ")); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestTablesAreKnownUnderOtherSpellings(t *testing.T) {
	files{
		"dim_product_lines.csv": "productLine,note\nOld Cars,a\nShips,b\n",
		"kunden.csv":            numbered("id", 2),
		"products.csv":          "id,productLine,kunde_id\n1,Old Cars,2\n",
		"part.csv":              "p_partkey,p_name,p_size\n1,a,1\n2,b,1\n",
		"lineitem.csv":          "l_partkey,l_quantity,l_tax\n1,2,1\n1,2,1\n",
	}.run(t).wantLabels("Kunden", "Lineitem", "Part", "Product", "ProductLine").
		wantReferences("products.productLine>dim_product_lines.productLine", "products.kunde_id>kunden.id", "lineitem.l_partkey>part.p_partkey")
}

func TestValuesAloneProveWhatIsNoChance(t *testing.T) {
	sparse := func(i int) int { return i*i*31 + i*977 }
	files{
		"devices.csv": lines("serial,kind", 50, func(i int) string { return fmt.Sprintf("SN-%04d,x", i) }),
		"sites.csv":   lines("id,floors", 50, func(i int) string { return fmt.Sprint(sparse(i), ",1") }),
		"depots.csv":  lines("id,bays", 50, func(i int) string { return fmt.Sprint(i*10, ",1") }),
		"alerts.csv":  lines("id,raiser,place,threshold", 90, func(i int) string { return fmt.Sprintf("%d,SN-%04d,%d,%d", i, i%50+1, sparse(i%40+1), i%20*10+10) }),
	}.run(t).wantReferences("alerts.raiser>devices.serial", "alerts.place>sites.id")
}

func TestADoubtfulReferenceIsAValidComment(t *testing.T) {
	result := files{"stores.csv": numbered("id", 9), "sales.csv": "id,outlet_id\n20,1\n21,9\n"}.run(t).wantCounts(11, 0, 0).says("Doubtful")
	_, comment, _ := strings.Cut(result.text, "# relationships:")
	j, err := job.Parse([]byte(result.text+"relationships:"+regexp.MustCompile(`(?m)^# `).ReplaceAllString(comment, "")), "job.yaml", ".")
	testserver.Need(t, err)
	if len(j.Relationships) != 1 || j.Relationships[0].End.Label.String() != "Store" {
		t.Errorf("uncommented, the job has %v", j.Relationships)
	}
}

func TestDanglingValuesAreCountedAndStayProperties(t *testing.T) {
	files{"teams.csv": numbered("id", 40), "players.csv": lines("id,team_id", 100, func(i int) string {
		return fmt.Sprint(i, ",", slices.Concat([]string{"", "77", "unknown"}, slices.Repeat([]string{fmt.Sprint(i%40 + 1)}, 98))[i])
	})}.run(t).wantCounts(140, 98, 0).says("98 of 100 values are in teams.id").wantWarning("2 of the values in players.team_id refer to nothing").
		wantProperties("Player{id:2}", map[string]any{"team_id": "unknown"})
}

func TestCompositeKeysAreReferredTo(t *testing.T) {
	files{
		"orders.csv":      numbered("order_id", 2),
		"order_lines.csv": "order_id,line_no,note\n1,1,a\n1,2,b\n2,1,c\n",
		"returns.csv":     "id,order_id,line_no\n1,1,2\n2,1,2\n3,2,1\n",
	}.run(t).wantReferences("order_lines.order_id>orders.order_id", "returns.(order_id, line_no)>order_lines.(order_id, line_no)").
		wantProperties("Return{id:3}-HAS_ORDER_LINE->OrderLine{line_no:1,order_id:2}", map[string]any{})
}

func TestListsAndSplitCellsRefer(t *testing.T) {
	files{
		"tags.csv":    "id,name\n1,a\n2,b\n",
		"posts.jsonl": `{"id": 1, "tag_ids": [1, 2]}` + "\n" + `{"id": 2, "tag_ids": []}`,
		"pages.csv":   "id,tag_ids\n1,1| 2\n2,2\n3,\n",
	}.run(t).wantRelationships("Post{id:1}-HAS_TAG->Tag{id:1}", "Post{id:1}-HAS_TAG->Tag{id:2}",
		"Page{id:1}-HAS_TAG->Tag{id:1}", "Page{id:1}-HAS_TAG->Tag{id:2}", "Page{id:2}-HAS_TAG->Tag{id:2}")
}

func TestAReferenceIsAKeyOnlyIfItWouldHaveRepeated(t *testing.T) {
	rows := func(n int) string { return lines("user_id,note", n, func(i int) string { return fmt.Sprint(i, ",x") }) }
	files{"users.csv": numbered("id", 50), "profiles.csv": rows(50)}.run(t).wantProperties("Profile{user_id:1}", map[string]any{"note": "x"})
	files{"users.csv": numbered("id", 50), "visits.csv": rows(3)}.run(t).wantCounts(53, 3, 0).says("label: Visit key: [_row]")
}

func TestAJoinKeepsEveryRow(t *testing.T) {
	files{"users.csv": numbered("id", 2), "songs.csv": numbered("id", 2), "plays.csv": "user_id,song_id,seconds\n1,2,30\n1,2,30\n2,1,9\n"}.run(t).
		wantLabels("Song", "User").wantCounts(4, 3, 0).says("Some pairs come more than once")
}

func TestAnEmptyTableKeepsItsMappings(t *testing.T) {
	files{"users.csv": numbered("id", 2), "songs.csv": numbered("id", 2), "plays.csv": "user_id,song_id\n"}.run(t).wantCounts(4, 0, 0).says("type: PLAYS")
}
