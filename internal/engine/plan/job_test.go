package plan_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/workload"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
)

// BenchmarkSocial is all that a run does with unchanged input: read, map, sort and fingerprint.
func BenchmarkSocial(b *testing.B) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	defer debug.SetGCPercent(debug.SetGCPercent(300))
	dir := b.TempDir()
	_, err := workload.Social(dir, 1)
	must(errors.Join(err, os.CopyFS(dir, os.DirFS(testfiles.Fixture(b, "workloads")))))
	spec, err := job.Load(filepath.Join(dir, "social.yaml"), nil)
	must(err)
	b.ReportAllocs()
	for b.Loop() {
		p := plan.NewJob(spec, plan.Part{}, plan.Config{Tally: pipeline.NewTally()})
		must(p.Read(b.Context(), func(name string, options sources.Options) (graph.RowReader, error) {
			return csv.Open(b.Context(), spec.Sources[name].Location, options)
		}))
		for _, step := range p.Steps {
			stream, err := step.Sorted()
			for must(err); !errors.Is(stream.Next(), io.EOF); {
				stream.Fingerprint()
			}
		}
		must(p.Close())
	}
}
