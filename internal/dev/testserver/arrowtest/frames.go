package arrowtest

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// RunFrames is [Run] for a script that may also import pandas, polars and duckdb.
func RunFrames(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	requirements := []string{"pandas==3.1.1", "polars==2.1.0", "duckdb==2.0.0", "pyarrow==26.0.1", "tzdata"}
	return run(t, "pandas-3.1.1-polars-2.1.0-duckdb-2.0.0", requirements, script+exitAtOnce, args)
}

// RunSpark is [Run] for a script that imports pyspark. It needs Java 17 or 21.
func RunSpark(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	testserver.NeedExtra(t, "Spark, a download of 450 MB")
	return run(t, "pyspark-4.3.0", []string{"pyspark==4.3.0"}, script, args)
}
