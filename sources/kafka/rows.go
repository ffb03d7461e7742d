package kafka

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// rowMaker makes rows of records. Each is typed by itself, so that its row does not depend on where a run begins.
type rowMaker struct {
	values, keys *kafkaconn.Decoder
	options      sources.Options
	sawTombstone bool
}

func newRowMaker(cluster *kafkaconn.Cluster, o sources.Options) *rowMaker {
	forKeys := o
	forKeys.Format = ""
	return &rowMaker{values: cluster.NewDecoder(o), keys: cluster.NewDecoder(forKeys), options: o}
}

// fill gives a message its record's row, which may be bad. Its own error says nothing about the record.
func (r *rowMaker) fill(ctx context.Context, message *topiclog.Message, record *kgo.Record) error {
	if record.Value == nil && r.options.Metadata == "" {
		r.warnOfTombstone(record)
		return nil
	}
	row, err := r.row(ctx, record)
	bad, isBad := errors.AsType[*graph.RowError](err)
	if isBad {
		row, message.Err = bad.Row, bad.Err
	} else if err != nil {
		return err
	}
	message.Row, message.Size = &row, len(record.Key)+len(record.Value)
	return nil
}

func (r *rowMaker) warnOfTombstone(record *kgo.Record) {
	if !r.sawTombstone {
		r.options.Warnf("tombstones, which have a key and no value, give no row (the first is %s); with --metadata FIELD they do", kafkaconn.Origin(record))
	}
	r.sawTombstone = true
}

func (r *rowMaker) row(ctx context.Context, record *kgo.Record) (graph.Row, error) {
	row := graph.Row{Origin: kafkaconn.Origin(record)}
	decoded, err := r.values.Value(ctx, record)
	if errors.As(err, new(*kafkaconn.BadMessage)) {
		row.Values = kafkaconn.Raw(record)
		return graph.Row{}, &graph.RowError{Row: row, Err: err}
	}
	if err != nil {
		return graph.Row{}, err
	}
	row.Columns = decoded.Columns
	row.Values, _ = decoded.Value.(map[string]any)
	if record.Value == nil {
		row.Values = map[string]any{}
	} else if row.Values == nil {
		row.Values = map[string]any{"value": decoded.Value}
	}
	if err := r.addMetadata(ctx, &row, record); err != nil {
		return graph.Row{}, err
	}
	typed, err := shape.One(ctx, row, r.options)
	if err != nil && ctx.Err() == nil && !errors.As(err, new(*graph.RowError)) {
		return graph.Row{}, &graph.RowError{Row: row, Err: err} // A value that can be read in two ways must not block its partition.
	}
	return typed, err
}

func (r *rowMaker) addMetadata(ctx context.Context, row *graph.Row, record *kgo.Record) error {
	field := r.options.Metadata
	if field == "" {
		return nil
	}
	_, isTaken := row.Values[field]
	if isTaken {
		return &graph.RowError{Row: *row, Err: fmt.Errorf("the message has a field %s of its own: give --metadata another name", field)}
	}
	key, err := r.key(ctx, record)
	if err != nil {
		return err
	}
	row.Columns = nil
	row.Values[field] = map[string]any{
		"key": key, "partition": int64(record.Partition), "offset": record.Offset, "timestamp": graph.DateTimeOf(record.Timestamp.UTC()),
		"headers": headersOf(record), "tombstone": record.Value == nil,
	}
	return nil
}

// key decodes a key that has a schema in the registry. Any other is text or bytes, even if it looks like JSON.
func (r *rowMaker) key(ctx context.Context, record *kgo.Record) (any, error) {
	if !kafkaconn.KeyNamesSchema(record) {
		return kafkaconn.TextOrBytes(record.Key), nil
	}
	decoded, err := r.keys.Key(ctx, record)
	if errors.As(err, new(*kafkaconn.BadMessage)) {
		return kafkaconn.TextOrBytes(record.Key), nil
	}
	return decoded.Value, err
}

// headersOf gives a header that is repeated a list of its values.
func headersOf(record *kgo.Record) map[string]any {
	headers := map[string]any{}
	for _, header := range record.Headers {
		name, value := strings.ToValidUTF8(header.Key, "\uFFFD"), kafkaconn.TextOrBytes(header.Value)
		earlier, isRepeated := headers[name]
		list, isList := earlier.([]any)
		switch {
		case isList:
			headers[name] = append(list, value)
		case isRepeated:
			headers[name] = []any{earlier, value}
		default:
			headers[name] = value
		}
	}
	return headers
}
