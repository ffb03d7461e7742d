package kafkaconn

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/sources"
)

const (
	// maxSchemas bounds the schemas that a decoder keeps, since damaged messages can name any number of them.
	maxSchemas = 1000
	// absenceLasts is how long a schema that the registry lacks is not asked for again.
	absenceLasts = time.Second
)

// The headers in which a message may name its schemas.
const (
	keyHeader   = "__key_schema_id"
	valueHeader = "__value_schema_id"
)

// BadMessage is a fault of one message. Any other error of a [Decoder], such as a registry that is away, says nothing
// about the message, which must then not be set aside.
type BadMessage struct{ error }

func (b *BadMessage) Unwrap() error { return b.error }

func badMessagef(format string, args ...any) error { return &BadMessage{fmt.Errorf(format, args...)} }

// Decoded is a message's key or value.
type Decoded struct {
	// Value is a graph value. It is nil for a tombstone, and for a message with no key.
	Value any
	// Avro is the writer's schema, or nil for JSON. Messages share it, so it can be the key of a cache.
	Avro *avro.SchemaNode
	// Columns has the order of an Avro record's fields.
	Columns []string
}

// Decoder reads JSON, and Avro or JSON in a schema registry's framing. It is for one goroutine at a time.
type Decoder struct {
	// Plain leaves each of Avro's logical types as the number, text or bytes that it is written as. It must be set
	// before the first message.
	Plain bool

	registry *registry
	options  sources.Options
	warnings *store.Warnings
	schemas  map[schemaName]*schema
}

// schema is what the registry has said of a name.
type schema struct {
	// avro is nil for a JSON schema.
	avro *avroSchema
	// fault says why no message of this schema can be read.
	fault error
	// expires is set if the registry lacks the schema, which it may get yet.
	expires time.Time
}

// NewDecoder returns a decoder with the options' limits and warnings. A Format of json or avro refuses the other.
func (c *Cluster) NewDecoder(o sources.Options) *Decoder {
	warnings := &store.Warnings{Hear: o.Warn, Typed: o.Types}
	o.Warn = warnings.Say
	return &Decoder{registry: c.registry, options: o, warnings: warnings, schemas: map[schemaName]*schema{}}
}

// Value decodes a message's value.
func (d *Decoder) Value(ctx context.Context, record *kgo.Record) (Decoded, error) {
	return d.decode(ctx, record, record.Value, valueHeader)
}

// Key decodes a message's key.
func (d *Decoder) Key(ctx context.Context, record *kgo.Record) (Decoded, error) {
	return d.decode(ctx, record, record.Key, keyHeader)
}

func (d *Decoder) decode(ctx context.Context, record *kgo.Record, data []byte, header string) (Decoded, error) {
	if data == nil {
		return Decoded{}, nil
	}
	name, payload, isFramed := unframe(record, data, header)
	switch {
	case !isFramed && d.options.Format == "avro":
		return Decoded{}, badMessagef("the message is not Avro: it does not name a schema of the registry")
	case !isFramed:
		return d.decodeJSON(record, data)
	case d.registry == nil:
		return Decoded{}, badMessagef("the message is not JSON, and seems to have the schema %s of a registry; add registry=URL to the Kafka URL", name)
	}
	s, err := d.schema(ctx, name)
	switch {
	case err != nil:
		return Decoded{}, err
	case s.fault != nil:
		return Decoded{}, badMessagef("the message has the schema %s, but %w", name, s.fault)
	case s.avro == nil && d.options.Format != "avro":
		return d.decodeJSON(record, payload)
	case s.avro == nil || d.options.Format == "json":
		return Decoded{}, badMessagef("the message has the schema %s, which is not of the format %s", name, d.options.Format)
	}
	value, err := s.avro.decode(payload, d.warnings)
	if err != nil {
		return Decoded{}, badMessagef("the message is not Avro of its schema %s: %w", name, store.NotEOF(err))
	}
	return Decoded{Value: value, Avro: s.avro.root, Columns: s.avro.columns}, nil
}

// KeyNamesSchema reports whether a message's key has a registry's framing.
func KeyNamesSchema(record *kgo.Record) bool {
	_, _, isFramed := unframe(record, record.Key, keyHeader)
	return isFramed
}

// unframe finds the name of a message's schema: in a header, or else before the data.
func unframe(record *kgo.Record, data []byte, header string) (name schemaName, payload []byte, isFramed bool) {
	var framing sr.ConfluentHeader
	for _, h := range record.Headers {
		if h.Key == header {
			id, guid, _, err := framing.DecodeIDOrGUID(h.Value)
			return schemaName{id, guid}, data, err == nil
		}
	}
	id, payload, err := framing.DecodeID(data)
	return schemaName{id: id}, payload, err == nil
}

func (d *Decoder) decodeJSON(record *kgo.Record, data []byte) (Decoded, error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF")) // .NET's writers begin with a byte-order mark.
	value, err := jsonvalue.ParseWarning(data, record.Topic, d.options)
	if err != nil {
		return Decoded{}, badMessagef("the message is not JSON: %w", store.NotEOF(err))
	}
	return Decoded{Value: value}, nil
}

func (d *Decoder) schema(ctx context.Context, name schemaName) (*schema, error) {
	known := d.schemas[name]
	if known != nil && (known.expires.IsZero() || time.Now().Before(known.expires)) {
		return known, nil
	}
	texts, err := d.registry.fetch(ctx, name, d.warnings.Say)
	s := &schema{}
	switch {
	case errors.As(err, new(*BadMessage)):
		s.fault, s.expires = err, time.Now().Add(absenceLasts)
	case err != nil:
		return nil, err
	case texts[len(texts)-1].Type == sr.TypeAvro:
		s.avro, s.fault = parseAvro(texts, d.Plain)
	case texts[len(texts)-1].Type == sr.TypeProtobuf:
		s.fault = errors.New("that is Protobuf, and only Avro and JSON can be read")
	}
	if len(d.schemas) >= maxSchemas {
		clear(d.schemas)
	}
	d.schemas[name] = s
	return s, nil
}

// Raw returns the values of a row that stands for a message that could not be decoded: its body, and its key if it
// has one. Each is text if it can be, and bytes otherwise.
func Raw(record *kgo.Record) map[string]any {
	values := map[string]any{"body": TextOrBytes(record.Value)}
	if record.Key != nil {
		values["key"] = TextOrBytes(record.Key)
	}
	return values
}

// TextOrBytes returns data as text if it is that, as bytes otherwise, and nil for none.
func TextOrBytes(data []byte) any {
	switch {
	case data == nil:
		return nil
	case utf8.Valid(data) && !bytes.Contains(data, []byte{0}):
		return string(data)
	}
	return bytes.Clone(data)
}
