package shape

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// vectorType is a type such as vector or vector<int8>.
type vectorType struct {
	coordinates graph.CoordinateType
	// named is false for the bare type, which makes FLOAT32 of a list and leaves a vector as it is.
	named bool
}

func isVectorType(name string) bool {
	name = strings.ToLower(strings.TrimSpace(name))
	return name == "vector" || strings.HasPrefix(name, "vector<") || strings.HasPrefix(name, "vector(") || name == "vector[]"
}

func parseVectorType(name string) (vectorType, error) {
	rest := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "vector")
	if rest == "" {
		return vectorType{coordinates: graph.Float32}, nil
	}
	inner, closed := strings.CutSuffix(strings.TrimPrefix(rest, "<"), ">")
	coordinates, known := graph.CoordinateTypeNamed(inner)
	if !closed || !known {
		return vectorType{}, graph.Usagef("unknown type %q: write vector, which is vector<float32>, or name float64, int8, int16, int32 or int64 there", name)
	}
	return vectorType{coordinates, true}, nil
}

// toVector converts a list of numbers, a vector, or the text of either.
func (c *column) toVector(value any) (any, error) {
	text, isText := value.(string)
	if isText {
		if c.isNull(text) {
			return nil, nil
		}
		var err error
		value, err = c.readVector(strings.TrimSpace(text))
		if err != nil {
			return nil, err
		}
	}
	switch v := value.(type) {
	case nil:
		return nil, nil
	case graph.Vector:
		if !c.vector.named || v.Type() == c.vector.coordinates {
			return v, nil
		}
		return c.vectorOf(v.List())
	case []any:
		return c.vectorOf(v)
	}
	return nil, fmt.Errorf("the %s %.80s can't become a vector, which needs a list of numbers", graph.KindOf(value), graph.Text(value))
}

// readVector returns a vector or a list.
func (c *column) readVector(text string) (any, error) {
	if strings.HasPrefix(text, "vector(") {
		return graph.Parse(graph.KindVector, text)
	}
	numbers := column{name: c.name, kind: graph.KindFloat, list: true, settings: c.settings}
	items, err := numbers.items(text)
	if err != nil {
		return nil, err
	}
	for i, item := range items {
		text, isText := item.(string)
		if !isText {
			continue
		}
		items[i], err = readCoordinate(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("coordinate %d: %.80q is not a number such as -0.25", i+1, text)
		}
	}
	return items, nil
}

func readCoordinate(text string) (any, error) {
	whole, err := graph.Parse(graph.KindInteger, text)
	if err == nil {
		return whole, nil
	}
	return graph.Parse(graph.KindFloat, text)
}

func (c *column) vectorOf(numbers []any) (any, error) {
	vector, err := graph.VectorOf(c.vector.coordinates, numbers)
	if err != nil {
		return nil, err
	}
	if c.vector.coordinates != graph.Float32 || c.settings.warn == nil || c.rounded {
		return vector, nil
	}
	for _, number := range numbers {
		if losesDigits(number) {
			c.rounded = true
			c.warn(fmt.Sprintf("has coordinates such as %s, which are rounded to FLOAT32; the type vector<float64> keeps all their digits", graph.Text(number)))
			break
		}
	}
	return vector, nil
}

// losesDigits reports whether a number is neither a float32 nor one that was printed with up to its nine digits.
func losesDigits(number any) bool {
	whole, isWhole := number.(int64)
	if isWhole {
		return whole == math.MaxInt64 || int64(float32(whole)) != whole
	}
	f := number.(float64)
	if float64(float32(f)) == f {
		return false
	}
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(f), 'e', -1, 64), "e")
	decimals := max(len(mantissa)-len("0."), 0)
	printed, _ := strconv.ParseFloat(strconv.FormatFloat(float64(float32(f)), 'e', decimals, 64), 64)
	return printed != f
}
