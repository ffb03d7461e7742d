// Package option lists the options that a struct declares in its tags, for flags, schemas and the reference.
package option

import (
	"reflect"
	"slices"
	"strings"
	"sync"
)

// Option is one tagged field.
type Option struct {
	Key  string // the job key
	Help string
	Unit string // "bytes" for a size that may be written as 512MB
	// Target points to the field.
	Target any
}

// Flag returns the option's name on the command line.
func (o Option) Flag() string { return strings.ReplaceAll(o.Key, "_", "-") }

// IsSet reports whether the field has other than its zero value.
func (o Option) IsSet() bool { return !reflect.ValueOf(o.Target).Elem().IsZero() }

// FirstSet returns the first option of the struct that is set, apart from those with the given keys.
func FirstSet(pointer any, except ...string) (set Option, found bool) {
	for _, o := range Of(pointer) {
		if o.IsSet() && !slices.Contains(except, o.Key) {
			return o, true
		}
	}
	return Option{}, false
}

// Of lists the options of the struct that pointer points to, those of embedded structs included.
func Of(pointer any) []Option {
	value := reflect.ValueOf(pointer).Elem()
	fields := taggedFields(value.Type())
	options := make([]Option, len(fields))
	for i, field := range fields {
		options[i] = field.Option
		options[i].Target = value.FieldByIndex(field.index).Addr().Interface()
	}
	return options
}

// taggedField is an option with no target, and its place in its struct.
type taggedField struct {
	Option
	index []int
}

// fieldsByType keeps what taggedFields has found, since a job has many structs of few types.
var fieldsByType sync.Map

func taggedFields(of reflect.Type) (fields []taggedField) {
	known, ok := fieldsByType.Load(of)
	if ok {
		return known.([]taggedField)
	}
	for _, field := range reflect.VisibleFields(of) {
		help, ok := field.Tag.Lookup("help")
		if ok {
			key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			fields = append(fields, taggedField{Option{Key: key, Help: help, Unit: field.Tag.Get("unit")}, field.Index})
		}
	}
	fieldsByType.Store(of, fields)
	return fields
}
