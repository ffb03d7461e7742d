package location_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	parquetgo "github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/parquet"
)

// fieldOf returns a field of all the rows that are left, as text, and closes the reader.
func fieldOf(t *testing.T, rows graph.RowReader, field string) (values []string, err error) {
	defer rows.Close()
	for {
		row, err := rows.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err != nil {
			return values, err
		}
		values = append(values, fmt.Sprint(row.Values[field]))
	}
}

func wantField(t *testing.T, loc, field string, want ...string) {
	t.Helper()
	rows, err := csv.Open(t.Context(), loc, sources.Options{})
	testserver.Need(t, err)
	got, err := fieldOf(t, rows, field)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %d values, %.10q (%v), want %d", loc, len(got), got[:min(len(got), 9)], err, len(want))
	}
}

func randomText(random *rand.Rand, size int) string {
	text := make([]byte, size)
	for i := range text {
		text[i] = byte('a' + random.IntN(26))
	}
	return string(text)
}

func TestPatternsAndFoldersInBuckets(t *testing.T) {
	buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
		var numbers []string
		for i := range 40 { // They are more than are fetched ahead.
			numbers = append(numbers, fmt.Sprint(i))
			b.Put(t, fmt.Sprintf("a b+東/part-%02d.csv", i), fmt.Sprintf("n\n%d\n", i))
		}
		for _, key := range []string{"a b+東/.hidden.csv", "a b+東/_SUCCESS", "t/year=2024/x.csv", "t/year=2025/y.csv", "odd[1].csv"} {
			b.Put(t, key, "n\n-1\n")
		}
		for _, loc := range []string{"/a b+東/*.csv", "/a b+東", "/a b+東/", "/**/part-??.csv"} {
			wantField(t, b.URL+loc, "n", numbers...)
		}
		wantField(t, b.URL+"/t", "year", "2024", "2025")
		wantField(t, b.URL+"/odd[1].csv", "n", "-1")
		for _, loc := range []string{"/t/*.csv", "/absent.csv"} {
			if _, err := csv.Open(t.Context(), b.URL+loc, sources.Options{}); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s: got %v, want that it does not exist", loc, err)
			}
		}
		entries, err := location.List(t.Context(), b.URL, sources.Options{})
		partitioned := location.Entry{Name: "t", Location: b.URL + "/t", Chosen: true}
		if err != nil || len(entries) != 43 || entries[42] != partitioned {
			t.Errorf("listed %v (%v)", entries, err)
		}
	})
}

func TestLargeObjectsStream(t *testing.T) {
	b := buckettest.S3.New(t)
	random := rand.New(rand.NewPCG(1, 1))
	lines := make([]string, 2000)
	for i := range lines {
		lines[i] = randomText(random, 1000)
	}
	text := "text\n" + strings.Join(lines, "\n")
	var packed, archive bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := io.WriteString(packer, text)
	testserver.Need(t, errors.Join(err, packer.Close()))
	members := zip.NewWriter(&archive)
	for _, member := range [][2]string{{"a.csv", text}, {"small.csv", "text\nx\n"}, {"z.csv", text}} {
		content, err := members.Create(member[0])
		testserver.Need(t, err)
		_, err = io.WriteString(content, member[1])
		testserver.Need(t, err)
	}
	testserver.Need(t, members.Close())
	plain, compressed, zipped := b.Put(t, "a.csv", text), b.Put(t, "a.csv.gz", packed.String()), b.Put(t, "a.zip", archive.String())

	wantField(t, zipped+"!small.csv", "text", "x")
	if got := b.Fetched.Load(); got > int64(archive.Len()/5) {
		t.Errorf("fetched %d of the archive's %d bytes for a small member", got, archive.Len())
	}
	b.FailEachOnce(buckettest.CutAnswer)
	for _, loc := range []string{plain, compressed, zipped + "!z.csv"} {
		wantField(t, loc, "text", lines...)
	}

	b.OnRequest(nil)
	stream, err := location.OpenOne(t.Context(), plain, sources.Options{})
	testserver.Need(t, err)
	defer stream.Close()
	b.Put(t, "a.csv", strings.ToUpper(text))
	if _, err := io.ReadAll(stream); !errors.Is(err, filestore.ErrChanged) {
		t.Errorf("got %v, want that the object has changed", err)
	}
}

func TestParquetIsFetchedByColumn(t *testing.T) {
	type record struct {
		Before string `parquet:"before"`
		N      int64  `parquet:"n"`
		After  string `parquet:"after"`
	}
	random := rand.New(rand.NewPCG(1, 1))
	var records []record
	var numbers []string
	for i := range 2000 {
		records = append(records, record{randomText(random, 1000), int64(i), randomText(random, 1000)})
		numbers = append(numbers, fmt.Sprint(i))
	}
	var file bytes.Buffer
	testserver.Need(t, parquetgo.Write(&file, records, parquetgo.MaxRowsPerRowGroup(500)))
	b := buckettest.S3.New(t)
	loc := b.Put(t, "a.parquet", file.String())
	open := func(fields ...string) graph.RowReader {
		b.Fetched.Store(0)
		b.Fetches.Store(0)
		rows, err := parquet.Open(t.Context(), loc, sources.Options{Fields: fields})
		testserver.Need(t, err)
		return rows
	}

	got, err := fieldOf(t, open("n"), "n")
	if err != nil || !slices.Equal(got, numbers) || b.Fetched.Load() > int64(file.Len()/10) {
		t.Errorf("got %d rows (%v) for %d of %d bytes", len(got), err, b.Fetched.Load(), file.Len())
	}
	spec, err := job.Parse([]byte("version: 1\nsources: {s: {location: '"+loc+"'}}\nnodes: [{source: s, label: A, key: {id: N}}]"), "job.yaml", ".")
	testserver.Need(t, err)
	b.Fetched.Store(0)
	elements, err := jobgraph.Open(t.Context(), spec, parquet.Open, jobgraph.Options{})
	testserver.Need(t, err)
	defer elements.Close()
	nodes := 0
	for element, err := elements.Next(t.Context()); err == nil; element, err = elements.Next(t.Context()) {
		if _, isNode := element.(*graph.Node); isNode {
			nodes++
		}
	}
	if nodes != len(records) || b.Fetched.Load() > int64(file.Len()/10) {
		t.Errorf("a job got %d nodes for %d of %d bytes", nodes, b.Fetched.Load(), file.Len())
	}
	got, err = fieldOf(t, open(), "after")
	if err != nil || len(got) != len(records) || got[1999] != records[1999].After || b.Fetches.Load() > 10 {
		t.Errorf("got %d rows (%v) with %d fetches", len(got), err, b.Fetches.Load())
	}
	rows := open()
	b.Put(t, "a.parquet", "gone")
	if _, err := fieldOf(t, rows, "n"); !errors.Is(err, filestore.ErrChanged) {
		t.Errorf("got %v, want that the object has changed", err)
	}
}
