package graphtest

import (
	"math"

	"github.com/graphferry/graphferry/graph"
)

// The size of the awkward graph, whose 68 items are these together.
const (
	AwkwardNodes         = 53
	AwkwardRelationships = 6
	AwkwardRules         = 9
)

type props = map[string]any

// Awkward returns the graph of fixtures/awkward.cypher as Neo4j 5.26 shows it: rules, nodes, then relationships.
// Every node and relationship has a unique property "case", which is also a node's ID.
func Awkward() []graph.Element {
	elements := awkwardRules()
	node := func(name string, properties props, labels ...string) {
		properties["case"] = name
		elements = append(elements, &graph.Node{ID: name, Labels: labels, Properties: properties})
	}
	for _, v := range awkwardValues() {
		node(v.name, props{v.key: v.value}, "Value")
	}
	node("keys that differ by case", props{"Name": "upper", "name": "lower"}, "Value")
	node("keys that viewers reserve", props{"id": "mine", "label": "mine", "labels": "mine", "x": "mine", "size": "XL"}, "Value")
	node("no label", props{})
	node("odd labels", props{}, "Café Bar", "a:b")
	node("label like a path", props{}, "../up")

	const whole, part, both = "whole key", "part of a key", "two keys"
	node(whole, props{"a": "X", "b": "1"}, "Pair")
	node(part, props{"a": "Y"}, "Pair")
	node(both, props{"name": "x", "id": int64(1)}, "Left", "Right")
	link := func(start, kind, end string, properties props) graph.Element {
		return &graph.Relationship{Type: kind, Start: start, End: end, Properties: properties}
	}
	return append(elements,
		link(whole, "LINK", part, props{"case": "to part of a key", "ref": int64(1)}),
		link(both, "LINK", whole, props{"case": "parallel one"}),
		link(both, "LINK", whole, props{"case": "parallel two"}),
		link(both, "LINK", both, props{"case": "loop"}),
		link(part, "LINK", both, props{"case": "zero weight", "weight": int64(0)}),
		link(part, "lives in/near", whole, props{"case": "odd type", "at": parsed(graph.KindDate, "2001-01-01")}),
	)
}

type namedValue struct {
	name, key string
	value     any
}

func awkwardValues() []namedValue {
	return []namedValue{
		{"empty text", "text", ""},
		{"padded text", "text", "  two spaces  "},
		{"quotes", "text", "say \"hi\", it's `fine`; // no comment"},
		{"backslashes", "text", `C:\new\table\`},
		{"escape-like text", "text", `caf\u00e9`},
		{"line breaks", "text", "one\ntwo\r\nthree\tfour"},
		{"control character", "text", "a\ab"},
		{"markup", "text", "<b>&amp; ]]></b>"},
		{"other scripts", "text", "Zürich 東京 😀"},
		{"text null", "text", "null"},
		{"text like a number", "text", "007"},
		{"text like a date", "text", "2024-02-29"},
		{"text like a list", "text", `["a","b"]`},
		{"largest integer", "whole", int64(math.MaxInt64)},
		{"smallest integer", "whole", int64(math.MinInt64)},
		{"whole float", "real", 1.0},
		{"huge float", "real", 1e24},
		{"tiny float", "real", math.SmallestNonzeroFloat64},
		{"not a number", "real", math.NaN()},
		{"infinity", "real", math.Inf(-1)},
		{"boolean", "flag", false},
		{"date", "day", parsed(graph.KindDate, "1969-12-31")},
		{"local time", "clock", parsed(graph.KindLocalTime, "23:59:59.999999999")},
		{"time with offset", "bell", parsed(graph.KindTime, "12:00:00+05:45")},
		{"local datetime", "wall", parsed(graph.KindLocalDateTime, "1900-01-01T00:00:00.000000001")},
		{"datetime with offset", "at", parsed(graph.KindDateTime, "2024-03-01T09:00:00-03:30")},
		{"datetime with zone", "at", parsed(graph.KindDateTime, "2024-03-01T09:00:00.123456789[Europe/Vienna]")},
		{"repeated hour", "at", parsed(graph.KindDateTime, "2024-10-27T02:30:00+01:00[Europe/Vienna]")},
		{"duration", "span", graph.Duration{Months: 14, Days: 40, Seconds: 25 * 3600, Nanos: 5e8}},
		{"negative duration", "span", graph.Duration{Seconds: -1, Nanos: 75e7}},
		{"map point", "place", graph.Point{SRID: graph.WGS84, X: 56.7, Y: 12.78}},
		{"space point", "place", graph.Point{SRID: graph.Cartesian3D, X: 1.5, Y: -2, Z: 3}},
		{"text list", "words", []any{"a;b", "c,d", "", `e"f`}},
		{"empty list", "words", []any{}},
		{"integer list", "wholes", []any{int64(1), int64(9007199254740993)}},
		{"float list", "embedding", []any{1.0, 0.1, -2.5}},
		{"date list", "days", []any{parsed(graph.KindDate, "2020-01-02"), parsed(graph.KindDate, "2021-03-04")}},
		{"mixed: text", "mixed", "s"},
		{"mixed: integer", "mixed", int64(123)},
		{"mixed: list", "mixed", []any{"x"}},
		{"key with a space", "first name", "x"},
		{"key with a dollar", "$lock", "x"},
		{"key with a backtick", "a`b", "x"},
		{"key with a colon", "dc:title", "x"},
		{"key with brackets", "mass (kg)", int64(2)},
	}
}

func awkwardRules() []graph.Element {
	rule := func(name string, kind graph.SchemaKind, token string, config props, properties ...string) *graph.SchemaRule {
		return &graph.SchemaRule{Name: name, Kind: kind, Tokens: []string{token}, Properties: properties, Config: config}
	}
	linkRef := rule("link_ref", graph.UniqueConstraint, "LINK", nil, "ref")
	linkRef.OnRelationships = true
	words := rule("words", graph.FulltextIndex, "Value", props{"fulltext.analyzer": "english", "fulltext.eventually_consistent": false}, "text")
	words.Tokens = append(words.Tokens, "Pair")
	return []graph.Element{
		rule("left_name", graph.UniqueConstraint, "Left", nil, "name"),
		linkRef,
		rule("pair_key", graph.UniqueConstraint, "Pair", nil, "a", "b"),
		rule("right_id", graph.UniqueConstraint, "Right", nil, "id"),
		rule("by_case", graph.RangeIndex, "Value", nil, "case"),
		rule("by_place", graph.PointIndex, "Value", props{
			"spatial.cartesian.min": []any{-1e6, -1e6}, "spatial.cartesian.max": []any{1e6, 1e6},
			"spatial.cartesian-3d.min": []any{-1e6, -1e6, -1e6}, "spatial.cartesian-3d.max": []any{1e6, 1e6, 1e6},
			"spatial.wgs-84.min": []any{-180.0, -90.0}, "spatial.wgs-84.max": []any{180.0, 90.0},
			"spatial.wgs-84-3d.min": []any{-180.0, -90.0, -1e6}, "spatial.wgs-84-3d.max": []any{180.0, 90.0, 1e6},
		}, "place"),
		rule("by_text", graph.TextIndex, "Value", nil, "text"),
		rule("nearby", graph.VectorIndex, "Value", props{
			"vector.dimensions": int64(3), "vector.similarity_function": "EUCLIDEAN", "vector.quantization.enabled": true,
			"vector.hnsw.m": int64(16), "vector.hnsw.ef_construction": int64(100),
		}, "embedding"),
		words,
	}
}

func parsed(kind graph.Kind, text string) any {
	value, err := graph.Parse(kind, text)
	if err != nil {
		panic(err)
	}
	return value
}
