package xlsx_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/sources"
)

func TestHeadersInDoubt(t *testing.T) {
	edges := [][]any{{nil, 1, 2.5}, {nil, 2, 3.5}}
	for _, c := range []struct {
		rows       [][]any
		options    sources.Text
		want, said string
	}{
		{[][]any{{"company"}, {"Globex"}, {"Acme", "closed", "2x"}, {"Hooli"}, {"Initech", "sold", "3x"}}, sources.Text{}, "--header-line 1 or --header-line 3", ""},
		{[][]any{{"People"}, {"name", "city", "land"}, {"Ann", "Graz", "AT"}}, sources.Text{}, `{"name":"Ann","city":"Graz","land":"AT"}`, "1 line of title"},
		{[][]any{{"People"}, {"name", "city"}, {"Ann", "Graz"}}, sources.Text{}, "--header-line 1 or --header-line 2", ""},
		{edges, sources.Text{}, `{"1":2,"2.5":3.5}`, "--columns"},
		{edges, sources.Text{Columns: []string{"id,weight"}}, `{"id":1,"weight":2.5}{"id":2,"weight":3.5}`, ""},
		{edges, sources.Text{Columns: []string{"id,weight"}, HeaderLine: 1}, `{"id":2,"weight":3.5}`, ""},
	} {
		got, said := show(t, written(c.rows, nil), sources.Options{Text: c.options})
		if !strings.HasSuffix(got, c.want) || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%v: got %s and %q; want %s and %q", c.rows, got, said, c.want, c.said)
		}
	}
}
