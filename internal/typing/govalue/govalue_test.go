package govalue_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/govalue"
)

func TestGoValuesBecomeGraphValues(t *testing.T) {
	type code string
	seven := 7
	noon := time.Date(2024, 2, 29, 12, 0, 0, 0, time.FixedZone("", 3600))
	for _, c := range []struct{ given, want any }{
		{7, int64(7)},
		{uint8(7), int64(7)},
		{uint64(math.MaxInt64), int64(math.MaxInt64)},
		{&seven, int64(7)},
		{(*int)(nil), nil},
		{float32(0.1), 0.1},
		{code("KEL"), "KEL"},
		{json.Number("12"), int64(12)},
		{json.Number("1e2"), 100.0},
		{json.RawMessage("{}"), []byte("{}")},
		{noon, graph.DateTimeOf(noon)},
		{-1500 * time.Millisecond, graph.Duration{Seconds: -2, Nanos: 500_000_000}},
		{[]string{"a"}, []any{"a"}},
		{[]any{map[code][]int{"a": {1}}, nil}, []any{map[string]any{"a": []any{int64(1)}}, nil}},
	} {
		values := map[string]any{"x": c.given}
		err := govalue.Convert(values)
		if diff := cmp.Diff(c.want, values["x"]); err != nil || diff != "" {
			t.Errorf("%#v gives the error %v and:\n%s", c.given, err, diff)
		}
	}
}

func TestAValueWithNoGraphValueIsNamedAndKeptAsFarAsItCanBe(t *testing.T) {
	loop := map[string]any{}
	loop["self"] = loop
	for _, c := range []struct {
		given, kept any
		says        string
	}{
		{uint64(math.MaxUint64), "18446744073709551615", "too large"},
		{json.Number("99999999999999999999"), "99999999999999999999", "64 bits"},
		{"caf\xe9", []byte("caf\xe9"), "not UTF-8"},
		{[]any{struct{ N int }{1}}, `[{"N":1}]`, "a Go struct"},
		{make(chan int), "a Go chan int", "a Go chan int"},
		{loop, "a Go map[string]interface {}", "contains itself"},
	} {
		values := map[string]any{"good": 1, "x": c.given}
		err := govalue.Convert(values)
		if err == nil || !strings.HasPrefix(err.Error(), "x: ") || !strings.Contains(err.Error(), c.says) {
			t.Errorf("a %T gives %v, want an error about x that says %q", c.given, err, c.says)
		}
		if diff := cmp.Diff(map[string]any{"good": int64(1), "x": c.kept}, values); diff != "" {
			t.Errorf("the row of a %T:\n%s", c.given, diff)
		}
	}
}
