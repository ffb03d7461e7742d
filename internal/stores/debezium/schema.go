// Package debezium reads Debezium's change events as the rows and changes of a table.
//
// A [Decoder] turns a message into an [Event], by the message's own schema. A [History] takes a topic's events in their
// order and tells what they change, and [Rows] folds them into the table as it is after the last.
package debezium

import (
	"slices"
	"strconv"
)

// schema is a schema of Kafka Connect, in the form that its JSON converter writes.
type schema struct {
	// Type is how a value is written, and Name what it means.
	Type string `json:"type"`
	Name string `json:"name"`
	// Field is the name within a struct.
	Field      string            `json:"field"`
	Optional   bool              `json:"optional"`
	Default    any               `json:"default"`
	Parameters map[string]string `json:"parameters"`
	Fields     []*schema         `json:"fields"`
	Items      *schema           `json:"items"`
	Values     *schema           `json:"values"`
}

// field returns one of a struct's fields, or nil.
func (s *schema) field(name string) *schema {
	i := slices.IndexFunc(s.Fields, func(field *schema) bool { return field.Field == name })
	if i < 0 {
		return nil
	}
	return s.Fields[i]
}

// number returns a parameter, or 0.
func (s *schema) number(parameter string) int {
	n, _ := strconv.ParseInt(s.Parameters[parameter], 10, 32)
	return int(n)
}

// isWhole reports whether no part is missing.
func (s *schema) isWhole() bool {
	switch {
	case s == nil:
		return false
	case s.Type == "array":
		return s.Items.isWhole()
	case s.Type == "map":
		return s.Values.isWhole()
	}
	return s.Type != "" && !slices.ContainsFunc(s.Fields, func(field *schema) bool { return !field.isWhole() })
}
