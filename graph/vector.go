package graph

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// CoordinateType is the type that all coordinates of a [Vector] have.
type CoordinateType uint8

// The types of coordinate.
const (
	Float32 CoordinateType = iota
	Float64
	Integer8
	Integer16
	Integer32
	Integer64
)

var coordinateTypes = [...]struct {
	name string
	size int // in bytes
}{{"FLOAT32", 4}, {"FLOAT64", 8}, {"INTEGER8", 1}, {"INTEGER16", 2}, {"INTEGER32", 4}, {"INTEGER64", 8}}

// String returns the type as Cypher spells it, such as FLOAT32.
func (t CoordinateType) String() string {
	if int(t) >= len(coordinateTypes) {
		return "invalid"
	}
	return coordinateTypes[t].name
}

// CoordinateTypeNamed is the inverse of [CoordinateType.String]. It also takes Cypher's other spellings, in any case.
func CoordinateTypeNamed(name string) (CoordinateType, bool) {
	name = strings.Join(strings.Fields(strings.ToUpper(name)), " ")
	name = strings.TrimSuffix(strings.TrimSuffix(name, " NOT NULL"), "!")
	switch name {
	case "FLOAT":
		return Float64, true
	case "INT", "INTEGER", "SIGNED INTEGER":
		return Integer64, true
	}
	for t, known := range coordinateTypes {
		if name == known.name || name == strings.Replace(known.name, "INTEGER", "INT", 1) {
			return CoordinateType(t), true
		}
	}
	return 0, false
}

// maxDimension is the most coordinates that Neo4j allows.
const maxDimension = 4096

// Vector is Neo4j's VECTOR: from 1 to 4,096 finite numbers of one type, such as an embedding. It can't be changed, and
// == compares it. [VectorOf] makes one.
type Vector struct {
	coordinateType CoordinateType
	packed         string // big-endian
}

// VectorOf returns a vector of numbers, each an int64 or a float64. For Float32 they are rounded to the nearest, as
// Neo4j does. Any other number that the type can't hold exactly is an error.
func VectorOf(t CoordinateType, numbers []any) (Vector, error) {
	if int(t) >= len(coordinateTypes) {
		return Vector{}, fmt.Errorf("%d is no type of coordinate", t)
	}
	if len(numbers) == 0 || len(numbers) > maxDimension {
		return Vector{}, fmt.Errorf("a vector has from 1 to %d coordinates, not %d", maxDimension, len(numbers))
	}
	size := coordinateTypes[t].size
	packed := make([]byte, 0, len(numbers)*size)
	for i, number := range numbers {
		bits, fits := t.bits(number)
		if !fits {
			return Vector{}, fmt.Errorf("coordinate %d of a vector of %s can't be %.40s", i+1, t, AppendJSON(nil, number))
		}
		var word [8]byte
		binary.BigEndian.PutUint64(word[:], bits)
		packed = append(packed, word[len(word)-size:]...)
	}
	return Vector{t, string(packed)}, nil
}

// bits returns a number as the type stores it, in the low bytes.
func (t CoordinateType) bits(number any) (bits uint64, fits bool) {
	var whole int64
	var fraction float64
	var isWhole, isExact bool
	switch n := number.(type) {
	case int64:
		whole, isWhole = n, true
		fraction = float64(n)
		isExact = fraction < 1<<63 && int64(fraction) == n
	case float64:
		fraction, isExact = n, true
		whole = int64(n)
		isWhole = n == math.Trunc(n) && math.Abs(n) < 1<<53 // A larger float is whole because it has been rounded.
	default:
		return 0, false
	}
	switch t {
	case Float32:
		rounded := float32(fraction)
		return uint64(math.Float32bits(rounded)), isFinite(float64(rounded))
	case Float64:
		return math.Float64bits(fraction), isExact && isFinite(fraction)
	}
	unused := 64 - 8*coordinateTypes[t].size
	return uint64(whole), isWhole && whole<<unused>>unused == whole
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// Type returns the type of the coordinates.
func (v Vector) Type() CoordinateType { return v.coordinateType }

// Len returns the number of coordinates.
func (v Vector) Len() int { return len(v.packed) / coordinateTypes[v.coordinateType].size }

// Equal reports whether two vectors have the same type and coordinates.
func (v Vector) Equal(other Vector) bool { return v == other }

// List returns the coordinates exactly, as a list of integers or of floats.
func (v Vector) List() []any {
	list := make([]any, v.Len())
	for i := range list {
		if v.holdsFloats() {
			list[i] = v.float(i)
		} else {
			list[i] = v.integer(i)
		}
	}
	return list
}

func (v Vector) holdsFloats() bool { return v.coordinateType == Float32 || v.coordinateType == Float64 }

func (v Vector) integer(i int) int64 {
	size := coordinateTypes[v.coordinateType].size
	n := int64(int8(v.packed[i*size]))
	for at := i*size + 1; at < (i+1)*size; at++ {
		n = n<<8 | int64(v.packed[at])
	}
	return n
}

func (v Vector) float(i int) float64 {
	if v.coordinateType == Float32 {
		return float64(math.Float32frombits(uint32(v.integer(i))))
	}
	return math.Float64frombits(uint64(v.integer(i)))
}

// AppendBinary appends a byte for the type, and then the coordinates, big-endian. It never fails.
func (v Vector) AppendBinary(dst []byte) ([]byte, error) {
	return append(append(dst, byte(v.coordinateType)), v.packed...), nil
}

// UnmarshalBinary is the inverse of [Vector.AppendBinary].
func (v *Vector) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || int(data[0]) >= len(coordinateTypes) || (len(data)-1)%coordinateTypes[data[0]].size != 0 {
		return fmt.Errorf("these %d bytes are no vector", len(data))
	}
	*v = Vector{CoordinateType(data[0]), string(data[1:])}
	return nil
}

// String returns the Cypher that makes the vector, such as vector([0.5,1.0], 2, FLOAT32).
func (v Vector) String() string {
	return string(fmt.Appendf(v.appendCoordinates([]byte("vector(")), ", %d, %s)", v.Len(), v.coordinateType))
}

// appendCoordinates appends a JSON array.
func (v Vector) appendCoordinates(dst []byte) []byte {
	dst = append(dst, '[')
	for i := range v.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		switch v.coordinateType {
		case Float32:
			dst = appendFloat(dst, shortened(v.float(i)))
		case Float64:
			dst = appendFloat(dst, v.float(i))
		default:
			dst = strconv.AppendInt(dst, v.integer(i), 10)
		}
	}
	return append(dst, ']')
}

// shortened returns the float with the fewest digits that rounds to the same float32.
func shortened(exact float64) float64 {
	var digits [32]byte
	short, _ := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], exact, 'e', -1, 32)), 64)
	if float32(short) != float32(exact) { // Rounding twice can miss, as it does for 7.038531e-26.
		return exact
	}
	return short
}

// parseVector reads what [Vector.String] and Cypher's toString write.
func parseVector(text string) (Vector, bool) {
	text, opens := strings.CutPrefix(text, "vector([")
	text, closes := strings.CutSuffix(text, ")")
	coordinates, text, _ := strings.Cut(text, "],")
	dimension, typeName, _ := strings.Cut(text, ",")
	t, known := CoordinateTypeNamed(typeName)
	count := strings.Count(coordinates, ",") + 1
	if !opens || !closes || !known || count > maxDimension || strings.TrimSpace(dimension) != strconv.Itoa(count) {
		return Vector{}, false
	}
	numbers := make([]any, 0, count)
	for coordinate := range strings.SplitSeq(coordinates, ",") {
		number, ok := t.parse(strings.TrimSpace(coordinate))
		if !ok {
			return Vector{}, false
		}
		numbers = append(numbers, number)
	}
	vector, err := VectorOf(t, numbers)
	return vector, err == nil
}

func (t CoordinateType) parse(text string) (any, bool) {
	switch t {
	case Float32:
		f, err := strconv.ParseFloat(text, 32)
		return f, err == nil
	case Float64:
		return parseFloat(text)
	}
	return parse(KindInteger, text)
}
