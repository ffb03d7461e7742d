// Package apocvalue makes properties of the values in APOC's JSON and Parquet exports, which have lost their types.
package apocvalue

import (
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/export/internal/retype"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/once"
	"github.com/graphferry/graphferry/sources"
)

// Restorer restores the properties of one file.
type Restorer struct {
	*retype.Types
	name    string
	options sources.Options
	// checked holds the properties whose text has been looked at.
	checked map[string]bool
	warned  once.Warnings
}

// New returns a restorer that gives properties the options' Types.
func New(name string, options sources.Options) (*Restorer, error) {
	types, err := retype.New(name, options)
	if err != nil {
		return nil, err
	}
	return &Restorer{Types: types, name: name, options: options, checked: map[string]bool{}}, nil
}

// Properties returns values that Neo4j can store. Points are recognised. Temporals can't be told from text, so they
// stay text unless Types names them, and a warning says so.
func (r *Restorer) Properties(values map[string]any) (map[string]any, error) {
	properties := make(map[string]any, len(values))
	var clash error
	set := func(name string, value any) {
		if value == nil {
			return
		}
		if properties[name] != nil {
			clash = fmt.Errorf("flattening a map gives the property %s a second value", name)
		}
		properties[name] = value
	}
	asText := func(name string) { r.warn(name, "is a list that Neo4j can't store, so it becomes JSON text") }
	for name, value := range values {
		var err error
		if !r.Has(name) {
			value = withPoints(value)
			r.check(name, value)
		} else if value, err = r.Apply(name, value); err != nil {
			return nil, fmt.Errorf("property %s: %w", name, err)
		}
		if graph.KindOf(value) == graph.KindMap {
			r.warn(name, "is a map, so its fields become properties named "+name+"_<field>")
		}
		if err := graph.Flatten(name, value, set, asText); err != nil {
			return nil, err
		}
	}
	return properties, clash
}

func withPoints(value any) any {
	switch v := value.(type) {
	case map[string]any:
		point, err := graph.PointOf(v)
		if err == nil {
			return point
		}
	case []any:
		for i, item := range v {
			if graph.KindOf(item) == graph.KindMap {
				v[i] = withPoints(item)
			}
		}
	}
	return value
}

var lostKinds = []graph.Kind{
	graph.KindDate, graph.KindLocalTime, graph.KindTime, graph.KindLocalDateTime, graph.KindDateTime,
	graph.KindDuration, graph.KindPoint,
}

// check looks at the first text of each property, to tell the user how to get a lost type back.
func (r *Restorer) check(name string, value any) {
	suffix := ""
	list, isList := value.([]any)
	if isList && len(list) > 0 {
		value, suffix = list[0], "[]"
	}
	text, isText := value.(string)
	if !isText || r.checked[name] {
		return
	}
	r.checked[name] = true
	for _, kind := range lostKinds {
		_, err := graph.Parse(kind, text)
		if err == nil && (kind != graph.KindPoint || strings.HasPrefix(text, "point(")) {
			r.warn(name, fmt.Sprintf("stays text, since APOC writes no types; --types %s:%s%s restores it", name, kind, suffix))
			return
		}
	}
}

func (r *Restorer) warn(name, what string) {
	if r.warned.IsNew(name, what, r.options.Warn) {
		r.options.Warnf("%s: the property %s %s", r.name, name, what)
	}
}

// ID returns the text of an id, which APOC writes as text or as an integer.
func ID(value any) (id string, ok bool) {
	kind := graph.KindOf(value)
	return graph.Text(value), kind == graph.KindString || kind == graph.KindInteger
}
