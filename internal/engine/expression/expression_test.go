package expression_test

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/expression"
)

var fields = map[string]any{
	"n": int64(7), "big": int64(math.MaxInt64), "least": int64(math.MinInt64), "half": 0.5, "name": "Ada", "digits": "30",
	"born": graph.Date{Year: 1815, Month: 12, Day: 10}, "tags": []any{"b", "a"}, "type": "cat", "date": "2024-02-29",
	"first name": "Grace", "address.city": "Wien", "doc": map[string]any{"b": int64(2), "a": int64(1), "c": nil},
	"orders": []any{map[string]any{"total": int64(3)}, map[string]any{"total": int64(4)}},
}

func eval(text string) (any, error) {
	compiled, err := expression.Compile(text)
	if err != nil {
		return nil, err
	}
	values := make([]any, len(compiled.Fields))
	for i, path := range compiled.Fields {
		values[i] = fields[path]
	}
	return compiled.Eval(values)
}

func TestEvalGivesGraphValues(t *testing.T) {
	for text, want := range map[string]any{
		`1`: int64(1), `n * 2 + 1`: int64(15), `n / 2`: 3.5, `n % 4`: int64(3), `-n`: int64(-7), `2 ** 3`: 8.0,
		`big - 1`: int64(math.MaxInt64 - 1), `big == big - 1`: false, `big < 9223372036854775808.0`: true, `n == 7.0`: true,
		`upper(name) + "!"`: "ADA!", `split("a,b", ",")`: []any{"a", "b"}, `len(tags)`: int64(2), `sort(tags)`: []any{"a", "b"},
		`tags[0]`: "b", `tags[n - 6]`: "a", `1..2`: []any{int64(1), int64(2)}, `{a: 1}`: map[string]any{"a": int64(1)},
		`"a" in tags`: true, `n not in [1, 2]`: true, `n in ["x", 7]`: true, `name matches "^A"`: true, `1 < n < 9`: true,
		`type + date`: "cat2024-02-29", `type(n)`: "integer", `$env["first name"]`: "Grace", `address.city`: "Wien",
		`address?.city`: "Wien", `let x = n + 1; x * x`: int64(64), `n > 5 ? "many" : "few"`: "many",
		`int(digits) + 1`: int64(31), `int(-2.9)`: int64(-2), `float(n)`: 7.0, `string(1.0)`: "1.0", `abs(-n)`: int64(7),
		`sum(orders, .total)`: int64(7), `map(orders, #.total * 2)`: []any{int64(6), int64(8)}, `max(n, 9)`: int64(9),
		`any(tags, # == "a")`: true, `name | lower()`: "ada", `keys(doc)`: []any{"a", "b", "c"}, `repeat("a", n - 5)`: "aa",
		`toJSON(doc)`: `{"a":1,"b":2,"c":null}`, `fromJSON("[1, 1.0]")`: []any{int64(1), 1.0}, `join(tags, "+")`: "b+a",
		`born < date("1900-01-01")`: true, `year(born)`: int64(1815), `string(born)`: "1815-12-10", `date(date) > born`: true,
		`string(datetime(0))`: "1970-01-01T00:00:00Z", `day(inZone("2024-01-01T23:30:00Z", "Asia/Tokyo"))`: int64(2),
		`duration("P1D")`: graph.Duration{Days: 1}, `point({x: 1, y: half})`: graph.Point{SRID: graph.Cartesian, X: 1, Y: 0.5},
		`1 < n + len(tags[:1]) < 9`: true, `"Émile"[:1]`: "É", `name[-2:]`: "da", `tags[-1]`: "a", `tags[1:0]`: []any{},
		`split(name, "d")[1]`: "a", `orders[0]?.total`: int64(3), `doc[tags[0]]`: int64(2), `tags[5]`: nil, `gone[0]`: nil, `gone[1:]`: nil,

		`gone`: nil, `gone + 1`: nil, `upper(gone)`: nil, `string(gone)`: nil, `gone ?? "x"`: "x", `gone > 1`: false,
		`gone == nil`: true, `gone == null`: true, `n != null`: true, `not gone`: true, `gone and true`: false, `gone.deeper`: nil,
		`gone contains "x"`: false, `any(gone, # > 1)`: false, `1 in gone`: false, `point({x: gone, y: 1})`: nil,
	} {
		if got, err := eval(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s = %#v, %v; want %#v", text, got, err, want)
		}
	}
	if want := []any{"b", "a"}; !reflect.DeepEqual(fields["tags"], want) {
		t.Errorf("tags became %v", fields["tags"])
	}
}

func TestEvalFailsRatherThanGuess(t *testing.T) {
	for text, want := range map[string]string{
		`big + 1`: "64-bit", `least - 1`: "64-bit", `big * 2`: "64-bit", `-least`: "64-bit", `abs(least)`: "64-bit",
		`-1 * least`: "64-bit", `9223372036854775807 + 1`: "64-bit", `sum([big, 1])`: "64-bit", `int(1e19)`: "64-bit",
		`reduce([big, 1], #acc + #)`: "64-bit", `n / 0`: "division by zero", `n % 0`: "division by zero",
		`digits == 30`: "give the field a type", `digits > 3`: "can't compare", `digits in [1, 2]`: "can't compare",
		`name + n`: "can't apply +", `int(name)`: "not a valid integer", `upper(n)`: "upper can't take the integer 7",
		`n and true`: "true or false", `now()`: "same result", `uper(name)`: `did you mean "upper"`, `born.UTC()`: "no methods",
		`n +`: "at character", `$env`: "name of a field", `year(name)`: "no time", `inZone(0, "Local")`: "unknown time zone",
		`name[0]`: "can't look up", `n[1:]`: "can't slice", `date("1", "2")`: "takes 1 argument",
	} {
		if got, err := eval(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s = %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func FuzzEval(f *testing.F) {
	for _, seed := range []string{`n * 2 + big`, `map(orders, .total)[0]`, `let x = doc; x?.a ?? -n`, `year(born) in 1..9`, `name[1:]`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := eval(text); err == nil && graph.KindOf(got) == graph.KindInvalid {
			t.Errorf("%s gives a %T", text, got)
		}
	})
}
