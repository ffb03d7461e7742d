package kafkaconn

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/graphferry/graphferry/internal/stores/store"
)

// avroSchema is a writer's schema, ready to decode.
type avroSchema struct {
	codec   *avro.Schema
	root    *avro.SchemaNode
	columns []string
}

// parseAvro compiles the last of the schemas. The others are those that it refers to.
func parseAvro(texts []sr.Schema, plain bool) (*avroSchema, error) {
	options := []avro.SchemaOpt{avro.WithLaxNames(nil)}
	for name, convert := range logicalTypes {
		custom := avro.CustomType{LogicalType: name, Decode: convert}
		if plain {
			custom.Decode = nil
		}
		options = append(options, custom)
	}
	var cache avro.SchemaCache
	s := &avroSchema{}
	for _, text := range texts {
		codec, err := cache.Parse(text.Schema, options...)
		if err != nil {
			return nil, fmt.Errorf("that is no valid Avro schema: %w", err)
		}
		s.codec = codec
	}
	s.root = s.codec.Root()
	for _, field := range s.root.Fields {
		s.columns = append(s.columns, field.Name)
	}
	return s, nil
}

func (s *avroSchema) decode(data []byte, warnings *store.Warnings) (any, error) {
	var value any
	rest, err := s.codec.Decode(data, &value)
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("%d bytes are left over", len(rest))
	}
	fields, isRecord := value.(map[string]any)
	if !isRecord {
		return graphValue(value, "value", warnings)
	}
	for name, field := range fields {
		fields[name], err = graphValue(field, name, warnings)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return fields, nil
}

var errNotUTF8 = errors.New("a text is not UTF-8")

// graphValue converts, in place, what the library has decoded for one of a row's fields.
func graphValue(value any, field string, warnings *store.Warnings) (any, error) {
	var err error
	switch v := value.(type) {
	case int32:
		return int64(v), nil
	case float32:
		return store.Widen(v), nil
	case exactText:
		warnings.Field(field, store.ExactText)
		return string(v), nil
	case string:
		if !utf8.ValidString(v) {
			return nil, errNotUTF8
		}
	case []any:
		for i, item := range v {
			v[i], err = graphValue(item, field, warnings)
			if err != nil {
				return nil, err
			}
		}
	case map[string]any:
		for key, item := range v {
			if !utf8.ValidString(key) {
				return nil, errNotUTF8
			}
			v[key], err = graphValue(item, field, warnings)
			if err != nil {
				return nil, err
			}
		}
	}
	return value, nil
}
