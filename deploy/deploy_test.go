// Package deploy_test checks the Kubernetes examples. The command's tests check their arguments.
package deploy_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/pipeline/job"
)

// validate returns how many resources in the files fit Kubernetes' strict schema, and the validator's report.
// The count also shows a resource of an unknown kind, which the validator lets pass with a warning.
func validate(t *testing.T, version string, files ...string) (passed int, report string) {
	python, err := testserver.Python("kubernetes-validate-1.37.0", "kubernetes-validate==1.37.0")
	testserver.Need(t, err)
	output, err := exec.CommandContext(t.Context(), python, append([]string{"-m", "kubernetes_validate", "--strict", "-k", version}, files...)...).CombinedOutput()
	if report = string(output); err != nil && !strings.Contains(report, "did not validate") {
		t.Fatalf("%v\n%s", err, report)
	}
	return strings.Count(report, "passed for resource"), report
}

func TestManifestsFitKubernetesSchemas(t *testing.T) {
	files, err := filepath.Glob("kubernetes/*.yaml")
	if err != nil || len(files) == 0 {
		t.Fatal("no manifests", err)
	}
	resources := 0
	for _, file := range files {
		resources += strings.Count(testfiles.Read(t, file), "\nkind: ")
	}
	for _, version := range []string{"1.31", "1.37"} {
		if passed, report := validate(t, version, files...); passed != resources {
			t.Errorf("%d of %d resources fit Kubernetes %s:\n%s", passed, resources, version, report)
		}
	}
}

func TestBrokenManifestsFail(t *testing.T) {
	sound := testfiles.Read(t, "kubernetes/shards-nodes.yaml")
	var files []string
	for old, wrong := range map[string]string{
		"completionMode:": "completionMood:", "secretRef:": "secret:", "parallelism: 4": "parallelism: four",
		"- name: graphferry\n          image:": "- image:", "batch/v1": "batch/v9",
	} {
		files = append(files, testfiles.Write(t, "broken.yaml", strings.Replace(sound, old, wrong, 1)))
	}
	if passed, report := validate(t, "1.37", files...); passed != 0 || !strings.Contains(report, "completionMood") {
		t.Errorf("%d broken manifests pass:\n%s", passed, report)
	}
}

func TestEachShardHasAPod(t *testing.T) {
	counts := regexp.MustCompile(`(?s)completionMode: Indexed.*completions: (\d+).*--phase, (\w+), --shard, "\$\(JOB_COMPLETION_INDEX\)/(\d+)"`)
	for _, phase := range []string{"nodes", "relationships"} {
		match := counts.FindStringSubmatch(testfiles.Read(t, "kubernetes/shards-"+phase+".yaml"))
		if match == nil || match[2] != phase || match[1] != match[3] {
			t.Errorf("shards-%s.yaml must run that phase, in as many shards as it has completions", phase)
		}
	}
}

func TestTheExampleJobIsValid(t *testing.T) {
	var config struct{ Data map[string]string }
	if err := yaml.Unmarshal([]byte(testfiles.Read(t, "kubernetes/job-config.yaml")), &config); err != nil {
		t.Fatal(err)
	}
	if _, err := job.Parse([]byte(config.Data["job.yaml"]), "job.yaml", "/job"); err != nil {
		t.Error(err)
	}
}
