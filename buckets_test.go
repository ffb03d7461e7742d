package graphferry_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/pipeline"
	sinks "github.com/graphferry/graphferry/sinks/all"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

func TestAwkwardGraphGoesThroughBuckets(t *testing.T) {
	local := filepath.Join(t.TempDir(), "awkward.jsonl")
	_, err := formats.Export(t.Context(), local, graphtest.Reader(graphtest.Awkward()...), formats.Options{})
	check(t, err)
	buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
		for _, fault := range []buckettest.Fault{buckettest.None, buckettest.CutAnswer, buckettest.LoseAnswer} {
			for _, name := range []string{"graph.jsonl.gz", "graph.parquet"} {
				b.FailEachOnce(fault)
				location := fmt.Sprintf("%s/out %d+é/%s", b.URL, fault, name)
				_, err := graphferry.Export(t.Context(), location, graphferry.ExportOptions{From: local})
				check(t, err)
				back, err := graphferry.OpenGraph(t.Context(), location, graphferry.Input{}, graphferry.Options{})
				check(t, err)
				graphtest.Equal(t, graphtest.ReadAll(t, back), graphtest.Awkward())
				_, err = graphferry.Export(t.Context(), location, graphferry.ExportOptions{From: local})
				wantUsageError(t, err, "--overwrite")
			}
		}
	})
}

func TestFolderInBucketIsReadWholeOrNotAtAll(t *testing.T) {
	b := buckettest.S3.New(t)
	location := b.URL + "/exports/graph"
	export := func(to, format, name string) {
		node := &graph.Node{ID: "1", Labels: []string{"Ship"}, Properties: map[string]any{"name": name}}
		_, err := formats.Export(t.Context(), to, graphtest.Reader(node), formats.Options{Format: format, Overwrite: true})
		check(t, err)
	}
	local := filepath.Join(t.TempDir(), "graph.jsonl")
	export(local, "jsonl", "Fram")
	for _, format := range []string{"admin-csv", "parquet"} {
		export(location, format, "Fram")
		compared, err := graphferry.Diff(t.Context(), local, location, graphferry.DiffOptions{})
		if err != nil || !compared.Same {
			t.Errorf("%s: got %+v (%v), want no difference", format, compared.Report, err)
		}
		reader, err := formats.Open(t.Context(), location, sources.Options{})
		check(t, err)
		export(location, format, "Gjoa")
		if _, err := graphtest.Drain(t.Context(), reader); !errors.Is(err, filestore.ErrChanged) {
			t.Errorf("%s: got %v, want that the export has changed", format, err)
		}
		check(t, reader.Close())
	}

	b.Put(t, "exports/graph/"+filestore.UnfinishedMark, "x")
	for _, given := range []string{location, b.URL + "/exports/"} {
		_, err := graphferry.OpenGraph(t.Context(), given, graphferry.Input{}, graphferry.Options{})
		if err == nil || !strings.Contains(err.Error(), "not complete") {
			t.Errorf("%s: got %v, want that the export is not complete", given, err)
		}
	}
}

func TestSyncFetchesOnlyChangedObjects(t *testing.T) {
	db := configuredServer(t)
	b := buckettest.S3.New(t)
	b.Put(t, "harbour/ports.csv", "id,name\n1,Kiel\n2,Oslo\n")
	b.Put(t, "harbour/ships-1.csv", "id,name,port_id\n1,Fram,2\n2,Gjoa,1\n")
	b.Put(t, "harbour/ships-2.csv", "id,name,port_id\n3,Maud,2\n")
	sync := func(wantFetches, nodes, relationships int64) {
		t.Helper()
		b.Fetches.Store(0)
		_, err := graphferry.Sync(t.Context(), b.URL+"/harbour", graphferry.SyncOptions{})
		check(t, err)
		db.WantCounts(nodes, relationships)
		if got := b.Fetches.Load(); got != wantFetches {
			t.Errorf("made %d fetches, want %d", got, wantFetches)
		}
	}
	sync(3, 5, 3)
	sync(0, 5, 3)
	b.Put(t, "harbour/ships-2.csv", "id,name,port_id\n3,Maud,2\n4,Vega,1\n")
	sync(1, 6, 4)
	check(t, filestore.At(b.URL).Remove(t.Context(), b.URL+"/harbour/ships-2.csv"))
	sync(0, 4, 2)
	kept, err := filepath.Glob(os.Getenv("XDG_STATE_HOME") + "/graphferry/buckets/*/*")
	if err != nil || len(kept) != 2 {
		t.Errorf("kept %q (%v), want a copy of each object", kept, err)
	}
}

func TestCommandsTakeBuckets(t *testing.T) {
	db := configuredServer(t)
	b := buckettest.S3.New(t)
	b.Put(t, "in/ships-1.csv", "id,name\n1,Fram\n2,Gjoa\n")
	b.Put(t, "in/ships-2.csv", "id,name\n3,Maud\n")
	text, err := graphferry.Infer(t.Context(), b.URL+"/in", graphferry.InferOptions{})
	if err != nil || !strings.Contains(text, b.URL+"/in/ships*.csv") {
		t.Fatalf("got %v and a job without the pattern:\n%s", err, text)
	}
	dir := inFolder(t, map[string]string{"job.yaml": text})
	_, err = graphferry.Run(t.Context(), filepath.Join(dir, "job.yaml"), graphferry.RunOptions{To: b.URL + "/graph.graphml"})
	check(t, err)
	_, err = graphferry.Import(t.Context(), b.URL+"/graph.graphml", graphferry.ImportOptions{})
	check(t, err)
	db.WantCounts(3, 0)
	_, err = graphferry.Iterate(t.Context(), b.URL+"/in/*.csv", neo4j.Statement{Cypher: "CREATE (:Name {text: row.name})"}, graphferry.IterateOptions{})
	check(t, err)
	db.WantCounts(6, 0)
}

func TestRowsGoThroughBuckets(t *testing.T) {
	b := buckettest.S3.New(t)
	ships := b.Put(t, "ships.csv", "name\nFram\nGjoa\n")
	var session all.Session
	defer session.Close()
	for _, name := range []string{"/out.jsonl.zst", "/out.csv", "/out.parquet"} {
		rows, err := session.Open(t.Context(), ships, sources.Options{})
		check(t, err)
		check(t, sinks.Copy(t.Context(), rows, b.URL+name, sinks.Options{}, pipeline.Options{Tally: pipeline.NewTally()}))
		check(t, rows.Close())

		back, err := session.Open(t.Context(), b.URL+name, sources.Options{})
		check(t, err)
		var names []any
		row, err := back.Next(t.Context())
		for ; err == nil; row, err = back.Next(t.Context()) {
			names = append(names, row.Values["name"])
		}
		if !errors.Is(err, io.EOF) || !slices.Equal(names, []any{"Fram", "Gjoa"}) {
			t.Errorf("%s holds %v (%v)", name, names, err)
		}
		check(t, back.Close())
	}
}

func TestLocalFilesLinkNoCloudClient(t *testing.T) {
	linked, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "./sources/csv", "./sources/parquet", "./sinks/csv", "./export/all", "./infer").Output()
	check(t, err)
	if client := regexp.MustCompile(`.*(minio|Azure|oauth2/google).*`).Find(linked); client != nil {
		t.Errorf("they link %s", client)
	}
}
