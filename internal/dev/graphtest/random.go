package graphtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Shape says what a random graph is like.
type Shape struct {
	Nodes, Relationships int // 30 and 50 if both are zero
	// Without lists the kinds of value to leave out.
	Without []graph.Kind
	// Shuffled lets rules come late, and relationships before their ends.
	Shuffled bool
}

// Random returns a graph that depends only on its arguments, and that Neo4j Community can store unchanged. It has
// values of every kind, awkward names, loops, parallel relationships, equal nodes and a few rules.
func Random(seed uint64, shape Shape) []graph.Element {
	if shape.Nodes+shape.Relationships == 0 {
		shape.Nodes, shape.Relationships = 30, 50
	}
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	for kind := graph.KindBoolean; kind <= graph.KindList; kind++ {
		if !slices.Contains(shape.Without, kind) {
			g.kinds = append(g.kinds, kind)
		}
	}
	var elements []graph.Element
	for i, kind := range []graph.SchemaKind{graph.RangeIndex, graph.TextIndex, graph.UniqueConstraint}[:g.IntN(4)] {
		elements = append(elements, &graph.SchemaRule{
			Name: fmt.Sprint(pick(g, names), i), Kind: kind, OnRelationships: g.IntN(2) == 0,
			Tokens: []string{pick(g, names)}, Properties: []string{fmt.Sprint("unused ", i)},
		})
	}
	ids := make([]string, shape.Nodes)
	for i := range ids {
		ids[i] = fmt.Sprint(pick(g, []string{"", "n", "n ", "<é>"}), i)
		var labels []string
		for range g.IntN(4) {
			label := pick(g, names)
			if !slices.Contains(labels, label) {
				labels = append(labels, label)
			}
		}
		elements = append(elements, &graph.Node{ID: ids[i], Labels: labels, Properties: g.properties()})
	}
	for range shape.Relationships {
		ends := ids[:1+g.IntN(len(ids))]
		elements = append(elements, &graph.Relationship{Type: pick(g, names), Start: pick(g, ends), End: pick(g, ends), Properties: g.properties()})
	}
	if shape.Shuffled {
		g.Shuffle(len(elements), func(i, j int) { elements[i], elements[j] = elements[j], elements[i] })
	}
	return elements
}

var (
	names = []string{
		"A", "B", "name", "Name", "id", "label", "labels", "weight", "type", "null", "first name", " padded ", "a`b", "a:b", "a;b,c",
		"$x", "it's \"so\"", `back\slash`, `\u0041`, "<&>", "two\nlines", "Café", "東京", "../up", "1st", "mass (kg)", "a.b",
	}
	fragments = []string{
		"", "a", "word", " ", "\t", "\n", "\r\n", "\r", "'", `"`, "`", `\`, `\u0041`, `\n`, "u", ";", ",", "|", ":", "//", "/*", "$p", "<", "&amp;",
		"]]>", "[", "{", "}", "null", "007", "1.0", "true", "=1+1", "\x00", "\a", "\x1f", "\x7f", "\u0085", "\u2028", "\ufeff", "\ufffe", "é", "東", "😀",
	}
	floats   = []float64{0, math.Copysign(0, -1), 1, -2.5, 0.1, 1e21, 1e-7, math.MaxFloat64, math.SmallestNonzeroFloat64, math.NaN(), math.Inf(1), math.Inf(-1)}
	integers = []int64{0, 1, -1, 1 << 31, 1<<53 + 1, math.MaxInt64, math.MinInt64}
	offsets  = []int{0, 3600, -12600, 20700, 18 * 3600, -18 * 3600}
	zones    = []string{"Europe/Vienna", "America/New_York", "Asia/Kathmandu", "UTC"}
	systems  = []int{graph.Cartesian, graph.Cartesian3D, graph.WGS84, graph.WGS84In3D}
)

type generator struct {
	*rand.Rand
	kinds []graph.Kind
}

func pick[T any](g generator, choices []T) T { return choices[g.IntN(len(choices))] }

func (g generator) properties() map[string]any {
	properties := map[string]any{}
	for range g.IntN(5) {
		properties[pick(g, names)] = g.value(pick(g, g.kinds), pick(g, systems))
	}
	return properties
}

func (g generator) value(kind graph.Kind, system int) any {
	switch kind {
	case graph.KindBoolean:
		return g.IntN(2) == 0
	case graph.KindInteger:
		return pick(g, []int64{pick(g, integers), g.Int64N(2000) - 1000})
	case graph.KindFloat:
		return pick(g, []float64{pick(g, floats), g.NormFloat64() * 1000})
	case graph.KindString:
		return g.text()
	case graph.KindBytes:
		return append([]byte{}, strings.ReplaceAll(g.text(), "a", "\xff")...)
	case graph.KindDate:
		return g.date()
	case graph.KindLocalTime:
		return g.clock()
	case graph.KindTime:
		return graph.Time{Clock: g.clock(), Offset: pick(g, offsets)}
	case graph.KindLocalDateTime:
		return graph.LocalDateTime{Date: g.date(), Clock: g.clock()}
	case graph.KindDateTime:
		return g.dateTime()
	case graph.KindDuration:
		return graph.Duration{Months: g.Int64N(60) - 30, Days: g.Int64N(90) - 45, Seconds: g.Int64N(2e5) - 1e5, Nanos: g.IntN(2) * g.IntN(1e9)}
	case graph.KindPoint:
		point := graph.Point{SRID: system, X: g.Float64()*358 - 179, Y: float64(g.IntN(179) - 89)}
		if point.Is3D() {
			point.Z = g.NormFloat64()
		}
		return point
	default:
		list := []any{}
		kind := pick(g, g.kinds)
		if kind != graph.KindList && kind != graph.KindBytes {
			for range g.IntN(4) {
				list = append(list, g.value(kind, system))
			}
		}
		return list
	}
}

func (g generator) text() string {
	var text strings.Builder
	for range g.IntN(5) {
		text.WriteString(pick(g, fragments))
	}
	return text.String()
}

func (g generator) date() graph.Date {
	year := pick(g, []int{1900 + g.IntN(200), 1900 + g.IntN(200), pick(g, []int{-44, 1, 1582, 9999, 12345})})
	return graph.Date{Year: year, Month: time.Month(1 + g.IntN(12)), Day: 1 + g.IntN(28)}
}

func (g generator) clock() graph.LocalTime {
	return graph.LocalTime(time.Duration(g.Int64N(int64(24 * time.Hour))).Truncate(pick(g, []time.Duration{1, time.Millisecond, time.Minute})))
}

func (g generator) dateTime() graph.DateTime {
	moment := graph.DateTime{Local: graph.LocalDateTime{Date: g.date(), Clock: g.clock()}, Offset: pick(g, offsets)}
	if g.IntN(2) == 0 {
		return moment
	}
	moment.Local.Date.Year = pick(g, []int{1850, 1990 + g.IntN(35), 1990 + g.IntN(35)})
	moment, err := moment.In(pick(g, zones))
	if err != nil {
		panic(err)
	}
	return moment
}
