package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/kafka"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func open(t *testing.T, topic *kafkatest.Topic, o sources.Options) graph.RowReader {
	t.Helper()
	o.Table = topic.Name
	reader, err := kafka.Open(t.Context(), topic.URL, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

// next returns the next row as JSON, or the error's text.
func next(t *testing.T, reader graph.RowReader) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	row, err := reader.Next(ctx)
	if err != nil {
		return err.Error()
	}
	return graph.Text(row.Values)
}

// wantNext takes a row or an error for each text, which must be a part of it.
func wantNext(t *testing.T, reader graph.RowReader, texts ...string) {
	t.Helper()
	for _, want := range texts {
		got := next(t, reader)
		if !strings.Contains(got, want) {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestSuite(t *testing.T) {
	good, bad := kafkatest.New(t, 1), kafkatest.New(t, 1)
	good.Publish(`{"id":9007199254740993,"name":"Zoë"}`, `{"id":1.0,"tags":[true,null],"at":{"x":1}}`, `[1]`)
	bad.Publish(`{"id":`, `{"id":2}`)
	server := good.Server
	location := "kafka://" + kafkatest.User + ":" + kafkatest.Password + "@" + kafkatest.SASL.Address(server) + "?sasl=plain"
	opener := func(topic *kafkatest.Topic, follow bool) sourcetest.Opener {
		return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Table, o.Follow = topic.Name, follow
			return kafka.Open(ctx, location, o)
		}
	}
	doomed := kafkatest.New(t, 1)
	doomed.Publish(`{"id":1}`)
	sourcetest.Run(t, sourcetest.Source{
		Open: opener(good, false),
		Want: []map[string]any{
			{"id": int64(9007199254740993), "name": "Zoë"},
			{"id": 1.0, "tags": []any{true, nil}, "at": map[string]any{"x": int64(1)}},
			{"value": []any{int64(1)}},
		},
		Origins: []string{"partition=0 offset=0", "partition=0 offset=1", "partition=0 offset=2"},
		Secret:  kafkatest.Password, Stalled: opener(good, true), BadRow: opener(bad, false),
		Broken: opener(doomed, true), Break: func(*testing.T) { doomed.Recreate() },
	})
}

func TestAReadEndsAtTheOffsetsOfItsStart(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 3)
	topic.Publish(`1`, `1`)
	reader := open(t, topic, sources.Options{})
	topic.Publish(`2`, `2`, `2`)
	wantNext(t, reader, `{"value":1}`, `{"value":1}`, "EOF")
}

func TestOnlyCommittedMessagesAreRead(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	topic.Begin(`"committed"`)(true)
	topic.Begin(`"aborted"`)(false)
	topic.Publish(`"plain"`)
	// The last offsets that can be read hold an aborted message, and the end of its transaction lies beyond them.
	endFirst := topic.Begin(`"aborted"`)
	endSecond := topic.Begin(`"late"`)
	endFirst(false)
	const secondBegins = 6
	topic.AwaitEnd(0, secondBegins)
	var notes []string
	wantNext(t, open(t, topic, sources.Options{Note: func(note string) { notes = append(notes, note) }}), "committed", "plain", "EOF")
	if len(notes) != 1 || !strings.Contains(notes[0], "open transaction") {
		t.Errorf("got the notes %q, want one of the open transaction", notes)
	}
	endSecond(true)
	topic.AwaitEnd(0, secondBegins+3)
	wantNext(t, open(t, topic, sources.Options{}), "committed", "plain", "late", "EOF")
}

func TestEachCompressionIsRead(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	text := strings.Repeat("ab", 1000)
	for _, codec := range []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		topic.Do(func(ctx context.Context, client *kgo.Client) error {
			return client.ProduceSync(ctx, kgo.StringRecord(`"`+text+`"`)).FirstErr()
		}, kgo.ProducerBatchCompression(codec))
	}
	wantNext(t, open(t, topic, sources.Options{}), text, text, text, text, "EOF")
}

func TestKeysHeadersAndTombstones(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	at := time.Now().UTC().Truncate(time.Millisecond)
	headers := []kgo.RecordHeader{{Key: "a", Value: []byte("1")}, {Key: "b", Value: []byte{255}}, {Key: "a", Value: []byte("2")}}
	topic.Produce(
		&kgo.Record{Key: []byte("7"), Value: []byte(`{"id":7}`), Headers: headers, Timestamp: at},
		&kgo.Record{Key: []byte{0, 0, 0, 0, 0, 0, 0, 7}, Timestamp: at},
		&kgo.Record{Value: []byte(`{"kafka":1}`)})

	var warnings []string
	wantNext(t, open(t, topic, sources.Options{Warn: func(text string) { warnings = append(warnings, text) }}), `{"id":7}`, `{"kafka":1}`, "EOF")
	if !slices.ContainsFunc(warnings, func(text string) bool { return strings.Contains(text, "offset=1); with --metadata") }) {
		t.Errorf("got the warnings %q, want one of the tombstone", warnings)
	}

	rows, bad, err := sourcetest.Drain(t.Context(), open(t, topic, sources.Options{Documents: sources.Documents{Metadata: "kafka"}}))
	if err != nil || len(bad) != 1 || !strings.Contains(bad[0].Error(), "has a field kafka of its own") {
		t.Errorf("got %v and %v, want the third message to be bad", bad, err)
	}
	sourcetest.Equal(t, rows, []map[string]any{
		{"id": int64(7), "kafka": map[string]any{
			"key": "7", "partition": int64(0), "offset": int64(0), "timestamp": graph.DateTimeOf(at), "tombstone": false,
			"headers": map[string]any{"a": []any{"1", "2"}, "b": []byte{255}},
		}},
		{"kafka": map[string]any{
			"key": []byte{0, 0, 0, 0, 0, 0, 0, 7}, "partition": int64(0), "offset": int64(1), "timestamp": graph.DateTimeOf(at), "tombstone": true,
			"headers": map[string]any{},
		}},
	})
}

func TestAvroWhoseSchemaChanges(t *testing.T) {
	t.Parallel()
	registry := srfake.New()
	defer registry.Close()
	const record = `{"type":"record","name":"Row","fields":[{"name":"id","type":"long"}%s]}`
	registry.SeedSchema("value", 1, 1, sr.Schema{Schema: fmt.Sprintf(record, "")})
	registry.SeedSchema("value", 2, 2, sr.Schema{Schema: fmt.Sprintf(record, `,{"name":"day","type":{"type":"int","logicalType":"date"}}`)})
	topic := kafkatest.New(t, 1)
	first, second := []byte{0, 0, 0, 0, 1, 14}, []byte{0, 0, 0, 0, 2, 16, 2}
	topic.Produce(&kgo.Record{Value: first}, &kgo.Record{Value: second[:6]}, &kgo.Record{Key: first, Value: second})
	wantNext(t, open(t, topic, sources.Options{}), "add registry=URL")
	topic.URL += "?registry=" + registry.URL()
	wantNext(t, open(t, topic, sources.Options{}), `{"id":7}`, "offset=1: the message is not Avro", `{"day":"1970-01-02","id":8}`, "EOF")
	wantNext(t, open(t, topic, sources.Options{Skip: 2, Documents: sources.Documents{Metadata: "m"}}), `"key":{"id":7}`, "EOF")
}

func TestEachMessageIsTypedByItself(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	topic.Publish(`{"day":"13/02/2024"}`, `{"day":"01/02/2024"}`, `{"day":"2024-02-01"}`)
	o := sources.Options{Types: map[string]string{"day": "date"}}
	rows, bad, err := sourcetest.Drain(t.Context(), open(t, topic, o))
	if err != nil || len(rows) != 2 || len(bad) != 1 || bad[0].Row.Values["day"] != "01/02/2024" {
		t.Errorf("got %v, %v and %v; want only the date that can be read in two ways to be bad", rows, bad, err)
	}
}

func TestMessagesThatAreDeletedUnreadAreABadRow(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	topic.Publish(`0`, `1`, `2`, `3`)
	topic.Trim(0, 1)
	reader := open(t, topic, sources.Options{})
	topic.Trim(0, 3)
	wantNext(t, reader, "the offsets 1 to 2 of partition 0 were deleted", `{"value":3}`, "EOF")
}

func TestRetentionThatOvertakesAReader(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	// Each is a fetch of its own, so the reader can't have them all when it gives the first.
	const count = 8
	for range count {
		topic.Do(func(ctx context.Context, client *kgo.Client) error {
			return client.ProduceSync(ctx, kgo.StringRecord(`"`+strings.Repeat("a", 700_000)+`"`)).FirstErr()
		}, kgo.ProducerBatchCompression(kgo.NoCompression()))
	}
	reader := open(t, topic, sources.Options{})
	wantNext(t, reader, "aaa")
	topic.Trim(0, count-1)
	rows, bad, err := sourcetest.Drain(t.Context(), reader)
	if err != nil || len(bad) != 1 {
		t.Fatalf("got %d bad rows and %v, want one", len(bad), err)
	}
	gap := bad[0].Row.Values
	if gap["first_offset"] != int64(len(rows)) || gap["last_offset"] != int64(count-2) {
		t.Errorf("got the gap %v beside %d rows", gap, 1+len(rows))
	}
}

func TestFollowingFindsNewPartitions(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	reader := open(t, topic, sources.Options{Follow: true})
	topic.Publish(`"first"`)
	wantNext(t, reader, "first")
	topic.Grow(2)
	topic.Produce(&kgo.Record{Partition: 1, Value: []byte(`"second"`)})
	wantNext(t, reader, "second")
	topic.Publish(`"third"`)
	wantNext(t, reader, "third")
	topic.Recreate()
	topic.Publish(`0`, `1`, `2`, `3`, `4`, `5`)
	wantNext(t, reader, "has been deleted while it was read")
}

func TestWrongOptions(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	for cure, o := range map[string]sources.Options{
		"name the topic":        {},
		topic.Name:              {Table: topic.Name[:len(topic.Name)-1] + "_"},
		"json, avro or":         {Table: topic.Name, Format: "csv"},
		"--query does not":      {Table: topic.Name, Query: "x"},
		"the type of id":        {Table: topic.Name, Types: map[string]string{"id": "whole"}},
		"can't have a cursor":   {Table: topic.Name, Since: &sources.Since{}},
		"there is no topic \"a": {Table: "a b"},
	} {
		_, err := kafka.Open(t.Context(), topic.URL, o)
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), cure) {
			t.Errorf("got %v, want a usage error with %q", err, cure)
		}
	}
}

// A broker that is killed keeps what it had acknowledged, as long as its machine lives.
func TestARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	server := testserver.Private(t, kafkatest.Spec())
	topic := kafkatest.On(t, server, 2)
	reader := open(t, topic, sources.Options{Follow: true})
	topic.Publish(`"before"`, `"before"`)
	wantNext(t, reader, "before", "before")
	if err := server.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	topic.Publish(`"after"`, `"after"`)
	wantNext(t, reader, "after", "after")
}
