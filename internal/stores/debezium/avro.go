package debezium

import (
	"cmp"
	"strings"

	"github.com/twmb/avro"

	"github.com/graphferry/graphferry/graph"
)

// connectTypes has Connect's names for Avro's types.
var connectTypes = map[string]string{
	"boolean": "boolean", "int": "int32", "long": "int64", "float": "float", "double": "double",
	"string": "string", "enum": "string", "bytes": "bytes", "fixed": "bytes", "array": "array", "map": "map", "record": "struct",
}

// fromAvro returns the schema that one of Connect's Avro converters has translated. They keep what Avro has no word
// for in properties.
func fromAvro(root *avro.SchemaNode) *schema { return avroNames{}.translate(root) }

// avroNames holds the records that are translated, which later fields refer to by name. A record within itself is
// not among them yet, and so has no type.
type avroNames map[string]*schema

func (names avroNames) translate(node *avro.SchemaNode) *schema {
	if node.Type == "union" {
		return names.translateUnion(node)
	}
	if connectTypes[node.Type] == "" {
		referred := *cmp.Or(names[node.Type], &schema{})
		return &referred
	}
	s := &schema{Type: connectTypes[node.Type], Name: graph.Text(node.Props["connect.name"]), Parameters: map[string]string{}}
	parameters, _ := node.Props["connect.parameters"].(map[string]any)
	for name, value := range parameters {
		s.Parameters[name] = graph.Text(value)
	}
	switch node.Type {
	case "array":
		s.Items = names.translate(node.Items)
		if s.Items.Name == "io.confluent.connect.avro.MapEntry" || node.Items.Props["connect.internal.type"] == "MapEntry" {
			s.Type, s.Values = "map", s.Items.field("value")
		}
	case "map":
		s.Values = names.translate(node.Values)
	case "record":
		names.translateRecord(node, s)
	}
	return s
}

func (names avroNames) translateRecord(node *avro.SchemaNode, s *schema) {
	fullName := node.Name
	if node.Namespace != "" && !strings.Contains(node.Name, ".") {
		fullName = node.Namespace + "." + node.Name
	}
	s.Name = cmp.Or(s.Name, fullName)
	for i := range node.Fields {
		field := names.translate(&node.Fields[i].Type)
		field.Field, field.Default = node.Fields[i].Name, node.Fields[i].Default
		s.Fields = append(s.Fields, field)
	}
	declared := *s
	names[fullName], names[node.Name] = &declared, &declared
}

// translateUnion takes a type or null, which is the only union that Debezium writes.
func (names avroNames) translateUnion(node *avro.SchemaNode) *schema {
	if len(node.Branches) != 2 {
		return &schema{}
	}
	for i, branch := range node.Branches {
		if branch.Type == "null" {
			s := names.translate(&node.Branches[1-i])
			s.Optional = true
			return s
		}
	}
	return &schema{}
}
