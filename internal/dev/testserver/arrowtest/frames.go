package arrowtest

import (
	"os"
	"testing"
)

// RunFrames is [Run] for a script that may also import pandas, polars and duckdb.
func RunFrames(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	requirements := []string{"pandas==3.1.1", "polars==2.1.0", "duckdb==2.0.0", "pyarrow==26.0.1", "tzdata"}
	return run(t, "pandas-3.1.1-polars-2.1.0-duckdb-2.0.0", requirements, script, args)
}

// RunSpark is [Run] for a script that imports pyspark. Spark is a download of 450 MB, needs Java 17 or 21 and is slow
// to start, so the test is skipped unless GRAPHFERRY_TEST_SPARK is set.
func RunSpark(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	if os.Getenv("GRAPHFERRY_TEST_SPARK") == "" {
		t.Skip("set GRAPHFERRY_TEST_SPARK=1 to install and run Spark")
	}
	return run(t, "pyspark-4.3.0", []string{"pyspark==4.3.0"}, script, args)
}
