package job_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline/job"
)

func TestOtherToolsWordsLeadToOurKeys(t *testing.T) {
	for source, want := range map[string]string{
		"{file: a.csv}": `job.yaml:2: unknown key "file" in a source; did you mean "location"?`,
		"{location: a.csv, fieldterminator: ';'}": `job.yaml:2: unknown key "fieldterminator" in a source; did you mean "delimiter"?`,
		"{location: a.csv, kiwi: 1}":              `job.yaml:2: unknown key "kiwi" in a source; known are location, format,`,
	} {
		_, err := job.Parse([]byte("version: 1\nsources: {s: "+source+"}\nnodes: [{source: s, label: A, key: [id]}]"), "job.yaml", ".")
		if got := fmt.Sprint(err); !strings.HasPrefix(got, want) || strings.Contains(got, "\n") {
			t.Errorf("%s: got %s, want only %s", source, got, want)
		}
	}
}

func TestDataInThePlaceOfAJobNamesImport(t *testing.T) {
	for _, path := range []string{testfiles.Write(t, "p.csv", "id,name\n1,Ada\n"), testfiles.Write(t, "p.jsonl", `{"id": 1}`), t.TempDir()} {
		if _, err := job.Load(path, nil); !strings.Contains(fmt.Sprint(err), "graphferry import "+path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
