package elasticsearch

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

func TestAVectorBecomesAnArrayAndAUUIDText(t *testing.T) {
	var (
		sink   Sink
		warned string
	)
	sink.warnings.Hear = func(warning string) { warned += warning }
	_, document, err := sink.document(graph.Row{Values: map[string]any{"u": graph.UUID{}, "v": graphtest.Vector(graph.Float32, 0.5)}})
	got := string(document.AppendJSON(nil))
	if got != `{"u":"00000000-0000-0000-0000-000000000000","v":[0.5]}` || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	if !strings.Contains(warned, "v holds vectors") || !strings.Contains(warned, "u holds UUIDs") {
		t.Errorf("got the warnings %q", warned)
	}
}
