package infer

import (
	"math"
	"math/bits"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
)

// values is what the data shows of the plain values in one place: a field, or the items of its lists.
type values struct {
	store *valueset.Store
	codes *valueset.Column
	set   *valueset.Set
	// count leaves out nulls, and the empty texts that blanks counts.
	count, blanks int64
	// kinds has a bit for each graph.Kind.
	kinds uint32

	// integers counts the whole numbers, also those written as text, such as 7 and 7.0. padded counts texts such as 007.
	integers, padded int64
	first, last      int64
	// step divides the distance of any two integers.
	step uint64
	// unordered says that some integer was not above the one before it.
	unordered bool

	// shortest and longest are the lengths of the other texts, and spaced says that one holds a space.
	shortest, longest int
	spaced            bool

	spellings *spellings
	// kind and format are what the job converts the values to, if anything.
	kind, format string
}

func (s *survey) newValues() *values {
	return &values{store: s.store, codes: s.store.NewColumn(), shortest: math.MaxInt, spellings: newSpellings(s.options)}
}

// add takes a value that is not null, a list or a map.
func (v *values) add(record int64, value any) {
	v.kinds |= 1 << graph.KindOf(value)
	if value == "" {
		v.blanks++
		return
	}
	v.count++
	v.codes.Add(record, v.note(value))
}

func (v *values) note(value any) valueset.Code {
	const largestExact = 1 << 53
	switch plain := value.(type) {
	case string:
		return v.noteText(plain)
	case int64:
		return v.noteInteger(plain)
	case float64:
		if plain == math.Trunc(plain) && math.Abs(plain) <= largestExact {
			return v.noteInteger(int64(plain))
		}
		return valueset.Code(math.Float64bits(plain))
	case []byte:
		return v.noteOther(string(plain))
	}
	return valueset.OfText(graph.Text(value))
}

func (v *values) noteText(text string) valueset.Code {
	v.spellings.add(text)
	whole := strings.TrimSuffix(text, ".0")
	if isInteger(whole) {
		n, err := strconv.ParseInt(whole, 10, 64)
		if err == nil {
			return v.noteInteger(n)
		}
	}
	if isDigits(text) {
		v.padded++
	}
	return v.noteOther(text)
}

func (v *values) noteOther(text string) valueset.Code {
	v.shortest, v.longest = min(v.shortest, len(text)), max(v.longest, len(text))
	v.spaced = v.spaced || strings.Contains(text, " ")
	return valueset.OfText(text)
}

func (v *values) noteInteger(n int64) valueset.Code {
	if v.integers == 0 {
		v.first = n
	} else if n <= v.last {
		v.unordered = true
	}
	if v.step != 1 {
		v.step = greatestDivisor(v.step, uint64(max(n, v.first))-uint64(min(n, v.first)))
	}
	v.integers++
	v.last = n
	return valueset.OfInteger(n)
}

func greatestDivisor(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// all returns the values as a set.
func (v *values) all() *valueset.Set {
	if v.set == nil {
		v.set = v.store.Set(valueset.Tuple{v.codes})
	}
	return v.set
}

// ownKind returns the one kind that the source gives, or else KindInvalid.
func (v *values) ownKind() graph.Kind {
	if bits.OnesCount32(v.kinds) != 1 {
		return graph.KindInvalid
	}
	return graph.Kind(bits.TrailingZeros32(v.kinds))
}

// finalKind returns the one kind that the job gives, or else KindInvalid.
func (v *values) finalKind() graph.Kind {
	if v.kind != "" {
		return graph.KindNamed(v.kind)
	}
	return v.ownKind()
}

// readAs makes the job give the values this kind.
func (v *values) readAs(kind graph.Kind) {
	switch kind {
	case v.finalKind():
	case v.ownKind():
		v.kind, v.format = "", ""
	default:
		v.kind, v.format = kind.String(), ""
	}
}

// canIdentify reports whether the values are of the kinds that ids have.
func (v *values) canIdentify() bool {
	const idKinds = 1<<graph.KindString | 1<<graph.KindInteger | 1<<graph.KindBytes
	return v.kinds&^idKinds == 0 && (v.kind == "" || v.kind == "integer" || v.kind == "string")
}

// areIntegers reports whether there are values, and all are whole numbers.
func (v *values) areIntegers() bool { return v.count > 0 && v.integers == v.count }

// areNumeric reports whether most values are digits, which lie among other digits by chance.
func (v *values) areNumeric() bool { return 2*(v.integers+v.padded) > v.count }

// countUp reports whether the values are 1, 2, 3 and so on, or the like from another start.
func (v *values) countUp() bool {
	return v.areIntegers() && v.count > 1 && !v.unordered && v.last-v.first == v.count-1
}
