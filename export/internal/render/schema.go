package render

import (
	"encoding/json"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

type storedRule struct {
	Name            string           `json:"name"`
	Kind            graph.SchemaKind `json:"kind"`
	OnRelationships bool             `json:"on_relationships,omitempty"`
	Tokens          []string         `json:"tokens"`
	Properties      []string         `json:"properties"`
	PropertyType    string           `json:"property_type,omitempty"`
	Config          json.RawMessage  `json:"config,omitempty"`
}

// AppendSchema appends indexes and constraints as a JSON array, with one on each line.
func AppendSchema(dst []byte, rules []*graph.SchemaRule) []byte {
	dst = append(dst, '[')
	for i, r := range rules {
		stored := storedRule{r.Name, r.Kind, r.OnRelationships, r.Tokens, r.Properties, r.PropertyType, nil}
		if len(r.Config) > 0 {
			stored.Config = typedjson.Append(nil, r.Config)
		}
		if i > 0 {
			dst = append(dst, ',')
		}
		line, _ := json.Marshal(stored) // Strings and valid JSON can't fail.
		dst = append(append(dst, '\n'), line...)
	}
	return append(dst, ']')
}

// ParseSchema is the inverse of [AppendSchema].
func ParseSchema(data []byte) ([]graph.Element, error) {
	var all []storedRule
	if err := json.Unmarshal(data, &all); err != nil {
		return nil, fmt.Errorf("the schema is damaged: %w", err)
	}
	rules := make([]graph.Element, len(all))
	for i, s := range all {
		rule := &graph.SchemaRule{
			Name: s.Name, Kind: s.Kind, OnRelationships: s.OnRelationships,
			Tokens: s.Tokens, Properties: s.Properties, PropertyType: s.PropertyType,
		}
		if s.Config != nil {
			config, _ := typedjson.Parse(s.Config)
			rule.Config, _ = config.(map[string]any)
			if rule.Config == nil {
				return nil, fmt.Errorf("the schema is damaged: the config of %s is not a map", s.Name)
			}
		}
		if err := cypher.CheckRule(rule); err != nil {
			return nil, err
		}
		rules[i] = rule
	}
	return rules, nil
}
