package job

import (
	"encoding/json"
	"reflect"
	"time"

	"github.com/graphferry/graphferry/internal/usage/option"
)

type schema = map[string]any

// Schema returns the JSON Schema of a job file, for editors. It is made from the types that the parser fills.
func Schema() ([]byte, error) {
	root := objectSchema(&Job{})
	root["$schema"], root["title"] = "http://json-schema.org/draft-07/schema#", "graphferry job"
	root["properties"].(schema)["version"].(schema)["const"] = Version
	value := objectSchema(&Value{})
	value["oneOf"] = []schema{{"required": []string{"field"}}, {"required": []string{"expr"}}, {"required": []string{"value"}}}
	root["definitions"] = schema{
		// The parser takes any scalar as the text that it is written as.
		"text":     schema{"type": []string{"string", "number", "boolean", "null"}},
		"variable": schema{"type": "string", "pattern": `\$\{`},
		"value":    anyOf(ref("text"), value),
		"fields":   anyOf(oneOrMany(ref("text")), mapOf(ref("value"))),
	}
	text, err := json.MarshalIndent(root, "", "  ")
	return append(text, '\n'), err
}

func ref(name string) schema       { return schema{"$ref": "#/definitions/" + name} }
func anyOf(forms ...schema) schema { return schema{"anyOf": forms} }
func oneOrMany(item schema) schema { return anyOf(schema{"type": "array", "items": item}, item) }
func listOf(item schema) schema    { return schema{"type": "array", "items": item} }
func mapOf(entry schema) schema    { return schema{"type": "object", "additionalProperties": entry} }

func objectSchema(pointer any) schema {
	properties := schema{}
	for _, o := range option.Of(pointer) {
		property := optionSchema(o)
		_, isRef := property["$ref"]
		if isRef {
			property = schema{"allOf": []schema{property}} // Beside $ref, a description would be ignored.
		}
		property["description"] = o.Help
		properties[o.Key] = property
	}
	object := schema{"type": "object", "additionalProperties": false, "properties": properties}
	required := requiredKeys(pointer)
	if len(required) > 0 {
		object["required"] = required
	}
	return object
}

func optionSchema(o option.Option) schema {
	switch o.Target.(type) {
	case *map[string]*Source:
		return mapOf(objectSchema(&Source{}))
	case *[]*Node:
		return listOf(objectSchema(&Node{}))
	case *[]*Relationship:
		return listOf(objectSchema(&Relationship{}))
	case *[]*Query:
		return listOf(objectSchema(&Query{}))
	case *End:
		return objectSchema(&End{})
	case **TimeTree:
		return objectSchema(&TimeTree{})
	case *Name, *Value:
		return ref("value")
	case *[]Name:
		return oneOrMany(ref("value"))
	case *Key, *Properties:
		return ref("fields")
	case *any:
		return schema{}
	case *[]string:
		if o.Key == "header" {
			return oneOrMany(anyOf(ref("text"), mapOf(ref("text"))))
		}
		return oneOrMany(ref("text"))
	case *map[string]any:
		return schema{"type": "object"}
	case *map[string]string:
		return mapOf(ref("text"))
	case *string, *Expr, *Overlap, *time.Duration:
		if o.Key == "each" {
			return anyOf(ref("text"), objectSchema(&eachExpr{}))
		}
		return ref("text")
	case *bool:
		return anyOf(schema{"type": "boolean"}, ref("variable"))
	case *int, *int64:
		if o.Unit == "bytes" {
			return ref("text")
		}
		return anyOf(schema{"type": "integer", "minimum": 0}, ref("variable"))
	}
	return anyOf(schema{"enum": choices[reflect.TypeOf(o.Target).Elem()]}, ref("variable"))
}
