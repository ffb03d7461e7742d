package debezium

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/graphferry/graphferry/internal/stores/store"
)

// number is a number of JSON, as it was written. Only the schema says what it is.
type number string

// jsonReader reads what Connect's JSON converter writes: {"schema": …, "payload": …}.
type jsonReader struct {
	// start is the last message up to its payload. That is most of a message, and nearly always the same in the next.
	start  []byte
	schema *schema
	tokens jsontext.Decoder
}

// read returns a nil schema for JSON that has none. It returns the same schema for as long as that does not change.
func (r *jsonReader) read(data []byte) (*schema, any, error) {
	rest, isSame := bytes.CutPrefix(data, r.start)
	if isSame && r.start != nil && bytes.HasSuffix(rest, []byte("}")) {
		payload, err := r.parse(rest[:len(rest)-1])
		if err == nil {
			return r.schema, payload, nil
		}
	}
	var parts struct {
		Schema  jsontext.Value `json:"schema"`
		Payload jsontext.Value `json:"payload"`
	}
	err := json.Unmarshal(data, &parts)
	if err != nil && !jsontext.Value(data).IsValid() {
		return nil, nil, fmt.Errorf("the message is not JSON: %w", store.NotEOF(err))
	}
	if parts.Schema.Kind() != '{' || parts.Payload == nil {
		return nil, nil, nil
	}
	s := &schema{}
	if json.Unmarshal(parts.Schema, s) != nil || !s.isWhole() {
		return nil, nil, errors.New("the message's schema is not one of Kafka Connect")
	}
	r.schema = s
	r.start = fmt.Appendf(nil, `{"schema":%s,"payload":`, []byte(parts.Schema))
	payload, err := r.parse(parts.Payload)
	return s, payload, err
}

func (r *jsonReader) parse(data []byte) (any, error) {
	r.tokens.Reset(bytes.NewBuffer(data))
	value, err := r.value()
	if err != nil {
		return nil, err
	}
	if _, err := r.tokens.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more follows the payload")
	}
	return value, nil
}

func (r *jsonReader) value() (any, error) {
	token, err := r.tokens.ReadToken()
	if err != nil {
		return nil, err
	}
	switch token.Kind() {
	case '{':
		return r.object()
	case '[':
		return r.array()
	case '"':
		return token.String(), nil
	case '0':
		return number(token.String()), nil
	case 't', 'f':
		return token.Bool(), nil
	}
	return nil, nil
}

func (r *jsonReader) object() (any, error) {
	fields := map[string]any{}
	for {
		token, err := r.tokens.ReadToken()
		if err != nil || token.Kind() == '}' {
			return fields, err
		}
		name := token.String()
		fields[name], err = r.value()
		if err != nil {
			return nil, err
		}
	}
}

func (r *jsonReader) array() (any, error) {
	items := []any{}
	for r.tokens.PeekKind() != ']' {
		item, err := r.value()
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	_, err := r.tokens.ReadToken()
	return items, err
}
