package debezium

import (
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strings"
)

// placeholder stands for a large value that a change has left as it was.
const placeholder = "__debezium_unavailable_value"

// placeholderTexts are the placeholder as a text, as bytes in two encodings, as a UUID made from it, and as an hstore.
var placeholderTexts = []string{
	placeholder,
	base64.StdEncoding.EncodeToString([]byte(placeholder)),
	hex.EncodeToString([]byte(placeholder)),
	"b68a35a7-17ad-35b3-af2a-ae46edb4545a",
	`{"` + placeholder + `":"` + placeholder + `"}`,
}

// isPlaceholder knows each form that the placeholder takes to fit a column's type.
func isPlaceholder(raw any) bool {
	switch v := raw.(type) {
	case string:
		return slices.Contains(placeholderTexts, v)
	case []byte:
		return string(v) == placeholder
	case map[string]any:
		return len(v) == 1 && v[placeholder] == placeholder
	case []any:
		return len(v) == 1 && isPlaceholder(v[0]) || spellsPlaceholder(v)
	}
	return false
}

// spellsPlaceholder reports whether a list has the placeholder's bytes as integers.
func spellsPlaceholder(list []any) bool {
	return slices.EqualFunc(list, []byte(placeholder), func(item any, b byte) bool {
		n, err := asInteger(item)
		return err == nil && n == int64(b)
	})
}

// itemsWithPlaceholder are the items, by name or else by type, of the arrays that have a placeholder.
var itemsWithPlaceholder = []string{
	"string", "bytes", "int32", "int64", "io.debezium.data.Json", "io.debezium.data.Uuid", "io.debezium.time.Date",
}

// textsWithPlaceholder tells those among the items that come as strings.
var textsWithPlaceholder = []string{"TEXT", "VARCHAR", "BPCHAR"}

// lacksPlaceholder reports whether a column's values can be large, and PostgreSQL's connector has no placeholder for
// them. It then sends null, or an empty array if the column can't be null.
func (c *column) lacksPlaceholder() bool {
	s := c.schema
	switch {
	case c.database != postgres:
		return false
	case s.Name == "io.debezium.data.Bits":
		return s.number("length") > 1<<13
	case strings.HasSuffix(s.Name, "Vector"), strings.HasPrefix(s.Name, "io.debezium.data.geometry.Geo"):
		return true
	case s.Type != "array":
		return false
	case s.Items.Name != "":
		return !slices.Contains(itemsWithPlaceholder, s.Items.Name)
	case s.Items.Type == "string" && c.sqlType != "":
		return !slices.Contains(textsWithPlaceholder, c.sqlType)
	}
	return !slices.Contains(itemsWithPlaceholder, s.Items.Type)
}

// warnIfInDoubt is for a value of an update that does not have the whole former row.
func (c *column) warnIfInDoubt(raw any) {
	list, isList := raw.([]any)
	mayBeUnsent := raw == nil || isList && len(list) == 0 && !c.schema.Optional
	if mayBeUnsent && c.lacksPlaceholder() {
		c.warnings.Say("an update has no value for " + c.name + ", and is taken at its word; but Debezium sends the same for a large value of this type " +
			"that has not changed, which is then lost. Give the table REPLICA IDENTITY FULL, and have the connector take a new snapshot")
	}
}
