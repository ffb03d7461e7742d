package main

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestAwkwardGraphSurvivesExportAndImport(t *testing.T) {
	db := neo4jtest.Empty(t)
	graphtest.LoadAwkward(t, db.DB)
	want := graphtest.Snapshot(t, db.DB)
	if len(want) != 68 {
		t.Fatalf("the fixture has %d items, want 68", len(want))
	}
	c := newCLI(t, db.URI)
	names := []string{"g.graphml", "g.jsonl.zst", "g.parquet", "g.cypher.gz"}
	for _, name := range names {
		c.run(0, "export", name, "--strict")
	}
	for _, name := range names {
		db.Wipe()
		if summary := c.run(0, "import", name, "--json").summary(); len(summary.Warnings) > 0 {
			t.Errorf("%s warns: %q", name, summary.Warnings)
		}
		if missing, extra := graphtest.Differences(graphtest.Snapshot(t, db.DB), want); len(missing)+len(extra) > 0 {
			t.Errorf("%s loses %q and adds %q", name, missing, extra)
		}
		c.run(0, "diff", "neo4j", name)
	}
}

func TestOtherToolsFilesImportWithTheirCounts(t *testing.T) {
	const apocJSON = "apoc/core/exportJSON/"
	testfiles.Outside(t, "") // This skips the test before a server starts.
	db := neo4jtest.Empty(t)
	for name, want := range map[string][2]int64{
		apocJSON + "all.json":                                  {3, 1},
		apocJSON + "all_array.json":                            {3, 1},
		apocJSON + "all_fields.json":                           {3, 1},
		apocJSON + "all_id_as_keys.json":                       {3, 1},
		apocJSON + "all_withNodeProps_withRelProps.json":       {3, 1},
		apocJSON + "all_withNodeProps_withoutRelProps.json":    {3, 1},
		apocJSON + "all_withoutNodeProps_withRelProps.json":    {3, 1},
		apocJSON + "all_withoutNodeProps_withoutRelProps.json": {3, 1},
		apocJSON + "nodes_without_labels.json":                 {1, 0},
		apocJSON + "importPointValues.json":                    {4, 0},
		"apoc/extended/test_all.parquet":                       {4, 1},
		"graphml/tinkerpop/tinkerpop-modern.xml":               {6, 6},
		"graphml/tinkerpop/grateful-dead.xml":                  {808, 8049},
		"graphml/tinkerpop/graph-no-edge-ids.xml":              {2, 1},
		"graphml/tinkerpop/modern-by-igraph.graphml":           {6, 6},
		"graphml/tinkerpop/modern-by-networkx.graphml":         {6, 6},
		"graphml/dennwc/yed_tree.graphml.gz":                   {30, 29},
		"graphml/dennwc/gephi_graph.graphml.gz":                {50, 80},
		"graphml/dennwc/cytoscape_yeast.graphml.gz":            {330, 359},
		"graphml/graphwalker/Issue128_Graph07.graphml":         {4, 2},
		"graphml/graphwalker/Login.graphml":                    {4, 9},
		"graphml/osmnx/short.graphml":                          {1, 0},
		"graphml/demisto/content.graphml":                      {4, 4},
		"gexf/rgexf/lesmiserables.gexf":                        {77, 254},
		"gexf/graphology/v1_3.gexf":                            {2, 1},
		"gexf/graphology/edge_data.gexf":                       {4, 5},
		"gexf/apoc-extended/data.gexf":                         {5, 8},
		"cypher/apoc/movies.cypher":                            {169, 250},
	} {
		t.Run(name, func(t *testing.T) {
			db.Wipe()
			newCLI(t, db.URI).run(0, "import", testfiles.Outside(t, name))
			counts := db.Run("RETURN COUNT { () } AS nodes, COUNT { ()-->() } AS relationships")[0]
			if counts["nodes"] != want[0] || counts["relationships"] != want[1] {
				t.Errorf("got %v, want %v", counts, want)
			}
		})
	}
}
