package shape

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

var typeNames = []string{
	"string", "integer", "float", "boolean", "date", "localtime", "time", "localdatetime", "datetime", "duration",
	"point", "bytes", "vector", "uuid",
}

// aliases are the names that APOC and neo4j-admin have for some of them.
var aliases = map[string]string{"int": "integer", "long": "integer", "double": "float", "bool": "boolean"}

func parseType(name string) (kind graph.Kind, list bool, err error) {
	if isVectorType(name) {
		_, err := parseVectorType(name)
		return graph.KindVector, false, err
	}
	base, list := strings.CutSuffix(strings.ToLower(strings.TrimSpace(name)), "[]")
	alias, ok := aliases[base]
	if ok {
		base = alias
	}
	if slices.Contains(typeNames, base) {
		return graph.KindNamed(base), list, nil
	}
	nearest, near := suggest.Nearest(base, typeNames)
	if near {
		return 0, false, graph.Usagef("unknown type %q; did you mean %s?", name, nearest)
	}
	return 0, false, graph.Usagef("unknown type %q: use one of %s, with [] for a list", name, strings.Join(typeNames, ", "))
}

// CheckType returns a usage error unless name is a type, such as integer or date[].
func CheckType(name string) error {
	_, _, err := parseType(name)
	return err
}

func (c *column) isNull(text string) bool {
	return slices.Contains(c.settings.nulls, text) || c.kind != graph.KindString && strings.TrimSpace(text) == ""
}

func (c *column) convert(value any) (any, error) {
	if c.kind == graph.KindVector {
		return c.toVector(value)
	}
	if value == nil || !c.list {
		return c.scalar(value)
	}
	items, err := c.items(value)
	if err != nil {
		return nil, err
	}
	list := make([]any, len(items))
	for i, item := range items {
		list[i], err = c.scalar(item)
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return list, nil
}

func (c *column) scalar(value any) (any, error) {
	text, ok := value.(string)
	if ok {
		return c.parse(text)
	}
	if value == nil || graph.KindOf(value) == c.kind {
		return value, nil
	}
	converted, ok := c.cast(value)
	if ok {
		return converted, nil
	}
	return nil, fmt.Errorf("the %s %.80s can't become the type %s without a change", graph.KindOf(value), graph.Text(value), c.kind)
}

// plain reads a text in the standard form. It is the fast path, and leaves every other case to parse.
func (c *column) plain(text string) (any, bool) {
	switch c.kind {
	case graph.KindString:
		return text, true
	case graph.KindInteger:
		n, ok := plainInteger(text)
		if ok {
			return n, true
		}
	case graph.KindFloat:
		f, ok := plainFloat(text, c.spelling == decimalPoint && c.basis >= shown)
		if ok {
			return f, true
		}
	case graph.KindBoolean:
		return text == "true", text == "true" || text == "false"
	case graph.KindVector: // Its coordinates may have to change their type.
	default:
		// The test for a dash spares each date in a local spelling the making of an error.
		if c.settings.layout == nil && (!c.dated() || strings.LastIndexByte(text, '-') >= len("YYYY-MM")) {
			value, err := graph.Parse(c.kind, text)
			return value, err == nil
		}
	}
	return nil, false
}

// tidy takes off spaces, and turns the wide digits and signs of East Asian text into ASCII.
func tidy(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= '！' && r <= '～' {
			return r - '！' + '!'
		}
		return r
	}, strings.TrimSpace(text))
}

func (c *column) parse(text string) (any, error) {
	if c.isNull(text) {
		return nil, nil
	}
	value, ok := c.plain(text)
	if ok {
		return value, nil
	}
	text = tidy(text)
	standard, err := text, error(nil)
	switch {
	case c.numeric() || c.dated():
		standard, err = c.standard(text)
	case c.kind == graph.KindBoolean:
		truth, ok := booleans[strings.ToLower(text)]
		if ok {
			return truth, nil
		}
	case c.kind == graph.KindLocalTime || c.kind == graph.KindTime:
		standard = readTime(text, c.settings.layout)
	case c.kind == graph.KindDuration:
		standard = readDuration(text)
	}
	switch {
	case errors.Is(err, errNoReading), standard == "" && err == nil:
		return nil, c.invalid(text)
	case err != nil:
		return nil, err
	case c.kind == graph.KindInteger:
		return exactInteger(standard, text)
	case c.kind == graph.KindFloat:
		return exactFloat(standard, text)
	case c.dated():
		return c.parseDated(standard, text)
	}
	value, err = graph.Parse(c.kind, standard)
	if err == nil {
		return value, nil
	}
	return nil, c.invalid(text)
}

func (c *column) invalid(text string) error {
	_, err := graph.Parse(c.kind, text)
	layout := c.settings.layout
	switch {
	case err == nil, c.dated() && layout != nil:
		if layout != nil {
			return fmt.Errorf("%.80q is not a valid %s in the format %s", text, c.kind, layout.text)
		}
		return fmt.Errorf("%.80q is not a valid %s", text, c.kind)
	case c.dated() && c.settings.single:
		return fmt.Errorf("%w; a format such as DD/MM/YY names another spelling", err)
	case slices.Contains([]string{"null", "na", "n/a", `\n`, "#n/a", "none", "-"}, strings.ToLower(text)):
		return fmt.Errorf("%w; if it means null, say so with --null '%s'", err, text)
	case c.dated():
		return fmt.Errorf("%w; --date-format names another spelling, such as DD/MM/YY, unix or excel", err)
	}
	return err
}

var booleans = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq("true t yes y on 1 wahr ja vrai oui verdadero verdadeiro vero waar sí si sim") {
		words[word] = true
	}
	for word := range strings.FieldsSeq("false f no n off 0 falsch nein faux non falso onwaar nee não") {
		words[word] = false
	}
	return words
}()

// cast converts a value that is not a text, if nothing is lost.
func (c *column) cast(value any) (any, bool) {
	if c.kind == graph.KindString {
		data, ok := value.([]byte)
		if ok {
			return string(data), utf8.Valid(data)
		}
		return graph.Text(value), true
	}
	switch v := value.(type) {
	case bool:
		if v {
			return int64(1), c.kind == graph.KindInteger
		}
		return int64(0), c.kind == graph.KindInteger
	case int64:
		switch c.kind {
		case graph.KindFloat:
			return float64(v), float64(v) < 1<<63 && int64(float64(v)) == v
		case graph.KindBoolean:
			return v == 1, v == 0 || v == 1
		}
		return c.castNumber(value)
	case float64:
		// A larger float is whole because it has been rounded.
		if c.kind == graph.KindInteger {
			return int64(v), v == math.Trunc(v) && math.Abs(v) < 1<<53
		}
		return c.castNumber(value)
	case []byte:
		converted, err := c.parse(string(v))
		return converted, err == nil
	case map[string]any:
		point, err := graph.PointOf(v)
		return point, err == nil && c.kind == graph.KindPoint
	}
	return c.castTemporal(value)
}

// castNumber reads a number as a date, such as 20240229 or the seconds since 1970.
func (c *column) castNumber(number any) (any, bool) {
	if !c.dated() {
		return nil, false
	}
	converted, err := c.parse(graph.Text(number))
	return converted, err == nil
}
