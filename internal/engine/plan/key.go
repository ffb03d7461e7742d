package plan

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Naming is a way to name elements: by a label or type, and the values of some properties.
type Naming struct {
	Label string
	Key   []string // sorted
	id    string
}

// NewNaming returns the naming by a label and a sorted key.
func NewNaming(label string, key []string) Naming {
	return Naming{label, key, string(codec.AppendStrings(codec.AppendString(nil, label), key))}
}

// ByID names the nodes of a graph stream by their IDs. Its one key has the empty name, which no property can have.
var ByID = NewNaming("", []string{""})

// ID is equal for equal namings.
func (n Naming) ID() string { return n.id }

// Identity appends bytes that are equal exactly for the same key under the same naming.
func (n Naming) Identity(dst []byte, key []any) []byte { return AppendKey(append(dst, n.id...), key) }

// Describe shows a node as a pattern, for messages.
func (n Naming) Describe(key []any) string {
	if n.id == ByID.id {
		return fmt.Sprintf("node %q", key[0])
	}
	return "(:" + n.Label + DescribeProperties(n.Key, key) + ")"
}

// DescribeProperties shows names and values as in a pattern, after a space, or nothing if there are none.
func DescribeProperties(names []string, values []any) string {
	var fields []string
	for i, name := range names {
		fields = append(fields, fmt.Sprintf("%s: %.100s", name, graph.AppendJSON(nil, values[i])))
	}
	if fields == nil {
		return ""
	}
	return " {" + strings.Join(fields, ", ") + "}"
}

const (
	endTag = iota
	listTag
	textTag
	otherTag
	// zeroTag, plus or minus the number of bytes that follow, starts an integer.
	zeroTag = 0x20
)

// AppendKey appends bytes that are equal exactly if Neo4j holds the values to be equal, so 1 is 1.0. Integers and
// texts keep their order, which gives the server's indexes sequential work.
func AppendKey(dst []byte, values []any) []byte {
	for _, value := range values {
		switch v := value.(type) {
		case int64:
			dst = appendInteger(dst, v)
		case string:
			dst = append(append(append(dst, textTag), strings.ReplaceAll(v, "\x00", "\x00\xff")...), 0, 0)
		case []any:
			dst = append(AppendKey(append(dst, listTag), v), endTag)
		case []byte:
			dst = append(dst, listTag)
			for _, b := range v {
				dst = appendInteger(dst, int64(int8(b)))
			}
			dst = append(dst, endTag)
		default:
			whole, isWhole := wholeFloat(value)
			if isWhole {
				dst = appendInteger(dst, whole)
			} else {
				dst = codec.AppendValue(append(dst, otherTag), value)
			}
		}
	}
	return dst
}

// DecodeKey returns values that Neo4j holds to be equal to those that AppendKey was given.
func DecodeKey(encoded []byte) []any {
	values, _ := decodeKey(encoded)
	return values
}

// decodeKey reads up to the end of the bytes or of a list, and returns the rest.
func decodeKey(encoded []byte) (values []any, rest []byte) {
	values = []any{}
	for rest = encoded; len(rest) > 0; {
		tag := int(rest[0])
		rest = rest[1:]
		var value any
		switch tag {
		case endTag:
			return values, rest
		case listTag:
			value, rest = decodeKey(rest)
		case textTag:
			text, after, _ := bytes.Cut(rest, []byte{0, 0})
			value, rest = strings.ReplaceAll(string(text), "\x00\xff", "\x00"), after
		case otherTag:
			d := codec.Decoder(rest)
			value = d.Value()
			rest = d
		default:
			value, rest = decodeInteger(tag-zeroTag, rest)
		}
		values = append(values, value)
	}
	return values, nil
}

// decodeInteger takes a size that is negative for a negative number.
func decodeInteger(size int, encoded []byte) (n int64, rest []byte) {
	if size < 0 {
		n, size = -1, -size
	}
	for _, b := range encoded[:size] {
		n = n<<8 | int64(b)
	}
	return n, encoded[size:]
}

func wholeFloat(value any) (int64, bool) {
	f, ok := value.(float64)
	return int64(f), ok && f == math.Trunc(f) && f >= math.MinInt64 && f < math.MaxInt64
}

func appendInteger(dst []byte, n int64) []byte {
	size := (bits.Len64(uint64(n)) + 7) / 8
	tag := zeroTag + size
	if n < 0 {
		size = max((bits.Len64(uint64(^n))+7)/8, 1)
		tag = zeroTag - size
	}
	dst = append(dst, byte(tag))
	for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(n>>shift))
	}
	return dst
}

// hasOtherSpelling reports whether a key could also be written with values of another type, apart from plain integers.
func hasOtherSpelling(values []any) bool {
	for _, value := range values {
		_, whole := wholeFloat(value)
		list, _ := value.([]any)
		if whole || hasOtherSpelling(list) {
			return true
		}
	}
	return false
}
