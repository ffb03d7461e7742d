package parquet_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/sources"
)

// expectation is what a file or a folder reads as: its rows as JSON, in any order, and a part of its one warning.
type expectation struct {
	path    string
	rows    []string
	warning string
}

func expect(t *testing.T, folder string, cases []expectation) {
	for _, c := range cases {
		t.Run(c.path, func(t *testing.T) {
			rows, warnings := read(t, filepath.Join(folder, c.path))
			var got []string
			for _, row := range rows {
				got = append(got, string(row.AppendJSON(nil)))
			}
			slices.Sort(got)
			if want := slices.Sorted(slices.Values(c.rows)); !slices.Equal(got, want) {
				t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
			if all := strings.Join(warnings, "\n"); !strings.Contains(all, c.warning) || c.warning == "" && all != "" {
				t.Errorf("the warnings are %q, want %q", warnings, c.warning)
			}
		})
	}
}

const framesScript = `
import datetime as dt, os, sys
import duckdb, pandas as pd, polars as pl, pyarrow as pa, pyarrow.parquet as pq
os.chdir(sys.argv[1])
pd.DataFrame({
    "took": pd.to_timedelta(["1h", "-1.5s"]),
    "at": pd.to_datetime(["2024-01-01 10:00", "2024-07-01 10:00"]).tz_localize("Europe/Vienna"),
    "kind": pd.Categorical(["a", None]),
    "month": pd.period_range("1969-12", periods=2, freq="M"),
    "quarter": pd.period_range("1969-12", periods=2, freq="Q"),
    "year": pd.period_range("2024", periods=2, freq="Y"),
    "day": pd.period_range("2024-02-29", periods=2, freq="D"),
    "laps": [[dt.timedelta(minutes=2)], []],
}, index=pd.RangeIndex(10, 25, 10, name="id")).to_parquet("pandas.parquet", row_group_size=1)
pd.DataFrame({"week": pd.period_range("1970-01-08", periods=1, freq="W")}).to_parquet("weeks.parquet")
pq.write_table(pa.table({
    "map": pa.array([[("k", 90)]], pa.map_(pa.string(), pa.duration("s"))),
    "ms": pa.array([1500], pa.duration("ms")), "ns": pa.array([1], pa.duration("ns")),
    "at": pa.array([0], pa.timestamp("s", "+05:30")),
}), "arrow.parquet")
pl.DataFrame({
    "took": [dt.timedelta(hours=1)], "inner": [{"took": dt.timedelta(seconds=1)}], "kind": pl.Series(["a"], dtype=pl.Enum(["a"])),
    "at": pl.Series([dt.datetime(2024, 1, 1)]).dt.replace_time_zone("Asia/Tokyo"),
}).write_parquet("polars.parquet")
pl.DataFrame({"n": pl.Series([0], dtype=pl.Int128)}).write_parquet("wide.parquet")
duckdb.sql("""copy (select * from (values ({'a': 1, 'b': ['x', 'y']}::variant), (42::variant), ('t'::variant), (null),
    ({'a': 's', 'c': date '2024-01-01'}::variant), ([{'k': [1.25, 2.5]}]::variant), (timestamp '2024-01-01 10:00:00'::variant),
    (true::variant), (0.5::double::variant), (12345678901.5::decimal(30, 1)::variant), (time '01:02:03'::variant),
    ('00010203-0405-0607-0809-0a0b0c0d0e0f'::uuid::variant)) t(v)) to 'variant.parquet'""")
duckdb.sql("copy (select interval 90 minutes took) to 'duckdb.parquet'")

people = pd.DataFrame({"id": [1, 2, 3], "country": ["AT", "a/b c=%+", None], "zip": ["007", "1", "1"], "year": [2023, 2024, 2024]})
keys = ["country", "zip", "year"]
people.to_parquet("pandas", partition_cols=keys)
pl.from_pandas(people).write_parquet("polars", partition_by=keys)
duckdb.sql("copy people to 'duckdb' (format parquet, partition_by (country, zip, year))")
people.rename_axis("row").to_parquet("indexed", partition_cols=keys)`

var people = []string{
	`{"id":1,"country":"AT","zip":"007","year":2023}`,
	`{"id":2,"country":"a/b c=%+","zip":"1","year":2024}`,
	`{"id":3,"country":null,"zip":"1","year":2024}`,
}

func TestWhatDataFrameLibrariesWrite(t *testing.T) {
	folder := t.TempDir()
	arrowtest.RunFrames(t, framesScript, folder)
	expect(t, folder, []expectation{
		{path: "pandas.parquet", rows: []string{
			`{"id":10,"took":"PT1H","at":"2024-01-01T10:00:00+01:00[Europe/Vienna]","kind":"a","month":"1969-12","quarter":"1969Q4","year":"2024","day":"2024-02-29","laps":["PT2M"]}`,
			`{"id":20,"took":"PT-1.5S","at":"2024-07-01T10:00:00+02:00[Europe/Vienna]","kind":null,"month":"1970-01","quarter":"1970Q1","year":"2025","day":"2024-03-01","laps":[]}`,
		}},
		{"weeks.parquet", []string{`{"week":2}`}, "to_timestamp()"},
		{path: "arrow.parquet", rows: []string{`{"map":{"k":"PT1M30S"},"ms":"PT1.5S","ns":"PT0.000000001S","at":"1970-01-01T05:30:00+05:30"}`}},
		{path: "polars.parquet", rows: []string{`{"took":"PT1H","inner":{"took":"PT1S"},"kind":"a","at":"2024-01-01T00:00:00+09:00[Asia/Tokyo]"}`}},
		{"wide.parquet", []string{`{"n":"AAAAAAAAAAAAAAAAAAAAAA=="}`}, "128 bits"},
		{path: "duckdb.parquet", rows: []string{`{"took":"PT1H30M"}`}},
		{path: "variant.parquet", rows: []string{
			`{"v":{"a":1,"b":["x","y"]}}`, `{"v":42}`, `{"v":"t"}`, `{"v":null}`, `{"v":{"a":"s","c":"2024-01-01"}}`, `{"v":[{"k":[1.25,2.5]}]}`,
			`{"v":"2024-01-01T10:00:00"}`, `{"v":true}`, `{"v":0.5}`, `{"v":12345678901.5}`, `{"v":"01:02:03"}`, `{"v":"00010203-0405-0607-0809-0a0b0c0d0e0f"}`,
		}},
		{path: "pandas", rows: people},
		{path: "pandas/**/*.parquet", rows: people},
		{path: "polars", rows: people},
		{path: "duckdb", rows: people},
		{"indexed", people, "index=True"},
	})
	t.Run("damage", func(t *testing.T) {
		for _, name := range []string{"variant.parquet", "arrow.parquet"} {
			whole := testfiles.Read(t, filepath.Join(folder, name))
			for i := range len(whole) {
				rows, total, err := count(t, whole[:i]+"B"+whole[i+1:], sources.Limits{}, 100)
				if err == nil && rows != total {
					t.Errorf("%s, changed at byte %d, gave %d of %d rows", name, i, rows, total)
				}
			}
		}
	})
}

const sparkScript = `
import os, sys
os.chdir(sys.argv[1])
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession
spark = (SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1").config("spark.sql.session.timeZone", "Europe/Vienna").getOrCreate())
spark.sql("""select * from values (1, 'AT', '007', 2023), (2, 'a/b c=%+', '1', 2024), (3, null, '1', 2024)
    t(id, country, zip, year)""").write.partitionBy("country", "zip", "year").parquet("people")
spark.sql("""select interval '1' hour took, interval '1-2' year to month term, array(interval '2' minute) laps,
    timestamp '2024-01-01 10:00:00' at, timestamp_ntz '2024-01-01 10:00:00' local,
    parse_json('{"b": [1.5, 2.5, null], "a": {"c": "x"}}') v""").write.parquet("types")
spark.stop()`

func TestWhatSparkWrites(t *testing.T) {
	folder := t.TempDir()
	arrowtest.RunSpark(t, sparkScript, folder)
	expect(t, folder, []expectation{
		{path: "people", rows: people},
		{path: "types", rows: []string{
			`{"took":"PT1H","term":"P1Y2M","laps":["PT2M"],"at":"2024-01-01T09:00:00Z","local":"2024-01-01T10:00:00","v":{"a":{"c":"x"},"b":[1.5,2.5,null]}}`,
		}},
	})
}

// withFooter returns a file with its metadata changed, first as values and then as bytes.
func withFooter(t *testing.T, content string, change func(*format.FileMetaData), rewrite func([]byte) []byte) []byte {
	t.Helper()
	end := len(content) - 8
	start := end - int(binary.LittleEndian.Uint32([]byte(content[end:])))
	var footer format.FileMetaData
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), []byte(content[start:end]), &footer); err != nil {
		t.Fatal(err)
	}
	change(&footer)
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), &footer)
	if err != nil {
		t.Fatal(err)
	}
	encoded = rewrite(encoded)
	return slices.Concat([]byte(content[:start]), encoded, binary.LittleEndian.AppendUint32(nil, uint32(len(encoded))), []byte("PAR1"))
}

func TestFootersThatOtherReadersAccept(t *testing.T) {
	type row struct {
		N int64 `parquet:"n"`
	}
	entry := []format.KeyValue{{Key: "key", Value: "gone"}}
	dropValues := func(footer []byte) []byte { return bytes.ReplaceAll(footer, []byte("\x18\x04gone"), nil) }
	folder, want := t.TempDir(), []string{`{"n":1}`, `{"n":2}`}
	for name, change := range map[string]func(*format.FileMetaData){
		"chunk key":  func(f *format.FileMetaData) { f.RowGroups[0].Columns[0].MetaData.KeyValueMetadata = entry },
		"file key":   func(f *format.FileMetaData) { f.KeyValueMetadata = entry },
		"zero count": func(f *format.FileMetaData) { f.NumRows = 0 },
	} {
		content := withFooter(t, written(t, []row{{1}, {2}}), change, dropValues)
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o644); err != nil || bytes.Contains(content, []byte("gone")) {
			t.Fatalf("%s could not be made: %v", name, err)
		}
		expect(t, folder, []expectation{{path: name, rows: want}})
	}
}
