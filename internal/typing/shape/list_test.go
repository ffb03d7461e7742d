package shape_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

func TestValuesAsProgramsPrintThem(t *testing.T) {
	for _, c := range []struct{ text, typeName, want string }{
		{`['red', "it's", 'a\nb\\', None, 'None']`, "string[]", `["red","it's","a\nb\\",null,"None"]`},
		{"['x' 'y z'\n 'w']", "string[]", `["x","y z","w"]`},
		{`[red, dark blue, 'a,b', 'it\'s', NULL]`, "string[]", `["red","dark blue","a,b","it's",null]`},
		{`{red,"a,b","say \"x\""}`, "string[]", `["red","a,b","say \"x\""]`},
		{`('a',)`, "string[]", `["a"]`},
		{`{}`, "string[]", `[]`},
		{`[0.25 0.5 ]`, "float[]", `[0.25,0.5]`},
		{"[ 1.    -2.125\n 1.e+02]", "float[]", `[1.0,-2.125,100.0]`},
		{`[np.float64(1.0), np.int64(2)]`, "float[]", `[1.0,2.0]`},
		{`{1,234}`, "integer[]", `[1,234]`},
		{`(1, 2)`, "integer[]", `[1,2]`},
		{`[ True False]`, "boolean[]", `[true,false]`},
		{`[2024-01-01, 2024-01-02]`, "date[]", `["2024-01-01","2024-01-02"]`},
		{`[draft];[new]`, "string[]", `["[draft]","[new]"]`},
		{`[a] and [b]`, "string[]", `["[a] and [b]"]`},
		{`(none)`, "string[]", `["(none)"]`},
		{`{"a":1}`, "string[]", `["{\"a\":1}"]`},
		{`0 days 01:00:00.000000`, "duration", `"PT1H"`},
		{`-1 days +23:59:58.5`, "duration", `"P-1DT23H59M58.5S"`},
		{`1 day, 2:00:00`, "duration", `"P1DT2H"`},
		{`-1 days -02:30:00`, "duration", `"P-1DT-2H-30M"`},
		{`3 days`, "duration", `"P3D"`},
	} {
		value, err := shape.Convert(c.text, c.typeName, "")
		if got := string(graph.AppendJSON(nil, value)); got != c.want || err != nil {
			t.Errorf("%s as %s: got %s, %v; want %s", c.text, c.typeName, got, err, c.want)
		}
	}
}

func TestUntidyItemsAreWarnedOfOrTrimmed(t *testing.T) {
	const text = "id,tags\n1,red | green|\n2,a |b\n3,[c]\n"
	o := sources.Options{Text: sources.Text{ListSeparator: "|", Delimiter: ","}}
	kept := read(t, text, "tags:string[]", o)
	want := `{"id":"1","tags":["red "," green",""]} {"id":"2","tags":["a ","b"]} {"id":"3","tags":["[c]"]}`
	if kept.String() != want || strings.Count(kept.messages, "--trim-items") != 1 {
		t.Errorf("got %s and the messages %q", kept, kept.messages)
	}
	o.TrimItems = true
	trimmed := read(t, text, "tags:string[]", o)
	want = `{"id":"1","tags":["red","green"]} {"id":"2","tags":["a","b"]} {"id":"3","tags":["[c]"]}`
	if trimmed.String() != want || trimmed.messages != "" {
		t.Errorf("got %s and the messages %q", trimmed, trimmed.messages)
	}
}
