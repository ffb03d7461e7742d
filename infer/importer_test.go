package infer_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

const drawnModel = `{"version": "3.0.0", "dataModel": {
	"graphSchemaRepresentation": {"graphSchema": {
		"nodeLabels": [{"$id": "nl:1", "token": "Port", "properties": [
			{"$id": "p:1", "token": "code", "type": {"type": "integer"}}, {"$id": "p:2", "token": "name", "type": {"type": "string"}}]}],
		"relationshipTypes": [{"$id": "rt:1", "token": "SAILS_TO", "properties": [{"$id": "p:3", "token": "hours", "type": {"type": "float"}}]}],
		"nodeObjectTypes": [{"$id": "n:1", "labels": [{"$ref": "#nl:1"}]}],
		"relationshipObjectTypes": [{"$id": "r:1", "type": {"$ref": "#rt:1"}, "from": {"$ref": "#n:1"}, "to": {"$ref": "#n:1"}}],
		"indexes": [{"indexType": "text", "nodeLabel": {"$ref": "#nl:1"}, "properties": [{"$ref": "#p:2"}]}]}},
	"graphSchemaExtensionsRepresentation": {"nodeKeyProperties": [{"node": {"$ref": "#n:1"}, "keyProperties": [{"$ref": "#p:1"}]}]},
	"graphMappingRepresentation": {"dataSourceSchema": {"type": "local"},
		"nodeMappings": [{"node": {"$ref": "#n:1"}, "tableName": "ports.csv", "novelty": true,
			"propertyMappings": [{"fieldName": "port no", "property": {"$ref": "#p:1"}}, {"fieldName": "town", "property": {"$ref": "#p:2"}}]}],
		"relationshipMappings": [{"relationship": {"$ref": "#r:1"}, "tableName": "routes.csv", "mappingFilter": {"fieldName": "open", "exactMatches": ["y"]},
			"fromMappings": {"#p:1": "a"}, "toMappings": {"#p:1": "b"}, "propertyMappings": [{"fieldName": "h", "property": {"$ref": "#p:3"}}]}]},
	"configurations": {"idsToIgnore": ["none"]}}}`

func TestADrawnModelRunsFromItsFolderOrItsZip(t *testing.T) {
	saved := files{
		"neo4j_importer_model.json": drawnModel,
		"ports.csv":                 "port no,town\n1,Oslo\n2,Kiel\n,Nowhere\nnone,Nowhere\n",
		"routes.csv":                "a,b,h,open\n1,2,20,y\n2,1,20,n\n1,9,3,y\n1,none,3,y\n",
	}
	for _, location := range []string{saved.folder(t) + "/neo4j_importer_model.json", saved.zip(t)} {
		run(t, location, sources.Options{}).wantCounts(2, 1, 0).says("CREATE TEXT INDEX IF NOT EXISTS FOR (e:Port) ON (e.name)").wantWarning("the setting novelty").
			wantProperties("Port{code:1}", map[string]any{"name": "Oslo"}).wantProperties("Port{code:1}-SAILS_TO->Port{code:2}", map[string]any{"hours": 20.0})
	}
}

func TestAFaultyModelSaysWhatIsWrong(t *testing.T) {
	for model, want := range map[string]string{
		strings.Replace(drawnModel, "3.0.0", "1.2.0", 1):                     "save it again",
		strings.Replace(drawnModel, `"$id": "rt:1"`, `"$id": "x"`, 1):        `"#rt:1", which it does not define`,
		strings.Replace(drawnModel, `{"#p:1": "b"}`, `{}`, 1):                "the end of SAILS_TO: no column is mapped to Port.code",
		strings.Replace(drawnModel, `"keyProperties"`, `"somethingElse"`, 1): "Port has no ID property",
		drawnModel[:200]: "unexpected end",
	} {
		_, err := infer.Text(t.Context(), nil, testfiles.Write(t, "model.json", model), sources.Options{})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestModelsThatDataImporterSaved(t *testing.T) {
	run(t, testfiles.Outside(t, "importer/graphrag-ebook/neo4j_importer_model_Mac_ix.json"), sources.Options{}).wantLabels("AssetManager", "Company", "Document").
		wantProperties(`Company{name:"AMAZON"}-FILED->Document{path:"data/form10k-sample/0001018724-23-000004.pdf"}`, map[string]any{})
	t.Setenv("SOURCE", "postgres://localhost/shop")
	for name, want := range map[string][2]int{"chinook": {10, 10}, "northwind": {3, 2}, "two-nodes-same-name": {8, 7}, "vector-embeddings": {1, 0}} {
		text, err := infer.Text(t.Context(), nil, testfiles.Outside(t, "importer/graph-spec/"+name+".json"), sources.Options{})
		testserver.Need(t, err)
		j, err := job.Parse([]byte(text), name, ".")
		testserver.Need(t, err)
		if got := [2]int{len(j.Nodes), len(j.Relationships)}; got != want {
			t.Errorf("%s has the mappings %v, want %v", name, got, want)
		}
	}
}
