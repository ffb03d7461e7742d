package json

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// unwrapAll replaces each object of MongoDB's Extended JSON with the value that the MongoDB source gives for it.
// The driver's own parser is not used, so that a program that reads JSON links no driver.
func (r *reader) unwrapAll(value any) any {
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			v[i] = r.unwrapAll(item)
		}
	case map[string]any:
		for name, field := range v {
			v[name] = r.unwrapAll(field)
		}
		unwrapped, ok := unwrap(v)
		if ok {
			r.tellOfExtended(v)
			return unwrapped
		}
	}
	return value
}

func (r *reader) tellOfExtended(wrapper map[string]any) {
	if !r.notedExtended {
		r.notedExtended = true
		r.options.Notef("%s: MongoDB's Extended JSON, so $oid, $date and the like are read as their values (--plain-json overrides)", r.name)
	}
	if !r.warnedOfDecimals && wrapper["$numberDecimal"] != nil {
		r.warnedOfDecimals = true
		r.options.Warnf("%s: a field of $numberDecimal %s", r.name, store.ExactText)
	}
}

// unwrap returns the value of an object that is exactly one of the wrappers, and whose own fields are unwrapped.
func unwrap(object map[string]any) (value any, ok bool) {
	switch len(object) {
	case 1:
		for key, content := range object {
			return unwrapKey(key, content)
		}
	case 2:
		return unwrapPair(object)
	}
	return nil, false
}

var (
	objectIDPattern = regexp.MustCompile(`^[0-9a-f]{24}$`)
	uuidPattern     = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

func unwrapKey(key string, content any) (value any, ok bool) {
	text, isText := content.(string)
	parts, _ := content.(map[string]any)
	switch key {
	case "$oid":
		return text, objectIDPattern.MatchString(text)
	case "$uuid":
		return text, uuidPattern.MatchString(text)
	case "$date":
		return dateValue(content)
	case "$numberInt", "$numberLong":
		number, err := strconv.ParseInt(text, 10, 64)
		return number, err == nil
	case "$numberDouble":
		number, err := strconv.ParseFloat(text, 64)
		return number, err == nil
	case "$numberDecimal", "$symbol", "$code":
		return text, isText
	case "$binary":
		return binaryValue(parts["base64"], parts["subType"])
	case "$regularExpression":
		return regexValue(parts["pattern"], parts["options"])
	case "$timestamp":
		return parts, len(parts) == 2 && parts["t"] != nil && parts["i"] != nil
	case "$dbPointer":
		return parts, len(parts) == 2 && parts["$ref"] != nil && parts["$id"] != nil
	case "$undefined":
		return nil, content == true
	case "$minKey":
		return "MinKey", content == int64(1)
	case "$maxKey":
		return "MaxKey", content == int64(1)
	}
	return nil, false
}

// unwrapPair reads code with its scope, and the forms of bytes and patterns that mongoexport wrote before 4.2.
func unwrapPair(object map[string]any) (value any, ok bool) {
	switch {
	case object["$code"] != nil && object["$scope"] != nil:
		return map[string]any{"code": object["$code"], "scope": object["$scope"]}, true
	case object["$binary"] != nil:
		return binaryValue(object["$binary"], object["$type"])
	}
	return regexValue(object["$regex"], object["$options"])
}

func dateValue(content any) (value any, ok bool) {
	millis, isNumber := content.(int64)
	if isNumber {
		return graph.DateTimeOf(time.UnixMilli(millis).UTC()), true
	}
	text, _ := content.(string)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		instant, err := time.Parse(layout, text)
		if err == nil {
			return graph.DateTimeOf(instant.UTC()), true
		}
	}
	return nil, false
}

func regexValue(pattern, options any) (value any, ok bool) {
	patternText, hasPattern := pattern.(string)
	optionsText, hasOptions := options.(string)
	if !hasPattern || !hasOptions {
		return nil, false
	}
	return "/" + patternText + "/" + optionsText, true
}

// The subtypes of binary that are more than bytes, and the types of a vector's items.
const (
	uuidSubtype, vectorSubtype = 4, 9
	int8Vector, float32Vector  = 0x03, 0x27
)

func binaryValue(encoded, subtypeDigits any) (value any, ok bool) {
	text, isText := encoded.(string)
	digits, _ := subtypeDigits.(string)
	data, dataErr := base64.StdEncoding.DecodeString(text)
	subtype, subtypeErr := strconv.ParseUint(digits, 16, 8)
	switch {
	case !isText || dataErr != nil || subtypeErr != nil:
		return nil, false
	case subtype == uuidSubtype && len(data) == 16:
		h := hex.EncodeToString(data)
		return fmt.Sprintf("%s-%s-%s-%s-%s", h[:8], h[8:12], h[12:16], h[16:20], h[20:]), true
	case subtype == vectorSubtype && len(data) >= 2 && data[1] == 0:
		return vectorValue(data), true
	}
	return data, true
}

// vectorValue reads the type of the items, a count of padding bits, and the items. A vector of bits stays bytes.
func vectorValue(data []byte) any {
	items, list := data[2:], []any{}
	switch {
	case data[0] == int8Vector:
		for _, item := range items {
			list = append(list, int64(int8(item)))
		}
	case data[0] == float32Vector && len(items)%4 == 0:
		for ; len(items) > 0; items = items[4:] {
			list = append(list, store.Widen(math.Float32frombits(binary.LittleEndian.Uint32(items))))
		}
	default:
		return data
	}
	return list
}
