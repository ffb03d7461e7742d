package html_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

func TestNorthwindOpensWithNamesAndItsModel(t *testing.T) {
	from, path := testfiles.Outside(t, "sql/northwind-csv"), filepath.Join(t.TempDir(), "northwind.html")
	b := newTab(t)
	if _, err := graphferry.Export(t.Context(), path, graphferry.ExportOptions{From: from}); err != nil {
		t.Fatal(err)
	}
	b.Open(path)
	b.want("nav h1, #counts", "northwind", "1,104 nodes · 4,909 relationships")
	b.Type("#search", "10248")
	b.Press("Enter")
	b.want("#details h1", "Order 10248")
	neighbours := b.Texts("#details button bdi")
	slices.Sort(neighbours)
	want := []string{
		"Federal Shipping", "Mozzarella di Giovanni", "Queso Cabrales", "Singaporean Hokkien Fried Mee", "Steven Buchanan", "Vins et alcools Chevalier",
	}
	if !slices.Equal(neighbours, want) {
		t.Errorf("got the neighbours %q", neighbours)
	}
	b.Click("#show-model")
	b.clickOn("Product")
	b.want("#details .row", "77 nodes", "Category77", "Supplier77", "Order2,155")
}
