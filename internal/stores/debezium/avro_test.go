package debezium_test

import (
	"math/big"
	"testing"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

const avroKey = `{"type":"record","name":"Key","namespace":"shop.public.t","fields":[{"name":"id","type":"int"}],"connect.name":"shop.public.t.Key"}`

const avroEnvelope = `{"type":"record","name":"Envelope","namespace":"shop.public.t","connect.name":"shop.public.t.Envelope","fields":[
	{"name":"before","default":null,"type":["null",{"type":"record","name":"Value","connect.name":"shop.public.t.Value","fields":[
		{"name":"id","type":"int"},
		{"name":"price","default":null,"type":["null",{"type":"bytes","scale":2,"precision":6,"logicalType":"decimal",
			"connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"2","connect.decimal.precision":"6"}}]},
		{"name":"day","type":{"type":"int","connect.version":1,"connect.name":"io.debezium.time.Date"}},
		{"name":"at","type":{"type":"long","logicalType":"timestamp-millis","connect.name":"org.apache.kafka.connect.data.Timestamp"}},
		{"name":"n","default":7,"type":[{"type":"int","connect.type":"int16","connect.default":7},"null"]},
		{"name":"real","type":"float"},
		{"name":"wide","type":{"type":"record","name":"VariableScaleDecimal","namespace":"io.debezium.data",
			"fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}],"connect.name":"io.debezium.data.VariableScaleDecimal"}},
		{"name":"wides","type":{"type":"array","items":["null","io.debezium.data.VariableScaleDecimal"]}},
		{"name":"photo","type":["null","bytes"]}]}]},
	{"name":"after","default":null,"type":["null","Value"]},
	{"name":"source","type":{"type":"record","name":"Source","namespace":"io.debezium.connector.postgresql","fields":[{"name":"table","type":"string"}]}},
	{"name":"op","type":"string"},
	{"name":"ts_ms","type":["null","long"],"default":null}]}`

func TestAvroIsReadByConnectsProperties(t *testing.T) {
	registry := srfake.New()
	t.Cleanup(registry.Close)
	encode := func(id int, schema string, value any) []byte {
		data, err := avro.MustParse(schema).AppendEncode([]byte{0, 0, 0, 0, byte(id)}, value)
		testserver.Need(t, err)
		return data
	}
	registry.SeedSchema("t-key", 1, 1, sr.Schema{Schema: avroKey})
	registry.SeedSchema("t-value", 1, 2, sr.Schema{Schema: avroEnvelope})
	event := func(op string, id int, photo string) *kgo.Record {
		wide := map[string]any{"scale": 1, "value": []byte{0xff}}
		row := map[string]any{
			"id": id, "price": big.NewRat(1234, 100), "day": 19724, "at": 1500, "n": nil, "real": float32(0.1),
			"wide": wide, "wides": []any{wide, nil}, "photo": []byte(photo),
		}
		envelope := map[string]any{"after": row, "source": map[string]any{"table": "t"}, "op": op, "ts_ms": 1}
		return &kgo.Record{Key: encode(1, avroKey, map[string]any{"id": id}), Value: encode(2, avroEnvelope, envelope)}
	}
	f := foldAt(t, "kafka://127.0.0.1?registry="+registry.URL(),
		event("r", 1, "abc"), event("c", 2, ""), event("u", 1, "__debezium_unavailable_value"), event("d", 2, ""))
	wantRows(t, f, `{"at":"1970-01-01T00:00:01.5","day":"2024-01-02","id":1,"n":null,"photo":"YWJj","price":12.34,"real":0.1,"wide":"-0.1","wides":["-0.1",null]}`)
	wantText(t, f.warnings, "the column n has its default", "ignore.default.for.nullables")

	f = foldAt(t, "kafka://127.0.0.1?registry="+registry.URL()+"/elsewhere", event("c", 1, ""))
	if f.err == nil {
		t.Errorf("a registry that fails is to end the reading; got %v and the bad rows %q", f, f.bad)
	}
}
