// Package option lists the options that a struct declares in its tags, for flags, schemas and the reference.
package option

import (
	"reflect"
	"slices"
	"strings"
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
	var options []Option
	value := reflect.ValueOf(pointer).Elem()
	for _, field := range reflect.VisibleFields(value.Type()) {
		if help, ok := field.Tag.Lookup("help"); ok {
			key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			options = append(options, Option{key, help, field.Tag.Get("unit"), value.FieldByIndex(field.Index).Addr().Interface()})
		}
	}
	return options
}
