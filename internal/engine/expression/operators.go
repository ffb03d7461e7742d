package expression

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

var errOverflow = errors.New("the result does not fit a 64-bit integer")

var operators = map[string]func(a, b any) (any, error){
	"+":  arithmetic("+"),
	"-":  arithmetic("-"),
	"*":  arithmetic("*"),
	"/":  arithmetic("/"),
	"%":  arithmetic("%"),
	"**": arithmetic("**"),
	"^":  arithmetic("**"),
	"<":  ordering(func(order int) bool { return order < 0 }),
	"<=": ordering(func(order int) bool { return order <= 0 }),
	">":  ordering(func(order int) bool { return order > 0 }),
	">=": ordering(func(order int) bool { return order >= 0 }),
	"==": func(a, b any) (any, error) { return equal(a, b) },
	"!=": func(a, b any) (any, error) { same, err := equal(a, b); return !same, err },
	"in": isIn,
}

// Holds reads the result of a condition. Null is not true.
func Holds(value any) (bool, error) {
	truth, ok := value.(bool)
	if !ok && value != nil {
		return false, fmt.Errorf("a condition must be true or false, not %s", describe(value))
	}
	return truth, nil
}

// widen turns the int of a literal into the int64 of a field.
func widen(value any) any {
	n, ok := value.(int)
	if ok {
		return int64(n)
	}
	return value
}

func describe(values ...any) string {
	texts := make([]string, len(values))
	for i, value := range values {
		value, _ = graphValue(value)
		texts[i] = fmt.Sprintf("the %s %.40s", graph.KindOf(value), graph.AppendJSON(nil, value))
		if value == nil {
			texts[i] = "null"
		}
	}
	return strings.Join(texts, " and ")
}

func mismatch(verb string, a, b any) error {
	return fmt.Errorf("can't %s %s; give the field a type, or convert with a function such as int, string or date", verb, describe(a, b))
}

func asFloat(value any) (float64, bool) {
	whole, ok := value.(int64)
	if ok {
		return float64(whole), true
	}
	number, ok := value.(float64)
	return number, ok
}

func negate(args ...any) (any, error) { return arithmetic("*")(args[0], int64(-1)) }

func arithmetic(operator string) func(a, b any) (any, error) {
	return func(a, b any) (any, error) {
		a, b = widen(a), widen(b)
		if a == nil || b == nil {
			return nil, nil
		}
		x, aIsNumber := asFloat(a)
		y, bIsNumber := asFloat(b)
		if aIsNumber && bIsNumber {
			if y == 0 && (operator == "/" || operator == "%") {
				return nil, errors.New("division by zero")
			}
			m, aIsWhole := a.(int64)
			n, bIsWhole := b.(int64)
			if aIsWhole && bIsWhole && operator != "/" && operator != "**" {
				return integerArithmetic(operator, m, n)
			}
			return floatArithmetic(operator, x, y), nil
		}
		left, aIsText := a.(string)
		right, ok := b.(string)
		if ok && aIsText && operator == "+" {
			return left + right, nil
		}
		return nil, mismatch("apply "+operator+" to", a, b)
	}
}

func integerArithmetic(operator string, m, n int64) (any, error) {
	var result int64
	var fits bool
	switch operator {
	case "+":
		result, fits = m+n, (m+n > m) == (n > 0)
	case "-":
		result, fits = m-n, (m-n < m) == (n > 0)
	case "*":
		result, fits = m*n, m == 0 || m*n/m == n && (m != -1 || n != math.MinInt64)
	default:
		result, fits = m%n, true
	}
	if !fits {
		return nil, errOverflow
	}
	return result, nil
}

func floatArithmetic(operator string, x, y float64) float64 {
	switch operator {
	case "+":
		return x + y
	case "-":
		return x - y
	case "*":
		return x * y
	case "/":
		return x / y
	case "%":
		return math.Mod(x, y)
	}
	return math.Pow(x, y)
}

func isNaN(value any) bool {
	number, ok := value.(float64)
	return ok && math.IsNaN(number)
}

// ordering makes a comparison, which is false for null and NaN.
func ordering(holds func(order int) bool) func(a, b any) (any, error) {
	return func(a, b any) (any, error) {
		if a == nil || b == nil || isNaN(a) || isNaN(b) {
			return false, nil
		}
		order, ok := compare(widen(a), widen(b))
		if !ok {
			return nil, mismatch("compare", a, b)
		}
		return holds(order), nil
	}
}

// compare orders two numbers, texts or times. A time with no offset counts as UTC.
func compare(a, b any) (order int, ok bool) {
	switch x := a.(type) {
	case int64:
		y, ok := b.(float64)
		if ok {
			return new(big.Float).SetInt64(x).Cmp(big.NewFloat(y)), true
		}
		return compareAs(x, b)
	case float64:
		_, ok := b.(int64)
		if ok {
			order, _ = compare(b, a)
			return -order, true
		}
		return compareAs(x, b)
	case string:
		return compareAs(x, b)
	case graph.LocalTime:
		return compareAs(x, b)
	case instant:
		y, ok := b.(instant)
		if ok {
			return x.UTC().Compare(y.UTC()), true
		}
	}
	return 0, false
}

// instant is a date or a datetime.
type instant interface{ UTC() time.Time }

func compareAs[T cmp.Ordered](x T, b any) (int, bool) {
	y, ok := b.(T)
	return cmp.Compare(x, y), ok
}

// equal fails for values of unrelated types, where false would hide a column that was left as text.
func equal(a, b any) (bool, error) {
	if a == nil || b == nil || isNaN(a) || isNaN(b) {
		return a == nil && b == nil, nil
	}
	order, ok := compare(widen(a), widen(b))
	if ok {
		return order == 0, nil
	}
	x, errA := graphValue(a)
	y, errB := graphValue(b)
	if graph.KindOf(x) != graph.KindOf(y) {
		return false, mismatch("compare", a, b)
	}
	return reflect.DeepEqual(x, y), errors.Join(errA, errB)
}

// isIn looks for an item in a list, or a name in a map. It fails if no item of the list can be compared.
func isIn(item, collection any) (any, error) {
	collection, err := graphValue(collection)
	switch c := collection.(type) {
	case nil:
		return false, err
	case map[string]any:
		name, isText := item.(string)
		_, has := c[name]
		return isText && has, err
	case []any:
		unrelated := 0
		found := slices.ContainsFunc(c, func(other any) (same bool) {
			same, err = equal(item, other)
			if err != nil {
				unrelated++
			}
			return same
		})
		if unrelated < len(c) {
			err = nil
		}
		return found, err
	}
	return nil, fmt.Errorf("in needs a list or a map, not %s; for text, use contains", describe(collection))
}
