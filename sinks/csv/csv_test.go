package csv_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/csv"
)

type values = map[string]any

func TestFiles(t *testing.T) {
	formulas := []values{{"=h": "=1+1", "b": " @a", "c": "-5", "d": int64(-5), "e": "-5+x", "f": "\tx"}}
	for name, c := range map[string]struct {
		options       csv.Options
		rows          []values
		want, warning string
	}{
		"no rows":        {},
		"null and empty": {rows: []values{{"a": nil, "b": "", "c": " x", "d": "\"\n;"}}, want: "a,b,c,d\n,\"\",\" x\",\"\"\"\n;\"\n"},
		"late columns":   {rows: []values{{}, {"b": 1.0}, {"a": true, "c": []any{int64(1), "x"}}}, want: "b,a,c\n,,\n1.0,,\n,true,\"[1,\"\"x\"\"]\"\n"},
		"tabs":           {options: csv.Options{Tabs: true}, rows: []values{{"a": "x\ty"}, {"b": "z"}}, want: "a\tb\n\"x\ty\"\t\n\tz\n"},
		"lone null":      {rows: []values{{"a": nil}}, want: "a\n\n", warning: "empty line"},
		"formulas":       {rows: formulas, want: "'=h,b,c,d,e,f\n'=1+1,' @a,-5,-5,'-5+x,\"'\tx\"\n", warning: "(5 in all)"},
		"raw formulas":   {options: csv.Options{Raw: true}, rows: formulas, want: "=h,b,c,d,e,f\n=1+1,\" @a\",-5,-5,-5+x,\"\tx\"\n"},
	} {
		t.Run(name, func(t *testing.T) {
			path, warning := filepath.Join(t.TempDir(), "out.csv"), ""
			c.options.Warn = func(message string) { warning += message }
			sink, err := csv.Create(path, c.options)
			for i := 0; err == nil && i < len(c.rows); i++ {
				_, err = sink.Write(t.Context(), pipeline.Batch[graph.Row]{Values: []graph.Row{{Values: c.rows[i]}}})
			}
			if err != nil {
				t.Fatal(err)
			}
			if err := errors.Join(sink.Finish(t.Context()), sink.Close()); err != nil {
				t.Fatal(err)
			}
			if got := testfiles.Read(t, path); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
			if !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
				t.Errorf("the warning is %q, want %q", warning, c.warning)
			}
		})
	}
}
