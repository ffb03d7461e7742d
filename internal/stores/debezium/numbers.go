package debezium

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/inf.v0"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

const (
	// largestScale is PostgreSQL's, and no database has a larger one. A scale says how much text to make.
	largestScale = 16383
	// longestBitString is the most that PostgreSQL's BIT can be declared with.
	longestBitString = 83886080
)

func (c *column) numeric(s *schema) converter {
	switch s.Name {
	case "org.apache.kafka.connect.data.Decimal":
		return c.fixedDecimal(s.number("connect.decimal.precision"), s.number("scale"))
	case "io.debezium.data.VariableScaleDecimal":
		c.warn("can hold more digits than a number keeps, so its values are text, without the zeros that end a fraction; types can make it a float or an integer")
		return from(partsOf, variableDecimal)
	case "io.debezium.data.Bits":
		return from(asBytes, func(data []byte) (any, error) { return c.bits(data, s.number("length")) })
	case "io.debezium.time.Year":
		return from(asInteger, unchanged)
	case "io.debezium.data.FloatVector", "io.debezium.data.DoubleVector":
		return from(asList, c.vector)
	case "io.debezium.data.SparseDoubleVector", "io.debezium.data.SparseVector":
		return from(partsOf, sparseVector)
	}
	return nil
}

func (c *column) integer(n int64) (any, error) {
	if n < 0 && c.isUnsignedBigint() {
		return c.misfit(strconv.FormatUint(uint64(n), 10))
	}
	return n, nil
}

func (c *column) isUnsignedBigint() bool {
	return c.database == mysql && (strings.HasPrefix(c.sqlType, "BIGINT UNSIGNED") || c.sqlType == "SERIAL")
}

// boolean undoes what Debezium makes of BIT(1).
func (c *column) boolean(isTrue bool) (any, error) {
	var bit int64
	if isTrue {
		bit = 1
	}
	switch {
	case c.database == mysql:
		return bit, nil
	case c.database == postgres && (c.sqlType == "BIT" || c.sqlType == "VARBIT"):
		return graph.Text(bit), nil
	}
	return isTrue, nil
}

func (c *column) fixedDecimal(precision, scale int) converter {
	finish := func(digits string) (any, error) { return c.parse(graph.KindInteger, digits) }
	if !c.isUnsignedBigint() {
		finish = c.decimalOf(precision, scale)
	}
	return from(func(raw any) (string, error) { return decimalText(raw, int64(scale)) }, finish)
}

// decimalOf returns what turns the digits of a column's decimals into values.
func (c *column) decimalOf(precision, scale int) func(digits string) (any, error) {
	// The driver reads PostgreSQL's negative scales without their sign, which is the 11th bit.
	if c.database == postgres && scale >= 1<<10 && scale < 1<<11 {
		scale -= 1 << 11
	}
	kind := decimal.Kind(precision, scale)
	if kind == graph.KindString {
		c.warn(store.ExactText)
	}
	return func(digits string) (any, error) {
		special, isSpecial := specialDecimals[digits]
		if isSpecial {
			return c.parse(kind, special)
		}
		if scale < 0 && c.database == postgres {
			digits, _, _ = strings.Cut(digits, ".")
		}
		return c.parse(kind, digits)
	}
}

// specialDecimals come only under decimal.handling.mode=string.
var specialDecimals = map[string]string{"NAN": "NaN", "POSITIVE_INFINITY": "Infinity", "NEGATIVE_INFINITY": "-Infinity"}

func variableDecimal(p *parts) (any, error) {
	scale := p.integer("scale")
	if p.err != nil {
		return nil, p.err
	}
	return decimalText(p.fields["value"], scale)
}

// decimalText reads the digits without their point, in two's complement, or a number, as under decimal.format=numeric.
func decimalText(raw any, scale int64) (string, error) {
	if scale < -largestScale || scale > largestScale {
		return "", fmt.Errorf("no decimal has the scale %d", scale)
	}
	written, isNumber := raw.(number)
	if isNumber {
		exact, ok := new(big.Rat).SetString(string(written))
		if !ok {
			return "", mismatch(raw, "a decimal")
		}
		needed, _ := exact.FloatPrec()
		return exact.FloatString(max(int(scale), needed)), nil
	}
	data, err := asBytes(raw)
	if err != nil || len(data) == 0 {
		return "", mismatch(raw, "a decimal")
	}
	unscaled := new(big.Int).SetBytes(data)
	if data[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return inf.NewDecBig(unscaled, inf.Scale(scale)).String(), nil
}

// bits reads a number with its lowest byte first.
func (c *column) bits(data []byte, length int) (any, error) {
	highFirst := slices.Clone(data)
	slices.Reverse(highFirst)
	n := new(big.Int).SetBytes(highFirst)
	if c.database != postgres {
		return c.parse(graph.KindInteger, n.String())
	}
	digits := n.Text(2)
	if c.sqlType == "VARBIT" || length > longestBitString {
		c.warn("is a BIT VARYING, whose leading zeros Debezium does not send")
		return digits, nil
	}
	return strings.Repeat("0", max(0, length-len(digits))) + digits, nil
}

// vector gives pgvector's as text, as PostgreSQL's reader does.
func (c *column) vector(raw []any) (any, error) {
	list := make([]any, len(raw))
	for i, item := range raw {
		f, err := asFloat(item)
		if err != nil {
			return nil, err
		}
		list[i] = f
	}
	if c.database != postgres {
		return list, nil
	}
	texts := make([]string, len(list))
	for i, f := range list {
		texts[i] = floatText(f.(float64), 32)
	}
	return "[" + strings.Join(texts, ",") + "]", nil
}

func sparseVector(p *parts) (any, error) {
	dimensions := p.integer("dimensions")
	entries := &parts{fields: part(p, "vector", asMap), err: p.err}
	var indexes []int
	for key := range entries.fields {
		index, _ := strconv.Atoi(key) // Any other key is then not found.
		indexes = append(indexes, index)
	}
	slices.Sort(indexes)
	texts := make([]string, len(indexes))
	for i, index := range indexes {
		key := strconv.Itoa(index)
		texts[i] = key + ":" + floatText(entries.float(key), 32)
	}
	return fmt.Sprintf("{%s}/%d", strings.Join(texts, ","), dimensions), entries.err
}

// floatText writes a float of 32 or 64 bits as PostgreSQL does.
func floatText(f float64, bits int) string {
	scientific := strconv.FormatFloat(f, 'e', -1, bits)
	_, written, isFinite := strings.Cut(scientific, "e")
	if !isFinite {
		return strings.NewReplacer("+Inf", "Infinity", "Inf", "Infinity").Replace(scientific)
	}
	plainDigits := 15
	if bits == 32 {
		plainDigits = 6
	}
	exponent, _ := strconv.Atoi(written)
	if exponent < -4 || exponent >= plainDigits {
		return scientific
	}
	return strconv.FormatFloat(f, 'f', -1, bits)
}
