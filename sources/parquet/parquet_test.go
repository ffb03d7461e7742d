package parquet_test

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/pipeline"
	sink "github.com/graphferry/graphferry/sinks/parquet"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/parquet"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

var sample = []map[string]any{
	{"id": int64(1), "day": graph.Date{Year: 2024, Month: 2, Day: 29}},
	{"id": int64(2), "tags": []any{"a", nil}},
	{"id": int64(3), "place": map[string]any{"x": 1.5, "data": []byte{0}}},
}

func sampleFile(t testing.TB) string {
	path := filepath.Join(t.TempDir(), "rows.parquet")
	out, err := sink.Create(path, sink.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var batch pipeline.Batch[graph.Row]
	for _, values := range sample {
		batch.Values = append(batch.Values, graph.Row{Values: values})
	}
	_, err = out.Write(t.Context(), batch)
	if err := errors.Join(err, out.Finish(t.Context()), out.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestConformance(t *testing.T) {
	path := sampleFile(t)
	sourcetest.Run(t, sourcetest.Source{
		Open: func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			return parquet.Open(ctx, path, o)
		},
		Want:    sample,
		Origins: []string{"rows.parquet record 1", "rows.parquet record 2"},
		Broken: func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			return parquet.Open(ctx, testfiles.Write(t, "cut.parquet", testfiles.Read(t, path)[:200]), o)
		},
	})
}

func read(t *testing.T, path string) (rows []graph.Row, warnings []string) {
	t.Helper()
	reader, err := parquet.Open(t.Context(), path, sources.Options{Warn: func(message string) { warnings = append(warnings, message) }})
	if err != nil {
		t.Fatal(err)
	}
	rows = sourcetest.ReadAll(t, reader)
	return rows, warnings
}

func outside(t *testing.T, name string) string {
	return testfiles.Outside(t, "parquet/parquet-testing/"+name)
}

// pyarrowRows prints each file's rows in the forms that graph.AppendJSON gives them.
const pyarrowRows = `
import base64, datetime, decimal, json, sys
import pyarrow as pa, pyarrow.parquet as pq
def plain(value: object, kind: pa.DataType) -> object:
    if value is None:
        return None
    if pa.types.is_map(kind):
        return {str(plain(k, kind.key_type)): plain(v, kind.item_type) for k, v in value}
    if pa.types.is_list(kind):
        return [plain(item, kind.value_type) for item in value]
    if pa.types.is_struct(kind):
        return {field.name: plain(value[field.name], field.type) for field in kind}
    if isinstance(value, bytes):
        return value.decode() if pa.types.is_binary(kind) else base64.b64encode(value).decode()
    if isinstance(value, decimal.Decimal):
        return float(value) if kind.precision <= 15 else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="microseconds").rstrip("0").rstrip(".")
    return value
for path in sys.argv[1:]:
    table = pq.read_table(path, coerce_int96_timestamp_unit="us")
    print(json.dumps([plain(row, pa.struct(table.schema)) for row in table.to_pylist()]))`

func TestOutsideFilesAgreeWithPyarrow(t *testing.T) {
	var paths []string
	var counts []int
	for name, count := range map[string]int{
		"alltypes_plain": 8, "alltypes_tiny_pages": 7300, "int32_decimal": 24, "fixed_length_decimal": 24, "nested_lists.snappy": 3,
		"nested_maps.snappy": 6, "nullable.impala": 7, "datapage_v2.snappy": 5, "delta_length_byte_array": 1000,
		"byte_stream_split_extended.gzip": 200, "lz4_raw_compressed": 4,
	} {
		paths, counts = append(paths, outside(t, name+".parquet")), append(counts, count)
	}
	lines := strings.Split(string(arrowtest.Run(t, pyarrowRows, paths...)), "\n")
	for i, path := range paths {
		rows, _ := read(t, path)
		var want []any
		if err := json.Unmarshal([]byte(lines[i]), &want); err != nil || len(rows) != counts[i] || len(want) != counts[i] {
			t.Fatalf("%s has %d rows, and %d in pyarrow (%v), want %d", path, len(rows), len(want), err, counts[i])
		}
		for j, row := range rows {
			var got any
			if err := json.Unmarshal(row.AppendJSON(nil), &got); err != nil || !reflect.DeepEqual(got, want[j]) {
				t.Errorf("%s (-pyarrow +ours): %v\n%s", row.Origin, err, cmp.Diff(want[j], got))
				break
			}
		}
	}
}

func TestDeltaEncodings(t *testing.T) {
	for name, count := range map[string]int{"delta_binary_packed": 200, "delta_byte_array": 1000, "delta_encoding_optional_column": 100} {
		rows, _ := read(t, outside(t, name+".parquet"))
		want, err := csv.NewReader(strings.NewReader(testfiles.Read(t, outside(t, name+"_expect.csv")))).ReadAll()
		if err != nil || len(rows) != count {
			t.Fatalf("%s has %d rows, want %d (%v)", name, len(rows), count, err)
		}
		for i, row := range rows {
			for j, column := range row.Columns {
				if got := graph.Text(row.Values[column]); got != want[i+1][j] {
					t.Fatalf("%s: %s is %s, want %s", row.Origin, column, got, want[i+1][j])
				}
			}
		}
	}
}

func TestSparksFarTimestamps(t *testing.T) {
	rows, _ := read(t, outside(t, "int96_from_spark.parquet"))
	var got []any
	for _, row := range rows {
		if moment, ok := row.Values["a"].(graph.DateTime); ok {
			got = append(got, int(moment.UTC().UnixMicro()))
		} else {
			got = append(got, row.Values["a"])
		}
	}
	want := []any{1704141296123456, 1704070800000000, 253402225200000000, 1735599600000000, nil, 9089380393200000000}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLogicalTypes(t *testing.T) {
	const script = `
import sys
from decimal import Decimal
import pyarrow as pa, pyarrow.parquet as pq
columns = {
    "whole": (Decimal("-999999999999999999"), pa.decimal128(18, 0)), "price": (Decimal("-0.05"), pa.decimal128(15, 2)),
    "long": (Decimal("-1.50"), pa.decimal128(16, 2)), "big": (2**64 - 1, pa.uint64()), "small": (2**32 - 1, pa.uint32()),
    "day": (-1, pa.date32()), "clock": (1500, pa.time32("ms")), "local": (-1, pa.timestamp("ns")), "utc": (1, pa.timestamp("ms", "UTC")),
    "id": (bytes(range(16)), pa.uuid()), "data": (b"abc", pa.binary()), "half": (-1.5, pa.float16()), "none": (None, pa.null()),
    "map": ([(1, "a")], pa.map_(pa.int8(), pa.string())),
}
table = pa.table({name: pa.array([value] * 3, kind) for name, (value, kind) in columns.items()})
pq.write_table(table.append_column("day", pa.array([True] * 3)), sys.argv[1], row_group_size=2)`
	path := filepath.Join(t.TempDir(), "types.parquet")
	arrowtest.Run(t, script, path)
	rows, warnings := read(t, path)
	eve := graph.Date{Year: 1969, Month: 12, Day: 31}
	want := map[string]any{
		"whole": int64(-999999999999999999), "price": -0.05, "long": "-1.50", "big": "18446744073709551615", "small": int64(1<<32 - 1),
		"day": eve, "day_2": true, "clock": graph.LocalTime(1500e6), "local": graph.LocalDateTime{Date: eve, Clock: 86400e9 - 1},
		"utc": graph.DateTime{Local: graph.LocalDateTime{Date: graph.Date{Year: 1970, Month: 1, Day: 1}, Clock: 1e6}},
		"id":  "00010203-0405-0607-0809-0a0b0c0d0e0f", "data": []byte("abc"), "half": -1.5, "none": nil, "map": map[string]any{"1": "a"},
	}
	sourcetest.Equal(t, rows, []map[string]any{want, want, want})
	if len(warnings) != 3 {
		t.Errorf("want a warning each for day, long and big, got %q", warnings)
	}
}
