package viewertest_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

// Other tests trust an empty report, so a faulty file must fill it.
func TestGephiReportsAFaultyFile(t *testing.T) {
	view := viewertest.Gephi(t, testfiles.Write(t, "faulty.graphml", `<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="berths" for="node" attr.name="berths" attr.type="long"/>
<graph edgedefault="directed"><node id="a"><data key="berths">many</data></node></graph>
</graphml>`))[0]
	if len(view.Nodes) != 1 || len(view.Issues) != 1 || !strings.HasPrefix(view.Issues[0], "SEVERE") {
		t.Errorf("got %+v, want one node and one severe issue", view)
	}
}
