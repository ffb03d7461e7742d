package csv_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

const framesScript = `
import os, sys
import duckdb, numpy as np, pandas as pd, polars as pl
os.chdir(sys.argv[1])
tags = ["red", "dark blue", "a,b", "it's"]
frame = pd.DataFrame({
    "tags": [tags], "vector": [[0.25, 1.0, 1e-05]], "took": pd.to_timedelta(["26h 1.5s"]),
    "at": pd.to_datetime(["2024-01-01 10:00"], utc=True), "ok": [True], "k": ["a/b"],
})
frame.to_csv("lists.csv", index=False)
frame.assign(tags=[np.array(tags)], vector=[np.array(frame.vector[0])]).to_csv("arrays.csv", index=False)
frame.assign(tags=[tuple(np.array(tags))], vector=[list(np.array(frame.vector[0]))]).to_csv("scalars.csv", index=False)
pl.from_pandas(frame).with_columns(
    pl.col("tags").list.join(";"), pl.col("vector").cast(pl.List(pl.String)).list.join(";"), pl.col("took").dt.to_string(),
).write_csv("polars.csv")
duckdb.sql("set timezone = 'UTC'")
duckdb.sql("copy frame to 'duckdb' (format csv, partition_by (k))")`

func TestWhatDataFrameLibrariesWrite(t *testing.T) {
	folder := t.TempDir()
	arrowtest.RunFrames(t, framesScript, folder)
	types := map[string]string{"tags": "string[]", "vector": "float[]", "took": "duration", "at": "datetime", "ok": "boolean"}
	want := `{"tags":["red","dark blue","a,b","it's"],"vector":[0.25,1.0,0.00001],"took":"P1DT2H1.5S","at":"2024-01-01T10:00:00Z","ok":true,"k":"a/b"}`
	for _, name := range []string{"lists.csv", "arrays.csv", "scalars.csv", "polars.csv", "duckdb"} {
		o := sources.Options{Types: types, Warn: func(message string) { t.Error(message) }}
		reader, err := csv.Open(t.Context(), filepath.Join(folder, name), o)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, row := range sourcetest.ReadAll(t, reader) {
			got = append(got, string(row.AppendJSON(nil)))
		}
		if !slices.Equal(got, []string{want}) {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
		}
	}
}
