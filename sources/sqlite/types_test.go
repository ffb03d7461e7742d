package sqlite

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"modernc.org/sqlite"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

func FuzzDecode(f *testing.F) {
	for _, declared := range []string{"boolean", "DATE", "datetime(3)", "time", "json", "DECIMAL(15, 2)", "numeric (30)", ""} {
		f.Add(declared, "2024-02-29 12:00:00+01:00", int64(1<<53+1), 0.1)
		f.Add(declared, "1.50", int64(1), 1e300)
	}
	f.Fuzz(func(t *testing.T, declared, text string, whole int64, fraction float64) {
		_, decode := describe(sqlite.ColumnInfo{DeclType: declared})
		value, fits := decode(text)
		if valuetest.Check(t, value); !fits && value != text {
			t.Errorf("%q does not fit a %s, and became %#v", text, declared, value)
		}
		value, _ = decode(whole)
		if exact := strconv.FormatInt(whole, 10); value != (whole == 1) && fmt.Sprintf("%.0f", value) != exact && graph.Text(value) != exact {
			t.Errorf("%d in a %s became %#v", whole, declared, value)
		}
		value, _ = decode(fraction)
		if again, _ := strconv.ParseFloat(graph.Text(value), 64); again != fraction && !math.IsNaN(fraction) {
			t.Errorf("%v in a %s became %#v", fraction, declared, value)
		}
		if bound := numbers([]any{text})[0]; graph.Text(bound) != text {
			t.Errorf("%q is bound as %#v", text, bound)
		}
	})
}

func TestOnlyBarePlaceholdersCount(t *testing.T) {
	query := "SELECT 1 AS [a?], 2 AS b$3, '?' AS `?` WHERE ? = $2 /* ?"
	if got := countPlaceholders(sqldb.SQLite.Tokens(query)); got != 2 {
		t.Errorf("got %d, want 2", got)
	}
}
