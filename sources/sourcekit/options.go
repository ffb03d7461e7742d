package sourcekit

import (
	"encoding"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// decodeOptions fills the struct behind pointer. No message quotes a value, since it may be a secret.
func decodeOptions(given map[string]any, pointer any) error {
	target := reflect.ValueOf(pointer).Elem()
	if target.Kind() != reflect.Struct {
		return fmt.Errorf("they must be declared by a struct, not by a %s", target.Type())
	}
	fields, required := declaredFields(target)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		field, known := fields[key]
		if !known && len(fields) == 0 {
			return fmt.Errorf("unknown option %.80q; there are none", key)
		}
		if !known {
			return fmt.Errorf("unknown option %.80q; %s", key, suggest.Cure(key, slices.Sorted(maps.Keys(fields))))
		}
		if err := set(field, given[key]); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	for _, key := range required {
		if given[key] == nil {
			return fmt.Errorf("%s is needed", key)
		}
	}
	return nil
}

func declaredFields(target reflect.Value) (fields map[string]reflect.Value, required []string) {
	fields = map[string]reflect.Value{}
	for _, field := range reflect.VisibleFields(target.Type()) {
		key, rule, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		if key == "" || key == "-" || !field.IsExported() {
			continue
		}
		fields[key] = target.FieldByIndex(field.Index)
		if rule == "required" {
			required = append(required, key)
		}
	}
	return fields, required
}

// set takes a value as a job gives it, in texts, lists and maps, or as a program does, of the field's own type.
func set(field reflect.Value, value any) error {
	if value == nil {
		return errors.New("it has no value")
	}
	if reflect.TypeOf(value).AssignableTo(field.Type()) {
		field.Set(reflect.ValueOf(value))
		return nil
	}
	_, readsText := field.Addr().Interface().(encoding.TextUnmarshaler)
	if field.Kind() == reflect.Slice && !readsText {
		return setList(field, value)
	}
	if field.Kind() == reflect.Map && !readsText {
		return setMap(field, value)
	}
	given := reflect.ValueOf(value).Kind()
	if given == reflect.Slice || given == reflect.Map {
		return errors.New("want one value, not a list or a map")
	}
	return setFromText(field, fmt.Sprint(value))
}

// setList takes one value for a list of one, as the rest of a job does.
func setList(field reflect.Value, value any) error {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
	for i, item := range items {
		if err := set(field.Index(i), item); err != nil {
			return fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return nil
}

func setMap(field reflect.Value, value any) error {
	entries, isMap := value.(map[string]any)
	if !isMap {
		return errors.New("want a map of keys and values")
	}
	field.Set(reflect.MakeMap(field.Type()))
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		key := reflect.New(field.Type().Key()).Elem()
		if err := set(key, name); err != nil {
			return fmt.Errorf("the key %.80q: %w", name, err)
		}
		entry := reflect.New(field.Type().Elem()).Elem()
		if err := set(entry, entries[name]); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		field.SetMapIndex(key, entry)
	}
	return nil
}

func setFromText(field reflect.Value, text string) error {
	unmarshaler, readsText := field.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case readsText:
		return want("a "+field.Type().String(), unmarshaler.UnmarshalText([]byte(text)))
	case field.Type() == reflect.TypeFor[time.Duration]():
		span, err := time.ParseDuration(text)
		field.SetInt(int64(span))
		return want("a duration such as 30s", err)
	case field.Kind() == reflect.String:
		field.SetString(text)
		return nil
	case field.Kind() == reflect.Bool:
		truth, err := strconv.ParseBool(text)
		field.SetBool(truth)
		return want("true or false", err)
	case field.CanInt():
		number, err := strconv.ParseInt(text, 10, field.Type().Bits())
		field.SetInt(number)
		return want("a whole number that fits a Go "+field.Kind().String(), err)
	case field.CanUint():
		number, err := strconv.ParseUint(text, 10, field.Type().Bits())
		field.SetUint(number)
		return want("a whole number that fits a Go "+field.Kind().String(), err)
	case field.CanFloat():
		number, err := strconv.ParseFloat(text, field.Type().Bits())
		field.SetFloat(number)
		return want("a number", err)
	}
	return fmt.Errorf("a job can't give a Go %s", field.Type())
}

// want replaces a parser's error, which would quote the text.
func want(what string, parseErr error) error {
	if parseErr == nil {
		return nil
	}
	return errors.New("want " + what)
}
