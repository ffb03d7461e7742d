package sqldb_test

import (
	"testing"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

func TestParseJSONTellsOfRounding(t *testing.T) {
	for document, want := range map[string]string{
		`{"a": [1, 12345678901234567.89]}`:                      "12345678901234567.89",
		`-1.00000000000000000001e5`:                             "1.00000000000000000001e5",
		`["\"12345678901234567.89\\", 9007199254740993]`:        "",
		`[0.30000000000000004, 0.10000000000000001]`:            "",
		`[1.500000000000000000, 0.00000000000000000000, 1e300]`: "",
	} {
		value, fits := sqldb.ParseJSON([]byte(document))
		if rounded, _ := value.(sqldb.Rounded); rounded.Number != want || fits != (want == "") {
			t.Errorf("%s: got %#v, want the number %q", document, value, want)
		}
	}
}
