// Package indexoptions knows how the options of an index differ between releases of Neo4j.
package indexoptions

import (
	"maps"
	"reflect"
	"strings"
)

// 5.26 switches the quantization of a vector index on or off. Later releases name its type, which sets the default of
// the expansion factor.
const (
	quantizationEnabled = "vector.quantization.enabled"
	quantizationType    = "vector.quantization.type"
	expansionFactor     = "vector.default_search_expansion_factor"
)

var expansionFactors = map[string]float64{"NONE": 1, "SCALAR": 1.5, "BINARY": 3}

// defaults are the values that a server shows for options that nobody set.
var defaults = map[string]any{
	"fulltext.analyzer":              "standard-no-stop-words",
	"fulltext.eventually_consistent": false,
	"spatial.cartesian.min":          []any{-1e6, -1e6},
	"spatial.cartesian.max":          []any{1e6, 1e6},
	"spatial.cartesian-3d.min":       []any{-1e6, -1e6, -1e6},
	"spatial.cartesian-3d.max":       []any{1e6, 1e6, 1e6},
	"spatial.wgs-84.min":             []any{-180.0, -90.0},
	"spatial.wgs-84.max":             []any{180.0, 90.0},
	"spatial.wgs-84-3d.min":          []any{-180.0, -90.0, -1e6},
	"spatial.wgs-84-3d.max":          []any{180.0, 90.0, 1e6},
	"vector.similarity_function":     "COSINE",
	"vector.hnsw.m":                  int64(16),
	"vector.hnsw.ef_construction":    int64(100),
	quantizationEnabled:              true,
	quantizationType:                 "BINARY",
}

func isDefault(options map[string]any, name string) bool {
	if name == expansionFactor {
		quantization, _ := options[quantizationType].(string)
		factor, known := expansionFactors[quantization]
		return known && options[name] == factor
	}
	value, known := defaults[name]
	return known && reflect.DeepEqual(options[name], value)
}

// Chosen returns the options that are not at their defaults.
func Chosen(options map[string]any) map[string]any {
	chosen := maps.Clone(options)
	maps.DeleteFunc(chosen, func(name string, _ any) bool { return isDefault(options, name) })
	return chosen
}

// Comparable returns the options of two indexes without what only their releases make differ: a default that one of them
// does not show, and the spelling of the quantization.
func Comparable(a, b map[string]any) (map[string]any, map[string]any) {
	return comparableTo(a, b), comparableTo(b, a)
}

func comparableTo(options, other map[string]any) map[string]any {
	kept := maps.Clone(options)
	maps.DeleteFunc(kept, func(name string, _ any) bool { return other[name] == nil && isDefault(options, name) })
	if other[quantizationEnabled] != nil && options[quantizationType] != nil {
		delete(kept, quantizationType)
		kept[quantizationEnabled] = isQuantized(options)
	}
	if options[quantizationEnabled] != nil && other[quantizationType] != nil {
		kept[quantizationEnabled] = options[quantizationEnabled]
	}
	return kept
}

func isQuantized(options map[string]any) bool {
	quantization, _ := options[quantizationType].(string)
	return !strings.EqualFold(quantization, "NONE")
}

// Without returns the options for a server that has refused one of them. An index that had no quantization still has none.
func Without(options map[string]any, name string) map[string]any {
	rest := maps.Clone(options)
	delete(rest, name)
	if name == quantizationType && !isQuantized(options) {
		rest[quantizationEnabled] = false
	}
	return rest
}
