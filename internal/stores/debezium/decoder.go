package debezium

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/sources"
)

// Event is what one message says. A message that can't be read is a Put with an error.
type Event struct {
	// Time is when the connector made the event, in nanoseconds, or 0 if the message does not say.
	Time int64

	change changefeed.Change
	// layout is nil for a tombstone, and for a message that can't be read.
	layout   *layout
	keyNames []string
	table    string
	// move is the same in the two events that a change of key makes, and otherwise empty.
	move string
	// isSnapshot says that the row was read from the table, and midSnapshot that more of its rows were to follow.
	isSnapshot, midSnapshot bool
	// keepsNulls says that the converter has been seen to write null where the schema has a default.
	keepsNulls bool
}

// KeyOf returns the key of a row that a topic has given, or nil. That is the key of its origin, on which Types and Null
// have no bearing. The origin of a message with no key has its place there, and a record's number to say so.
func KeyOf(row graph.Row) []any {
	if row.Origin.Key == "" || row.Origin.Record > 0 {
		return nil
	}
	return []any{row.Origin.Key}
}

// Decoder reads the messages of one topic.
type Decoder struct {
	framed       *kafkaconn.Decoder
	keys, values schemaCache
	warnings     *store.Warnings
}

// schemaCache holds what was made of the schema of the last key, or of the last value.
type schemaCache struct {
	json       jsonReader
	avro       *avro.SchemaNode
	translated *schema
	// layout and fault are those of schema.
	schema *schema
	layout *layout
	fault  error
}

// NewDecoder returns a decoder for the topic o.Table.
func NewDecoder(cluster *kafkaconn.Cluster, o sources.Options) *Decoder {
	d := &Decoder{framed: cluster.NewDecoder(o)}
	d.framed.Plain = true
	d.warnings = &store.Warnings{Typed: o.Types, Hear: func(message string) { o.Warnf("%s: %s", o.Table, message) }}
	return d
}

// registryError says nothing about the message that was to be read.
type registryError struct{ error }

// Decode fails only if the schema registry does.
func (d *Decoder) Decode(ctx context.Context, record *kgo.Record) (Event, error) {
	var e Event
	fault := d.decode(ctx, record, &e)
	failure, hasFailed := errors.AsType[registryError](fault)
	if hasFailed {
		return Event{}, failure.error
	}
	if fault == nil {
		return e, nil
	}
	e.change.Kind, e.change.Unsent = changefeed.Put, nil
	if e.change.Row.Values == nil {
		e.change.Row.Values = kafkaconn.Raw(record)
	}
	place := kafkaconn.Origin(record)
	if e.change.Key == nil {
		place.Record = record.Offset + 1
		e.change.Row.Origin = place
		e.change.Err = fault
		return e, nil
	}
	e.change.Err = fmt.Errorf("%s: %w", place.Key, fault)
	return e, nil
}

func (d *Decoder) decode(ctx context.Context, record *kgo.Record, e *Event) error {
	e.change.Row.Origin.Source = record.Topic
	keyFault := d.readKey(ctx, record, e)
	if errors.As(keyFault, new(registryError)) {
		return keyFault
	}
	if record.Value == nil {
		e.change.Kind = changefeed.Delete
		return keyFault
	}
	if err := d.readValue(ctx, record, e); err != nil {
		return err
	}
	if e.change.Kind == changefeed.Truncate {
		e.change.Key, e.keyNames = nil, nil
		return nil
	}
	return keyFault
}

func (d *Decoder) readKey(ctx context.Context, record *kgo.Record, e *Event) error {
	if len(record.Key) == 0 || string(record.Key) == `{"schema":null,"payload":null}` {
		return errors.New("the message has no key, so its row can't be told from others; " +
			"give the table a primary key, or name one in the connector's message.key.columns")
	}
	s, payload, err := d.keys.read(record.Key, func() (kafkaconn.Decoded, error) { return d.framed.Key(ctx, record) })
	if err != nil {
		return fmt.Errorf("in the key: %w", err)
	}
	if s == nil {
		return errors.New("the key has no schema; " + schemaCure("key"))
	}
	if s != d.keys.schema {
		// What there is to warn of is said of the row's columns.
		d.keys.schema, d.keys.layout = s, newLayout(s, otherDatabase, &store.Warnings{})
	}
	fields, isStruct := payload.(map[string]any)
	if !isStruct || len(s.Fields) == 0 {
		return errors.New("the key is no struct of columns; if a transform such as ExtractField has replaced it, take that out of the connector")
	}
	values, _, err := d.keys.layout.read(fields, true)
	if err != nil {
		return fmt.Errorf("in the key: %w", err)
	}
	e.keyNames = d.keys.layout.names
	e.change.Row.Origin.Key = d.keys.layout.identify(values)
	e.change.Key = KeyOf(e.change.Row)
	return nil
}

func schemaCure(part string) string {
	return fmt.Sprintf("have the connector's %s.converter write Avro, or be the JsonConverter with %[1]s.converter.schemas.enable=true", part)
}

func (d *Decoder) readValue(ctx context.Context, record *kgo.Record, e *Event) error {
	s, payload, err := d.values.read(record.Value, func() (kafkaconn.Decoded, error) { return d.framed.Value(ctx, record) })
	if err != nil {
		return err
	}
	if s == nil {
		return errors.New("the message has no schema, without which a date or a decimal can't be told from a number or a text; " + schemaCure("value"))
	}
	if s != d.values.schema {
		d.values.schema = s
		d.values.layout, d.values.fault = layoutOfEvents(s, d.warnings)
	}
	if d.values.fault != nil {
		return d.values.fault
	}
	envelope, err := asStruct(payload)
	if err != nil {
		return err
	}
	e.layout = d.values.layout
	e.readSource(s.field("source"), envelope, record.Headers)
	return e.readOperation(envelope)
}

// read returns a nil schema for a message that has none. framed decodes one that names a schema of the registry.
func (c *schemaCache) read(data []byte, framed func() (kafkaconn.Decoded, error)) (*schema, any, error) {
	// Avro can start with a brace too, if its schema is named in a header.
	var jsonFault error
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		s, payload, err := c.json.read(data)
		if err == nil {
			return s, payload, nil
		}
		jsonFault = err
	}
	decoded, err := framed()
	switch {
	case err != nil && !errors.As(err, new(*kafkaconn.BadMessage)):
		return nil, nil, registryError{err}
	case err != nil:
		return nil, nil, err
	case decoded.Avro == nil:
		return nil, nil, jsonFault
	}
	if decoded.Avro != c.avro {
		c.avro, c.translated = decoded.Avro, fromAvro(decoded.Avro)
	}
	if !c.translated.isWhole() {
		return nil, nil, errors.New("the message's Avro schema is not one that Kafka Connect writes")
	}
	return c.translated, decoded.Value, nil
}

func (e *Event) readSource(s *schema, envelope map[string]any, headers []kgo.RecordHeader) {
	e.Time = timeOf(envelope)
	source, _ := envelope["source"].(map[string]any)
	e.table = graph.Text(source["db"]) + "." + graph.Text(source["schema"]) + "." + graph.Text(source["table"])
	snapshot := s.field("snapshot")
	if snapshot != nil {
		e.keepsNulls = snapshot.Default != nil && source["snapshot"] == nil
		// Older connectors mark the last row of only the last table. The very first row may be its table's last too.
		marksEachTable := strings.Contains(snapshot.Parameters["allowed"], "last_in_data_collection")
		e.midSnapshot = marksEachTable && (source["snapshot"] == "true" || source["snapshot"] == "first_in_data_collection")
	}
	// The two events have the same source. That pairs them whatever converter has written the keys in their headers.
	isOfMove := func(h kgo.RecordHeader) bool { return h.Key == "__debezium.newkey" || h.Key == "__debezium.oldkey" }
	if slices.ContainsFunc(headers, isOfMove) {
		e.move = fmt.Sprint(source)
	}
}

func timeOf(envelope map[string]any) int64 {
	nanos, err := asInteger(envelope["ts_ns"])
	if err == nil {
		return nanos
	}
	millis, _ := asInteger(envelope["ts_ms"])
	return millis * int64(time.Millisecond)
}

func (e *Event) readOperation(envelope map[string]any) error {
	op := graph.Text(envelope["op"])
	switch op {
	case "d":
		e.change.Kind = changefeed.Delete
		return nil
	case "t":
		e.change.Kind = changefeed.Truncate
		return nil
	case "r", "c", "u":
	default:
		return fmt.Errorf("the event's op is %.20q, and only r, c, u, d and t change rows", op)
	}
	after, isRow := envelope["after"].(map[string]any)
	if !isRow {
		return errors.New("the event has no row in after")
	}
	if op == "u" && envelope["before"] == nil || e.move != "" {
		for _, c := range e.layout.columns {
			c.warnIfInDoubt(after[c.name])
		}
	}
	var fault error
	e.isSnapshot = op == "r"
	e.change.Row.Columns = e.layout.names
	e.change.Row.Values, e.change.Unsent, fault = e.layout.read(after, e.isSnapshot)
	if fault == nil && op == "c" && e.move == "" && len(e.change.Unsent) > 0 {
		return errLostValue(e.change.Unsent)
	}
	return fault
}
