// Package retype gives the properties of a graph file the types that --types names.
package retype

import (
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Types applies the options' Types to one file.
type Types struct {
	source  string
	options sources.Options
	// converters has one for each property with a type, and unused those that have not been met.
	converters, unused map[string]*shape.Converter
}

// New returns a usage error if a type or a format is not known.
func New(source string, o sources.Options) (_ *Types, err error) {
	converters := map[string]*shape.Converter{}
	warn := func(message string) { o.Warnf("%s: %s", source, message) }
	for name, typeName := range o.Types {
		converters[name], err = shape.NewConverter(name, typeName, "", o.Text, warn)
		if err != nil {
			return nil, err
		}
	}
	return &Types{source, o, converters, maps.Clone(converters)}, nil
}

// Has reports whether a property is given a type.
func (t *Types) Has(name string) bool { return t.options.Types[name] != "" }

// Apply converts the value of such a property.
func (t *Types) Apply(name string, value any) (any, error) {
	delete(t.unused, name)
	text, isText := value.(string)
	if isText && slices.Contains(t.options.Null, text) {
		return nil, nil
	}
	return t.converters[name].Convert(value)
}

// WarnOfUnused warns of each property that is given a type and has not been met, once.
func (t *Types) WarnOfUnused() {
	for _, name := range slices.Sorted(maps.Keys(t.unused)) {
		t.options.Warnf("%s: --types names the property %s, which nothing has", t.source, name)
	}
	clear(t.unused)
}
