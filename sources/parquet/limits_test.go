package parquet_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime/metrics"
	"strings"
	"testing"

	library "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/parquet"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func written[T any](t testing.TB, rows []T, options ...library.WriterOption) string {
	var out bytes.Buffer
	if err := library.Write(&out, rows, options...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// count reads a file up to a number of rows, and keeps none. It returns how many it read, and how many are promised.
func count(t *testing.T, content string, limits sources.Limits, most int64) (rows, total int64, err error) {
	reader, err := parquet.NewReader(strings.NewReader(content), int64(len(content)), "f", sources.Options{Limits: limits})
	if err != nil {
		return 0, 0, err
	}
	defer reader.Close()
	_, total = reader.(graph.Meter).Progress()
	for ; rows < most; rows++ {
		if _, err := reader.Next(t.Context()); errors.Is(err, io.EOF) {
			break
		} else if err != nil && !errors.As(err, new(*graph.RowError)) {
			return rows, total, err
		}
	}
	return rows, total, nil
}

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// encodedFiles has small files with each encoding that counts its own values, and with each codec. Their pages have
// no checksums, which would hide any damage from the decoders.
func encodedFiles(t testing.TB) []string {
	type counted struct {
		Number int64   `parquet:"n,delta"`
		Text   string  `parquet:"t,delta"`
		Words  []int32 `parquet:"w,dict"`
	}
	type plain struct {
		Text *string `parquet:"t"`
	}
	rows := []counted{{1, "ab", []int32{1, 1}}, {5, "abc", nil}, {9, "abd", []int32{2}}}
	files := []string{written(t, rows, library.DataPageVersion(1)), written(t, rows, library.DataPageVersion(2))}
	for _, codec := range []compress.Codec{&library.Snappy, &library.Gzip, &library.Zstd, &library.Lz4Raw, &library.Brotli} {
		files = append(files, written(t, []plain{{new(strings.Repeat("ab", 12))}, {}}, library.Compression(codec)))
	}
	for i := range files {
		files[i] = withoutChecksums(t, files[i])
	}
	return append(files, testfiles.Read(t, sampleFile(t)))
}

// withoutChecksums puts a zero of the same length in place of each page's checksum, which is its header's fourth field.
func withoutChecksums(t testing.TB, content string) string {
	file, err := library.OpenFile(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	data := []byte(content)
	for _, column := range file.Metadata().RowGroups[0].Columns {
		for _, at := range []int64{column.MetaData.DictionaryPageOffset, column.MetaData.DataPageOffset} {
			for field := 1; at > 0 && field <= 4; field++ {
				for more := true; more; {
					at++
					if more = data[at] >= 0x80; field == 4 {
						data[at] &= 0x80
					}
				}
				at++
			}
		}
	}
	return string(data)
}

func TestADamagedSizeAsksForNoMemory(t *testing.T) {
	for n, whole := range encodedFiles(t) {
		if rows, total, err := count(t, whole, sources.Limits{}, 100); err != nil || rows != total {
			t.Fatalf("file %d gave %d of %d rows, and %v", n, rows, total, err)
		}
		for i := range len(whole) {
			for _, huge := range []string{"\xfe\xff\xff\x7f", "\xfc\xff\xff\xff\x3f"} {
				before := allocated()
				_, _, _ = count(t, (whole[:i] + huge + whole[min(i+len(huge), len(whole)):])[:len(whole)], sources.Limits{}, 100)
				if taken := allocated() - before; taken > 20e6 {
					t.Fatalf("%q at offset %d of file %d made the reader take %d bytes", huge, i, n, taken)
				}
			}
		}
	}
}

func TestLimitsNameTheirFlagsAndCanBeRaised(t *testing.T) {
	type list struct {
		Items []string `parquet:"items,dict"`
	}
	type nested struct {
		A struct{ B struct{ C, D int32 } }
	}
	type fixed struct{ Data [4096]byte }
	small := sources.Limits{MaxRecordSize: 1000}
	for name, c := range map[string]struct {
		content, flag string
		limits        sources.Limits
	}{
		"depth":         {written(t, []nested{{}}), "--max-depth", sources.Limits{MaxDepth: 1}},
		"columns":       {written(t, []nested{{}}), "--max-columns", sources.Limits{MaxColumns: 1}},
		"repeated text": {written(t, []list{{strings.Fields(strings.Repeat("word ", 300))}}), "--max-record-size", small},
		"many items":    {written(t, []list{{make([]string, 600_000)}}), "--max-record-size", small},
		"large page": {
			written(t, make([]fixed, 3000), library.Compression(&library.Zstd), library.PageBufferSize(20e6)), "--max-record-size", small,
		},
	} {
		if _, _, err := count(t, c.content, c.limits, 1); !errors.Is(err, limit.ErrExceeded) || !strings.Contains(err.Error(), c.flag) {
			t.Errorf("%s: got %v, want a limit's error with %s", name, err, c.flag)
		}
		if rows, _, err := count(t, c.content, sources.Limits{}, 1); rows != 1 || err != nil {
			t.Errorf("%s: got %d rows and %v under the default limits", name, rows, err)
		}
	}
}

func TestNullsTakeLittleMemory(t *testing.T) {
	type sparse struct{ A *[1000]byte }
	content := written(t, make([]sparse, 50_000), library.DataPageVersion(1), library.PageBufferSize(100e6))
	if rows, _, err := count(t, content, sources.Limits{MaxRecordSize: 1000}, 1); rows != 1 || err != nil {
		t.Errorf("got %d rows and %v", rows, err)
	}
}

func TestEachCodecAndPageVersionOfPyarrow(t *testing.T) {
	const script = `
import sys
import pyarrow as pa, pyarrow.parquet as pq
table = pa.table({
    "n": range(700), "text": [f"row {i}" for i in range(700)], "odd": [i % 2 == 1 for i in range(700)],
    "list": [[i % 3, None] for i in range(700)], "none": pa.array([None] * 700, pa.string()),
})
for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
    for version in ["1.0", "2.0"]:
        pq.write_table(table, f"{sys.argv[1]}/{codec}{version}.parquet", compression=codec, data_page_version=version,
            row_group_size=500, data_page_size=300, write_batch_size=100, write_page_checksum=True, use_dictionary=["list.list.element"],
            column_encoding={"n": "DELTA_BINARY_PACKED", "text": "DELTA_BYTE_ARRAY", "odd": "RLE"})`
	dir := t.TempDir()
	arrowtest.Run(t, script, dir)
	var want []map[string]any
	for i := range int64(12 * 700) {
		n := i % 700
		want = append(want, map[string]any{"n": n, "text": fmt.Sprint("row ", n), "odd": n%2 == 1, "list": []any{n % 3, nil}, "none": nil})
	}
	rows, _ := read(t, dir+"/*.parquet")
	sourcetest.Equal(t, rows, want)
}

// FuzzReader checks that a damaged file gives an error or all its rows, in bounded memory.
func FuzzReader(f *testing.F) {
	for _, seed := range encodedFiles(f) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		const most = 1000
		before := allocated()
		if rows, total, err := count(t, content, sources.Limits{MaxRecordSize: 1e6}, most); err == nil && rows < min(total, most) {
			t.Fatalf("got %d of %d rows, and no error", rows, total)
		}
		if taken := allocated() - before; taken > 200e6 {
			t.Fatalf("the reader took %d bytes", taken)
		}
	})
}
