package neo4j

import (
	"errors"
	"strings"
	"testing"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j/dbtype"
)

// These are the forms in which a driver hands over a type that its protocol lacks, and a value that it can't build.
func TestGraphValueThatTheDriverCannotCarryIsAnErrorUnlessItIsDispensable(t *testing.T) {
	for want, value := range map[string]any{
		"VECTOR(3, FLOAT32)": map[string]any{"originalType": "VECTOR(3, FLOAT32)", "reason": "UNKNOWN_TYPE"},
		"UUID":               []any{map[string]any{"originalType": "UUID", "reason": "UNKNOWN_TYPE"}},
		"unknown time zone":  &dbtype.InvalidValue{Err: errors.New("unknown time zone")},
	} {
		node := dbtype.Node{Labels: []string{"Doc"}, Props: map[string]any{"odd": value}}
		_, err := decodeNodes(origin{name: "db"}, []any{[]any{node}})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "`odd`") || !strings.Contains(err.Error(), "Doc") {
			t.Errorf("got %v, want an error that names the node, the property and %s", err, want)
		}
		b, err := decodeNodes(origin{dispensable: []string{"Doc.odd"}}, []any{[]any{node}})
		if err != nil || len(b.elements) != 1 || node.Props["odd"] != nil {
			t.Errorf("got %v and %v", node.Props, err)
		}
	}
}
