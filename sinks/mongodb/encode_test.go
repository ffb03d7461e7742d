package mongodb

import (
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/stores/store"
)

func TestAVectorBecomesAnArrayAndAUUIDStaysOne(t *testing.T) {
	var warned string
	e := encoder{warnings: &store.Warnings{Hear: func(warning string) { warned += warning }}}
	document := e.document(graph.Row{Values: map[string]any{"u": graph.UUID{}, "v": graphtest.Vector(graph.Float32, 0.5)}})
	const want = `{"u": {"$binary":{"base64":"AAAAAAAAAAAAAAAAAAAAAA==","subType":"04"}},"v": [{"$numberDouble":"0.5"}]}`
	if document.String() != want || e.fault != nil || warned != "the field v holds vectors, which become arrays of numbers" {
		t.Errorf("got %s, %v and the warnings %q", document, e.fault, warned)
	}
}
