package kafkaconn_test

import (
	"errors"
	"math"
	"math/big"
	"net/http"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/sources"
)

func newRegistry(t *testing.T, options ...srfake.Option) *srfake.Registry {
	t.Helper()
	registry := srfake.New(options...)
	t.Cleanup(registry.Close)
	return registry
}

func newDecoder(t *testing.T, parameters string, o sources.Options) *kafkaconn.Decoder {
	t.Helper()
	cluster, err := kafkaconn.Parse("kafka://unused.invalid?"+parameters, o)
	if err != nil {
		t.Fatal(err)
	}
	return cluster.NewDecoder(o)
}

func framed(id byte, data string) *kgo.Record {
	return &kgo.Record{Topic: "topic", Value: append([]byte{0, 0, 0, 0, id}, data...)}
}

func recordOf(fieldType string) string {
	return `{"type":"record","name":"Row","fields":[{"name":"v","type":` + fieldType + `}]}`
}

func parsed(t *testing.T, kind graph.Kind, text string) any {
	t.Helper()
	value, err := graph.Parse(kind, text)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestAvroTypes(t *testing.T) {
	logical := func(base, name string) string { return `{"type":"` + base + `","logicalType":"` + name + `"}` }
	decimal := func(size string) string { return `{"type":"bytes","logicalType":"decimal",` + size + `}` }
	instant := time.Date(1969, 12, 31, 23, 59, 58, 123456789, time.UTC)
	registry := newRegistry(t)
	for _, c := range []struct {
		fieldType     string
		written, want any
		warns         bool
	}{
		{fieldType: `"int"`, written: -7, want: int64(-7)},
		{fieldType: `"long"`, written: int64(math.MinInt64), want: int64(math.MinInt64)},
		{fieldType: `"float"`, written: float32(0.1), want: 0.1},
		{fieldType: `"bytes"`, written: []byte{0, 255}, want: []byte{0, 255}},
		{fieldType: `{"type":"fixed","name":"F","size":2}`, written: []byte{1, 2}, want: []byte{1, 2}},
		{fieldType: `{"type":"enum","name":"E","symbols":["A","B"]}`, written: "B", want: "B"},
		{fieldType: `["null","string"]`, written: nil, want: nil},
		{fieldType: `{"type":"map","values":{"type":"array","items":"int"}}`, written: map[string]any{"a": []int{1}}, want: map[string]any{"a": []any{int64(1)}}},
		{fieldType: `["null",` + logical("int", "date") + `]`, written: 19724, want: parsed(t, graph.KindDate, "2024-01-02")},
		{fieldType: logical("int", "time-millis"), written: 1500, want: parsed(t, graph.KindLocalTime, "00:00:01.5")},
		{fieldType: logical("long", "time-micros"), written: 86399999999, want: parsed(t, graph.KindLocalTime, "23:59:59.999999")},
		{fieldType: logical("long", "timestamp-millis"), written: instant, want: parsed(t, graph.KindDateTime, "1969-12-31T23:59:58.123Z")},
		{fieldType: logical("long", "timestamp-micros"), written: instant, want: parsed(t, graph.KindDateTime, "1969-12-31T23:59:58.123456Z")},
		{fieldType: logical("long", "timestamp-nanos"), written: instant, want: parsed(t, graph.KindDateTime, "1969-12-31T23:59:58.123456789Z")},
		{fieldType: logical("long", "local-timestamp-millis"), written: instant, want: parsed(t, graph.KindLocalDateTime, "1969-12-31T23:59:58.123")},
		{fieldType: logical("long", "local-timestamp-micros"), written: instant, want: parsed(t, graph.KindLocalDateTime, "1969-12-31T23:59:58.123456")},
		{fieldType: logical("long", "local-timestamp-nanos"), written: instant, want: parsed(t, graph.KindLocalDateTime, "1969-12-31T23:59:58.123456789")},
		{fieldType: logical("long", "unheard-of"), written: 5, want: int64(5)},
		{fieldType: logical("string", "date"), written: "soon", want: "soon"},
		{fieldType: logical("string", "uuid"), written: "550e8400-e29b-41d4-a716-446655440000", want: "550e8400-e29b-41d4-a716-446655440000"},
		{fieldType: `{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, written: [16]byte{15: 1}, want: "00000000-0000-0000-0000-000000000001"},
		{
			fieldType: `{"type":"fixed","name":"D","size":12,"logicalType":"duration"}`,
			written:   avro.Duration{Months: 1, Days: 2, Milliseconds: 3500}, want: parsed(t, graph.KindDuration, "P1M2DT3.5S"),
		},
		{fieldType: decimal(`"precision":10,"scale":2`), written: big.NewRat(-1234, 100), want: -12.34},
		{fieldType: decimal(`"precision":18`), written: big.NewRat(999999999999999999, 1), want: int64(999999999999999999)},
		{fieldType: decimal(`"precision":30,"scale":4`), written: big.NewRat(-5, 1000), want: "-0.0050", warns: true},
		{fieldType: logical("bytes", "big-decimal"), written: big.NewRat(1234, 100), want: "12.34", warns: true},
	} {
		schema := recordOf(c.fieldType)
		data, err := avro.MustParse(schema).Encode(map[string]any{"v": c.written})
		if err != nil {
			t.Fatalf("%s: %v", c.fieldType, err)
		}
		registry.Reset()
		registry.SeedSchema("topic-value", 1, 1, sr.Schema{Schema: schema})
		warned := false
		decoder := newDecoder(t, "registry="+registry.URL(), sources.Options{Warn: func(string) { warned = true }})
		got, err := decoder.Value(t.Context(), framed(1, string(data)))
		if err != nil || !reflect.DeepEqual(got.Value, map[string]any{"v": c.want}) || warned != c.warns {
			t.Errorf("%s: got %#v, %v and warned %v; want %#v", c.fieldType, got.Value, err, warned, c.want)
		}
	}
}

func TestPlainLeavesLogicalTypesToTheCaller(t *testing.T) {
	registry := newRegistry(t)
	registry.SeedSchema("topic-value", 1, 1, sr.Schema{Schema: recordOf(`{"type":"int","logicalType":"date","connect.name":"day"}`)})
	decoder := newDecoder(t, "registry="+registry.URL(), sources.Options{})
	decoder.Plain = true
	got, err := decoder.Value(t.Context(), framed(1, "\x02"))
	if err != nil || !reflect.DeepEqual(got.Value, map[string]any{"v": int64(1)}) || got.Avro.Fields[0].Type.Props["connect.name"] != "day" {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestMessagesOfARegistry(t *testing.T) {
	registry := newRegistry(t)
	registry.SeedSchema("day", 1, 1, sr.Schema{Schema: `{"type":"record","name":"Day","fields":[{"name":"on","type":{"type":"int","logicalType":"date"}}]}`})
	registry.SeedSchema("referring", 1, 2, sr.Schema{Schema: recordOf(`"Day"`), References: []sr.SchemaReference{{Name: "Day", Subject: "day", Version: 1}}})
	registry.SeedSchema("json", 1, 3, sr.Schema{Schema: `{}`, Type: sr.TypeJSON})
	registry.SeedSchema("protobuf", 1, 4, sr.Schema{Schema: `syntax = "proto3";`, Type: sr.TypeProtobuf})
	registry.SeedSchema("text", 1, 5, sr.Schema{Schema: recordOf(`"string"`)})
	registry.SeedSchema("clock", 1, 6, sr.Schema{Schema: recordOf(`{"type":"int","logicalType":"time-millis"}`)})
	inHeader := &kgo.Record{Value: []byte("\x02x"), Headers: []kgo.RecordHeader{{Key: "__value_schema_id", Value: framed(5, "").Value}}}
	for name, c := range map[string]struct {
		record            *kgo.Record
		format, want, bad string
	}{
		"reference":           {record: framed(2, "\x02"), want: `{"v":{"on":"1970-01-02"}}`},
		"JSON schema":         {record: framed(3, `{"a":1}`), want: `{"a":1}`},
		"plain JSON":          {record: &kgo.Record{Value: []byte(`[1]`)}, want: `[1]`},
		"byte-order mark":     {record: &kgo.Record{Value: []byte("\uFEFF[1]")}, want: `[1]`},
		"schema in a header":  {record: inHeader, want: `{"v":"x"}`},
		"Protobuf":            {record: framed(4, "\x00"), bad: "Protobuf"},
		"unknown schema":      {record: framed(99, ""), bad: "does not have it"},
		"cut off":             {record: framed(5, "\x08x"), bad: "not Avro of its schema 5"},
		"too long":            {record: framed(5, "\x02xyz"), bad: "2 bytes are left over"},
		"not UTF-8":           {record: framed(5, "\x02\xff"), bad: "not UTF-8"},
		"no time of day":      {record: framed(6, "\x01"), bad: "no time of day"},
		"JSON where Avro is":  {record: &kgo.Record{Value: []byte(`{}`)}, format: "avro", bad: "not Avro"},
		"Avro where JSON is":  {record: framed(5, "\x02x"), format: "json", bad: "not of the format json"},
		"empty, but not null": {record: &kgo.Record{Value: []byte{}}, bad: "not JSON"},
	} {
		got, err := newDecoder(t, "registry="+registry.URL(), sources.Options{Format: c.format}).Value(t.Context(), c.record)
		if c.bad == "" && (err != nil || graph.Text(got.Value) != c.want) {
			t.Errorf("%s: got %s and %v, want %s", name, graph.Text(got.Value), err, c.want)
		}
		if c.bad != "" && (!errors.As(err, new(*kafkaconn.BadMessage)) || !strings.Contains(err.Error(), c.bad)) {
			t.Errorf("%s: got %v, want a bad message with %q", name, err, c.bad)
		}
	}
}

func TestARegistrysFailureIsNotTheMessages(t *testing.T) {
	registry := newRegistry(t, srfake.WithAuth("Basic dXNlcjpzM2NyZXQ="))
	registry.SeedSchema("text", 1, 1, sr.Schema{Schema: `"string"`})
	login := "&registry_user=user&registry_password=s3cret"
	for parameters, cure := range map[string]string{
		"registry=" + registry.URL() + login + "x":                                "check registry_user and registry_password",
		"registry=" + registry.URL() + "/elsewhere" + login:                       "the address of a schema registry",
		"registry=" + strings.Replace(registry.URL(), "http", "https", 1) + login: "write registry=http://",
	} {
		_, err := newDecoder(t, parameters, sources.Options{}).Value(t.Context(), framed(1, "\x02x"))
		if err == nil || errors.As(err, new(*kafkaconn.BadMessage)) || !strings.Contains(err.Error(), cure) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want an error that ends the run with %q", err, cure)
		}
	}
	var requests atomic.Int64
	registry.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		isAway := requests.Add(1) <= 2
		if isAway {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		return isAway
	})
	decoder := newDecoder(t, "registry="+registry.URL()+login, sources.Options{})
	for range 2 {
		got, err := decoder.Value(t.Context(), framed(1, "\x02x"))
		if err != nil || got.Value != "x" || requests.Load() != 3 {
			t.Errorf("got %v and %v after %d requests, want x after 3", got.Value, err, requests.Load())
		}
	}
}

func TestWrongLocations(t *testing.T) {
	for location, cure := range map[string]string{
		"kafka://":                                  "is not valid",
		"kafka://host/topic":                        "--table",
		"kafka://u:s3cret/x@host?sasl=plain":        "percent-encode",
		"kafka://u:s3cret?x@host?sasl=plain":        "percent-encode",
		"kafka://u:s3cret%zz@host?sasl=plain":       "percent-encode",
		"kafka://host:port":                         "is not valid",
		"kafka://host?ssl=true":                     "can only be tls,",
		"kafka://host?tls=yes":                      "true or false",
		"kafka://host?certfile=a.pem":               "need tls=true",
		"kafka://u:s3cret@host":                     "add sasl=plain",
		"kafka://host?sasl=plain":                   "needs a login",
		"kafka://host?registry=host:8081":           "such as https://",
		"kafka://host?registry_password=s3cret":     "such as https://",
		"kafka://host?registry=http://u:s3cret%40h": "registry_password",
	} {
		_, err := kafkaconn.Parse(location, sources.Options{})
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), cure) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q and no password", location, err, cure)
		}
	}
}
