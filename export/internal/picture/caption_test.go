package picture_test

import (
	"testing"

	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

func TestCaptions(t *testing.T) {
	type props = map[string]any
	captions := picture.NewCaptions([]string{"wanted"})
	for label, key := range map[string][]string{"Order": {"no"}, "Part": {"sku"}, "Berth": {"port", "number"}, "Blob": {"hash"}} {
		captions.TakeRule(&graph.SchemaRule{Kind: graph.UniqueConstraint, Tokens: []string{label}, Properties: key})
	}
	captions.TakeRule(&graph.SchemaRule{Kind: graph.KeyConstraint, Tokens: []string{"Part"}, Properties: []string{"color", "size"}})
	captions.TakeRule(&graph.SchemaRule{Kind: graph.RangeIndex, Tokens: []string{"Tide"}, Properties: []string{"height"}})
	for _, c := range []struct {
		want, label string
		properties  props
	}{
		{"7", "Port", props{"wanted": int64(7), "name": "no"}},
		{"Ada", "Person", props{"name": "Ada", "firstName": "no", "lastName": "no"}},
		{"Nancy Davolio", "Employee", props{"first_name": "Nancy", "Last Name": "Davolio", "title": "no"}},
		{"Davolio", "Employee", props{"firstName": " ", "lastName": "Davolio"}},
		{"Chai", "Product", props{"brandName": "no", "productName": "Chai"}},
		{"Drinks", "Categories", props{"aName": "no", "category_name": "Drinks"}},
		{"Alfreds", "Customer", props{"contactName": "no", "companyName": "Alfreds", "customerID": "no"}},
		{"Kai", "Customer", props{"customerName": "Kai", "id": int64(1)}},
		{"Eastern", "Region", props{"regionDescription": "Eastern", "regionID": int64(1)}},
		{"Order 10248", "Order", props{"shipName": "no", "no": int64(10248), "id": "no"}},
		{"Order 10249", "Order", props{"shipName": "no", "orderID": "10249", "customerID": "no"}},
		{"A-17", "Part", props{"color": "no", "size": "no", "sku": "A-17"}},
		{"Berth Oban, 2", "Berth", props{"port": "Oban", "number": int64(2)}},
		{"Blob AQ==", "Blob", props{"hash": []byte{1}}},
		{"high", "Tide", props{"height": 4.5, "kind": "high"}},
		{"Tide", "Tide", props{"height": 4.5, "hasName": false}},
		{"node", "", nil},
	} {
		node := &graph.Node{ID: "4:internal:9", Properties: c.properties}
		if c.label != "" {
			node.Labels = []string{c.label}
		}
		properties, err := render.Properties(nil, node)
		if got := captions.Of(node, properties); got != c.want || err != nil {
			t.Errorf("got %q and %v, want %q", got, err, c.want)
		}
	}
}
