package typedjson_test

import (
	"bytes"
	"encoding/json"
	"math"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

var day = graph.Date{Year: 2024, Month: 2, Day: 29}

var forms = map[string]any{
	`[null,true,1,1.0,-0.0,1e300,"a\n"]`:       []any{nil, true, int64(1), 1.0, math.Copysign(0, -1), 1e300, "a\n"},
	`{"$float":"-Infinity"}`:                   math.Inf(-1),
	`{"$bytes":""}`:                            []byte{},
	`{"$string":"/w=="}`:                       "\xff",
	`{"$a":1,"b":{"$date":"2024-02-29"}}`:      map[string]any{"$a": int64(1), "b": day},
	`{"$map":{"$date":"2024-02-29"}}`:          map[string]any{"$date": "2024-02-29"},
	`{"$duration":"PT-0.25S"}`:                 graph.Duration{Seconds: -1, Nanos: 750e6},
	`{"$point":{"srid":4326,"x":1.0,"y":2.0}}`: graph.Point{SRID: graph.WGS84, X: 1, Y: 2},
	// Another edition of the zone rules may have written this offset.
	`{"$datetime":"2024-02-29T00:00:00+03:00[Europe/Vienna]"}`: graph.DateTime{Local: graph.LocalDateTime{Date: day}, Offset: 3 * 3600, Zone: "Europe/Vienna"},
}

func same(a, b any) bool { return bytes.Equal(codec.AppendValue(nil, a), codec.AppendValue(nil, b)) }

func TestForms(t *testing.T) {
	for text, value := range forms {
		if got := typedjson.Append(nil, value); string(got) != text {
			t.Errorf("%#v is written as %s, want %s", value, got, text)
		}
		if got, err := typedjson.Parse([]byte(text)); err != nil || !same(got, value) {
			t.Errorf("%s is read as %#v and %v, want %#v", text, got, err, value)
		}
	}
}

func TestWrongTagsAreRefused(t *testing.T) {
	for _, text := range []string{`{"$colour":"red"}`, `{"$date":1}`, `[{"$date":"2023-02-29"}]`, `{"$point":{"srid":1,"x":1.0,"y":1.0}}`, `{"$map":[]}`} {
		if value, err := typedjson.Parse([]byte(text)); err == nil {
			t.Errorf("%s gave %#v", text, value)
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	for text := range forms {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := typedjson.Parse(data)
		if err != nil {
			return
		}
		written := typedjson.Append(nil, value)
		if again, err := typedjson.Parse(written); err != nil || !same(value, again) || !json.Valid(written) {
			t.Fatalf("%#v is written as %s, which gives %#v and %v", value, written, again, err)
		}
	})
}
