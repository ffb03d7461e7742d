package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/kafka"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

const unsentNote = `"note":` + debeziumtest.Unsent

func newNotes() *debeziumtest.Table { return &debeziumtest.Table{Columns: debeziumtest.Texts("note")} }

func tableOf(topic *kafkatest.Topic) sourcetest.Opener {
	return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
		o.Format, o.Table = "debezium", topic.Name
		return kafka.Open(ctx, topic.URL, o)
	}
}

func showRows(t *testing.T, reader graph.RowReader) string {
	t.Helper()
	var texts []string
	for _, row := range sourcetest.ReadAll(t, reader) {
		texts = append(texts, graph.Text(row.Values))
	}
	return strings.Join(texts, " ")
}

func wantTable(t *testing.T, topic *kafkatest.Topic, want string, isPartial bool) {
	t.Helper()
	reader, err := tableOf(topic)(t.Context(), t, sources.Options{})
	testserver.Need(t, err)
	got := showRows(t, reader)
	reason := sourcetest.PartialReason(reader)
	if got != want || (reason != "") != isPartial {
		t.Errorf("got %s, partial for the reason %q; want %s, partial: %t", got, reason, want, isPartial)
	}
}

func configureTopic(topic *kafkatest.Topic, name, value string) {
	request := kmsg.NewPtrIncrementalAlterConfigsRequest()
	request.Resources = []kmsg.IncrementalAlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic.Name,
		Configs: []kmsg.IncrementalAlterConfigsRequestResourceConfig{{Name: name, Value: &value}},
	}}
	describe := kmsg.NewPtrDescribeConfigsRequest()
	describe.Resources = []kmsg.DescribeConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic.Name, ConfigNames: []string{name},
	}}
	topic.Do(func(ctx context.Context, client *kgo.Client) error {
		response, err := request.RequestWith(ctx, client)
		if err != nil {
			return err
		}
		if err := kerr.ErrorForCode(response.Resources[0].ErrorCode); err != nil {
			return err
		}
		for {
			described, err := describe.RequestWith(ctx, client)
			if err != nil || *described.Resources[0].Configs[0].Value == value {
				return err
			}
		}
	})
}

func TestDebeziumConformance(t *testing.T) {
	notes := newNotes()
	whole, bad, trimmed := kafkatest.New(t, 1), kafkatest.New(t, 1), kafkatest.New(t, 1)
	for _, topic := range []*kafkatest.Topic{whole, trimmed} {
		topic.Produce(notes.Event("r", 1, `"note":"a"`), notes.Event("r", 4, `"note":"d"`), notes.Event("c", 2, `"note":"b"`),
			notes.Event("d", 4), debeziumtest.Tombstone(4), notes.Event("c", 3, `"note":null`))
	}
	trimmed.Trim(0, 1)
	bad.Produce(&kgo.Record{Value: []byte("{}")}, notes.Event("c", 1, `"note":"a"`))
	sourcetest.Run(t, sourcetest.Source{
		Open:    tableOf(whole),
		Want:    []map[string]any{{"id": int64(1), "note": "a"}, {"id": int64(2), "note": "b"}, {"id": int64(3), "note": nil}},
		Origins: []string{" id=1", " id=2", " id=3"},
		BadRow:  tableOf(bad),
		Partial: tableOf(trimmed),
	})
}

func TestDebeziumTableIsThatOfTheOpening(t *testing.T) {
	notes, topic := newNotes(), kafkatest.New(t, 1)
	wantTable(t, topic, "", false)
	topic.Produce(notes.Event("c", 1, `"note":"a"`))
	abort := topic.Begin("never committed")
	abort(false)
	reader, err := tableOf(topic)(t.Context(), t, sources.Options{})
	testserver.Need(t, err)
	topic.Produce(notes.Event("d", 1))
	got := showRows(t, reader)
	if got != `{"id":1,"note":"a"}` {
		t.Errorf("got %s", got)
	}
}

func TestDebeziumPartitionsAreMergedInTheConnectorsOrder(t *testing.T) {
	notes, topic, in := newNotes(), kafkatest.New(t, 3), debeziumtest.In
	records := []*kgo.Record{in(2, notes.Event("c", 9, `"note":"truncated"`)), in(1, notes.Event("t", 0))}
	for i := range 1500 { // More than one fetch holds.
		records = append(records, in(2, notes.Event("u", 1, fmt.Sprintf(`"note":"%d%s"`, i, strings.Repeat(" ", 500)))))
	}
	records = append(records, in(2, notes.Event("u", 1, `"note":"last"`)))
	deletion, creation := notes.Move(1, 2, unsentNote)
	records = append(records, in(2, deletion), in(0, creation), in(1, notes.Event("c", 3, `"note":"old"`)), in(0, notes.Event("u", 3, `"note":"new"`)))
	topic.Do(func(ctx context.Context, client *kgo.Client) error {
		return client.ProduceSync(ctx, records...).FirstErr()
	}, kgo.ProducerBatchCompression(kgo.NoCompression()))
	wantTable(t, topic, `{"id":2,"note":"last"} {"id":3,"note":"new"}`, false)
}

func TestDebeziumTopicWithoutItsStartMayStillBeWhole(t *testing.T) {
	notes, topic := newNotes(), kafkatest.New(t, 1)
	topic.Produce(notes.Event("c", 1, `"note":"a"`), notes.Event("u", 1, `"note":"b"`))
	topic.Trim(0, 1)
	configureTopic(topic, "cleanup.policy", "compact")
	wantTable(t, topic, `{"id":1,"note":"b"}`, false)
	configureTopic(topic, "cleanup.policy", "compact,delete")
	wantTable(t, topic, `{"id":1,"note":"b"}`, true)

	truncated := kafkatest.New(t, 1)
	truncated.Produce(notes.Event("c", 1, `"note":"a"`), notes.Event("t", 0), notes.Event("c", 2, `"note":"b"`))
	truncated.Trim(0, 1)
	wantTable(t, truncated, `{"id":2,"note":"b"}`, false)
}

func TestDebeziumOptionsAreCheckedBeforeConnecting(t *testing.T) {
	for want, c := range map[string]struct {
		parameters string
		options    sources.Options
	}{
		"--table":        {"", sources.Options{}},
		"take group out": {"?group=g", sources.Options{Table: "t"}},
		"cursor":         {"", sources.Options{Table: "t", Since: &sources.Since{Field: "id"}}},
		"--query":        {"", sources.Options{Table: "t", Query: "x"}},
	} {
		c.options.Format = "debezium"
		ended, end := context.WithCancel(t.Context())
		end()
		_, err := kafka.Open(ended, "kafka://127.0.0.1"+c.parameters, c.options)
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}
