// Package typedjson is the lossless JSON form of a value.
//
// What JSON has stays plain, and a float always shows a point or an exponent. Any other value is an object whose one
// key is $ and its kind: {"$date":"2024-02-29"}, {"$bytes":"AQI="}, {"$float":"NaN"}, {"$point":{"srid":7203,"x":1.0,
// "y":2.0}}. A map that looks like that is wrapped in {"$map":…}, and text that is not UTF-8 is {"$string":base64}.
package typedjson

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// Append appends a value. Equal values give equal bytes.
func Append(dst []byte, value any) []byte {
	switch v := value.(type) {
	case nil, bool:
		return graph.AppendJSON(dst, value)
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return graph.AppendJSON(dst, value)
		}
	case string:
		if utf8.ValidString(v) {
			return AppendString(dst, v)
		}
		return append(graph.AppendJSON(append(dst, `{"$string":`...), []byte(v)), '}')
	case []any:
		dst = append(dst, '[')
		for i, item := range v {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = Append(dst, item)
		}
		return append(dst, ']')
	case map[string]any:
		_, tagged := tagOf(v)
		if tagged {
			return append(AppendFields(append(dst, `{"$map":`...), v), '}')
		}
		return AppendFields(dst, v)
	case graph.Point:
		dst = strconv.AppendInt(append(dst, `{"$point":{"srid":`...), int64(v.SRID), 10)
		dst = Append(append(Append(append(dst, `,"x":`...), v.X), `,"y":`...), v.Y)
		if v.Is3D() {
			dst = Append(append(dst, `,"z":`...), v.Z)
		}
		return append(dst, "}}"...)
	}
	dst = append(append(append(dst, `{"$`...), graph.KindOf(value).String()...), `":`...)
	return append(AppendString(dst, graph.Text(value)), '}')
}

// AppendFields appends an object of typed values that is itself never taken for a tag. [RestoreFields] is its inverse.
func AppendFields(dst []byte, fields map[string]any) []byte {
	names := make([]string, 0, 32)
	for name := range fields {
		names = append(names, name)
	}
	slices.Sort(names)
	dst = append(dst, '{')
	for i, name := range names {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = Append(append(AppendString(dst, name), ':'), fields[name])
	}
	return append(dst, '}')
}

// AppendString appends a JSON string. It allocates only if something must be escaped.
func AppendString(dst []byte, text string) []byte {
	for i := range len(text) {
		c := text[i]
		if c < ' ' || c == '"' || c == '\\' {
			return graph.AppendJSON(dst, text)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}

// Parse reads what Append wrote.
func Parse(data []byte) (any, error) {
	plain, err := jsonvalue.Parse(data)
	if err != nil {
		return nil, err
	}
	return Restore(plain)
}

// Restore is Parse for JSON that has been read already. It reuses the lists and maps that it is given.
func Restore(plain any) (value any, err error) {
	switch v := plain.(type) {
	case []any:
		for i := range v {
			v[i], err = Restore(v[i])
			if err != nil {
				return nil, err
			}
		}
	case map[string]any:
		tag, tagged := tagOf(v)
		if tagged {
			return untag(tag, v[tag])
		}
		return v, RestoreFields(v)
	}
	return plain, nil
}

// RestoreFields restores each of an object's values in place.
func RestoreFields(fields map[string]any) (err error) {
	for name, field := range fields {
		switch field.(type) {
		case []any, map[string]any:
			fields[name], err = Restore(field)
			if err != nil {
				return fmt.Errorf("%.80s: %w", name, err)
			}
		}
	}
	return nil
}

func tagOf(fields map[string]any) (tag string, tagged bool) {
	if len(fields) == 1 {
		for name := range fields {
			return name, strings.HasPrefix(name, "$")
		}
	}
	return "", false
}

func untag(tag string, content any) (any, error) {
	kind := graph.KindNamed(tag[1:])
	text, isText := content.(string)
	fields, isMap := content.(map[string]any)
	switch {
	case kind == graph.KindInvalid:
		return nil, fmt.Errorf("%.80q is not a known type", tag)
	case kind == graph.KindMap && isMap:
		return fields, RestoreFields(fields)
	case kind == graph.KindPoint && isMap:
		return point(fields)
	case !isText:
		return nil, fmt.Errorf("%.80s is not a valid %s", graph.Text(content), kind)
	case kind == graph.KindString:
		data, err := graph.Parse(graph.KindBytes, text)
		raw, _ := data.([]byte)
		return string(raw), err
	case kind == graph.KindDateTime:
		// The offset stands as written, even if this program's zone rules differ from the writer's.
		instant, zone, named := strings.Cut(text, "[")
		if named && strings.HasSuffix(zone, "]") {
			value, err := graph.Parse(kind, instant)
			if err == nil {
				moment := value.(graph.DateTime)
				moment.Zone = strings.TrimSuffix(zone, "]")
				return moment, nil
			}
		}
	}
	return graph.Parse(kind, text)
}

// point takes any coordinates that a Point holds, where graph.PointOf takes only sensible ones.
func point(fields map[string]any) (any, error) {
	if err := RestoreFields(fields); err != nil {
		return nil, err
	}
	srid, hasSRID := fields["srid"].(int64)
	x, hasX := fields["x"].(float64)
	y, hasY := fields["y"].(float64)
	z, hasZ := fields["z"].(float64)
	p := graph.Point{SRID: int(srid), X: x, Y: y, Z: z}
	flat := !hasZ && len(fields) == 3 && (srid == graph.WGS84 || srid == graph.Cartesian)
	if hasSRID && hasX && hasY && (flat || hasZ && len(fields) == 4 && p.Is3D()) {
		return p, nil
	}
	return graph.PointOf(fields)
}
