package postgres

import (
	"reflect"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{
		`{{1,NULL},{"a \" b",""}}`, "[0:1]={1,2}", "P-1Y2M3DT-4H0.5S", "0044-03-15 12:00:00+00 BC", "5874897-12-31", "24:00:00",
		"12:00:00.5+15:59", "(1.5,-2e3)", `\x00ff`, `{"a": [1, 2.0]}`, "-12.50", "NULL",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, form := range builtIn {
			if value, ok := form.decode(text); ok {
				valuetest.Check(t, value)
				if kind := graph.KindOf(value); kind != form.kind && form.kind != graph.KindMap {
					t.Errorf("%q as a %s is a %s", text, form.kind, kind)
				}
			}
			if list, ok := decodeArray(text, ',', form.decode); ok {
				valuetest.Check(t, list)
			}
		}
		item := `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(string(text)) + `"`
		got, _ := decodeArray([]byte("{{"+item+",NULL},{x,"+item+"}}"), ',', textForm.decode)
		if want := []any{[]any{string(text), nil}, []any{"x", string(text)}}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
