package job_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline/job"
)

var update = flag.Bool("update", false, "write docs/job.schema.json anew")

func schemaPath(t *testing.T) string {
	return filepath.Join(testfiles.Root(t), "docs", "job.schema.json")
}

func TestThePublishedSchemaIsCurrent(t *testing.T) {
	want, err := job.Schema()
	if err == nil && *update {
		err = os.WriteFile(schemaPath(t), want, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	if testfiles.Read(t, schemaPath(t)) != string(want) {
		t.Error("docs/job.schema.json is out of date; run: go test ./pipeline/job -update")
	}
}

func TestTheSchemaAgreesWithTheParser(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(schemaPath(t))
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		var document any
		// An editor's keys are all text.
		if err := yaml.Unmarshal([]byte(strings.ReplaceAll(text, " null:", ` "null":`)), &document); err != nil {
			t.Fatal(err)
		}
		data, err := json.Marshal(document)
		if err == nil {
			document, err = jsonschema.UnmarshalJSON(bytes.NewReader(data))
		}
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(document)
	}
	valid := []string{everything}
	for _, page := range []string{"jobs.md", "time-trees.md"} {
		manual := testfiles.Read(t, filepath.Join(testfiles.Root(t), "docs", page))
		for _, block := range regexp.MustCompile("(?s)```yaml[^\n]*\n(.*?)```").FindAllStringSubmatch(manual, -1) {
			valid = append(valid, block[1])
		}
	}
	for _, text := range valid {
		if parse(t, text); validate(text) != nil {
			t.Errorf("the schema refuses\n%s\n%v", text, validate(text))
		}
	}
	for old, wrong := range map[string]string{
		"version: 1": "version: 2", "each:": "eech:", "missing: create": "missing: maybe", "key: [item.sku], ": "",
		"{value: 1}": "{value: 1, field: a}", "no_header: true": "no_header: maybe",
	} {
		text := strings.Replace(everything, old, wrong, 1)
		if found := problems(t, text); validate(text) == nil {
			t.Errorf("the schema accepts what the parser refuses: %v", found)
		}
	}
}
