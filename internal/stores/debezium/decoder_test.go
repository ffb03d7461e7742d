package debezium_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/sources"
)

// folded is what a topic of one partition reads as.
type folded struct {
	rows []graph.Row
	// bad and warnings have a line for each.
	bad, warnings string
	err           error
	midSnapshot   bool
}

func (f folded) String() string {
	var texts []string
	for _, row := range f.rows {
		texts = append(texts, graph.Text(row.Values))
	}
	return strings.Join(texts, " ")
}

func fold(t *testing.T, records ...*kgo.Record) folded {
	t.Helper()
	return foldAt(t, "kafka://127.0.0.1", records...)
}

// foldAt connects only to the location's registry. It has too little memory for more than a few rows.
func foldAt(t *testing.T, location string, records ...*kgo.Record) (f folded) {
	t.Helper()
	o := sources.Options{Table: "topic", Warn: func(message string) { f.warnings += message + "\n" }}
	cluster, err := kafkaconn.Parse(location, o)
	testserver.Need(t, err)
	decoder := debezium.NewDecoder(cluster, o)
	space := spill.NewSpace(4096)
	defer space.Close()
	rows := debezium.NewRows(decoder.NewHistory(debezium.State{}), space)
	for i, record := range records {
		record.Topic, record.Offset = o.Table, int64(i)
		event, err := decoder.Decode(t.Context(), record)
		if err == nil {
			err = rows.Add(event, true)
		}
		if err != nil {
			return folded{err: err}
		}
	}
	f.midSnapshot = rows.IsMidSnapshot()
	next := rows.Reader(rows.Columns())
	for {
		row, err := next()
		switch {
		case errors.Is(err, io.EOF):
			return f
		case errors.As(err, new(*graph.RowError)):
			f.bad += err.Error() + "\n"
		default:
			testserver.Need(t, err)
			f.rows = append(f.rows, row)
		}
	}
}

func named(connectType, name string) string {
	return `"type":"` + connectType + `","name":"` + name + `"`
}

func ofSQLType(schema, sqlType string) string {
	return schema + `,"parameters":{"__debezium.source.column.type":"` + sqlType + `"}`
}

func decimalOf(precision, scale string) string {
	return named("bytes", "org.apache.kafka.connect.data.Decimal") + `,"parameters":{"scale":"` + scale + `","connect.decimal.precision":"` + precision + `"}`
}

func eventWith(connector, schema, payload string) *kgo.Record {
	table := debeziumtest.Table{Connector: connector, Columns: []string{`{"field":"v","optional":true,` + schema + `}`}}
	return table.Event("c", 1, `"v":`+payload)
}

var is = sqltest.Parsed

// typeCases are those that no connector of the tests sends: other databases, extensions and settings.
var typeCases = []struct {
	connector, schema, payload string
	want                       any
	warning                    string
}{
	{"sqlserver", decimalOf("10", "4"), `"AeJA"`, 12.3456, ""},
	{"sqlserver", decimalOf("19", "4"), `"/h3A"`, "-12.3456", "exact text"},
	{"sqlserver", `"type":"boolean"`, "true", true, ""},
	{"sqlserver", ofSQLType(`"type":"string"`, "uniqueidentifier"), `"6F9619FF-8B86-D011-B42D-00C04FC964FF"`, "6f9619ff-8b86-d011-b42d-00c04fc964ff", ""},
	{"sqlserver", named("int64", "io.debezium.time.NanoTimestamp"), "-100", is("localdatetime", "1969-12-31T23:59:59.9999999"), ""},
	{"sqlserver", named("int64", "io.debezium.time.NanoTime"), "86399999999900", is("localtime", "23:59:59.9999999"), ""},
	{"sqlserver", named("string", "io.debezium.time.ZonedTimestamp"), `"2024-01-02T03:04:05.1234567+11:00"`, is("datetime", "2024-01-02T03:04:05.1234567+11:00"), ""},
	{"sqlserver", named("int32", "org.apache.kafka.connect.data.Date"), "19724", is("date", "2024-01-02"), ""},
	{"sqlserver", named("int32", "org.apache.kafka.connect.data.Time"), "1500", is("localtime", "00:00:01.5"), ""},
	{"sqlserver", named("int64", "org.apache.kafka.connect.data.Timestamp"), "1500", is("localdatetime", "1970-01-01T00:00:01.5"), ""},
	{"oracle", `"type":"int8"`, "-99", int64(-99), ""},
	{"oracle", decimalOf("38", "0"), `"AIA="`, "128", "exact text"},
	{"oracle", decimalOf("38", "-2"), `"DA=="`, "1200", "exact text"},
	{"oracle", named("struct", "io.debezium.data.VariableScaleDecimal"), `{"scale":2,"value":"BNI="}`, "12.34", "text"},
	{"oracle", named("string", "io.debezium.time.Interval"), `"P-3Y-6M0DT0H0M0S"`, graph.Duration{Months: -42}, ""},
	{"oracle", named("int64", "io.debezium.time.MicroDuration"), "-250000", graph.Duration{Seconds: -1, Nanos: 75e7}, "interval.handling.mode"},
	{"oracle", named("int64", "io.debezium.time.NanoDuration"), "1", graph.Duration{Nanos: 1}, "interval.handling.mode"},
	{"mysql", ofSQLType(`"type":"int64"`, "BIGINT UNSIGNED"), "-1", "18446744073709551615", "kept as text"},
	{"mysql", named("array", "io.debezium.data.FloatVector") + `,"items":{"type":"float"}`, "[0.1,2]", []any{0.1, 2.0}, ""},
	{"mysql", named("struct", "io.debezium.time.StructuredDate"), `{"year":0,"month":0,"day":0}`, "0000-00-00", "kept as text"},
	{"mysql", named("struct", "io.debezium.time.StructuredDuration"), `{"years":0,"months":0,"days":0,"hours":1,"minutes":2,"seconds":3,"nanos":0}`, is("localtime", "01:02:03"), ""},
	{"postgresql", named("array", "io.debezium.data.DoubleVector") + `,"items":{"type":"double"}`, "[0.1,2.0,1e-7]", "[0.1,2,1e-07]", ""},
	{"postgresql", named("struct", "io.debezium.data.SparseDoubleVector"), `{"dimensions":25,"vector":[[11,20.0],[1,0.5]]}`, "{1:0.5,11:20}/25", ""},
	{"postgresql", named("struct", "io.debezium.data.geometry.Geography"), `{"wkb":"AQEAACDmEAAAAAAAAAAA8D8AAAAAAAAAQA==","srid":4326}`, "0101000020E6100000000000000000F03F0000000000000040", ""},
	{"postgresql", named("string", "io.debezium.data.Json"), `"[12345678901234567.89]"`, []any{12345678901234567.89}, "rounded"},
	{"postgresql", named("string", "io.debezium.time.ZonedTime"), `"13:00:00Z"`, is("time", "13:00:00Z"), "moved to UTC"},
	{"postgresql", named("bytes", "io.debezium.data.Bits") + `,"parameters":{"length":"2147483647"}`, `"Ag=="`, "10", "leading zeros"},
	{"postgresql", `"type":"array","items":{"type":"int32"}`, "[null,null]", []any{nil, nil}, "several dimensions"},
	{"postgresql", ofSQLType(`"type":"string"`, "BYTEA"), `"00ff"`, "00ff", "binary.handling.mode"},
	{"postgresql", named("struct", "com.example.Pair") + `,"fields":[{"field":"a",` + named("int32", "io.debezium.time.Date") + `}]`, `{"a":0}`, map[string]any{"a": is("date", "1970-01-01")}, "com.example.Pair"},
}

func TestTypesAreReadByTheirSchemas(t *testing.T) {
	for _, c := range typeCases {
		f := fold(t, eventWith(c.connector, c.schema, c.payload))
		if len(f.rows) != 1 || !cmp.Equal(f.rows[0].Values["v"], c.want) {
			t.Errorf("%s %s: got %v %s, want %#v", c.schema, c.payload, f, f.bad, c.want)
		}
		if !strings.Contains(f.warnings, c.warning) || c.warning == "" && f.warnings != "" {
			t.Errorf("%s %s: got the warnings %q, want %q", c.schema, c.payload, f.warnings, c.warning)
		}
	}
}

func replaced(record *kgo.Record, old, replacement string) *kgo.Record {
	record.Value = bytes.Replace(record.Value, []byte(old), []byte(replacement), 1)
	return record
}

func TestAMessageThatCannotBeReadIsABadRowWithItsPlaceAndCure(t *testing.T) {
	table := debeziumtest.Table{Columns: debeziumtest.Texts("name")}
	good := table.Event("c", 2, `"name":"Ada"`)
	key := debeziumtest.Tombstone(1).Key
	withValue := func(value string) *kgo.Record { return &kgo.Record{Key: key, Value: []byte(value)} }
	withKey := func(key string) *kgo.Record { return &kgo.Record{Key: []byte(key), Value: good.Value} }
	for i, c := range []struct {
		record *kgo.Record
		want   string
	}{
		{withValue(`{"op":"c","after":{"id":1,"day":19724}}`), "value.converter.schemas.enable=true"},
		{withValue(`{"schema":null,"payload":{"op":"c"}}`), "value.converter.schemas.enable=true"},
		{withValue(`[1]`), "has no schema"},
		{withValue(`{"schema":{"type":"struct","fields":[{"type":"int32","field":"id"}]},"payload":{"id":1}}`), "ExtractNewRecordState"},
		{withValue(`{"schema":{"type":"struct","name":"io.debezium.connector.common.Heartbeat"},"payload":{}}`), "name a table's topic"},
		{withValue(`{"schema":{"type":"array"},"payload":[]}`), "not one of Kafka Connect"},
		{withValue("\x00\x00\x00\x00\x07\x02"), "add registry=URL"},
		{withValue(string(good.Value[:len(good.Value)-9])), "not JSON"},
		{withValue(string(good.Value) + "{}"), "not JSON"},
		{withValue(""), "not JSON"},
		{withKey(""), "message.key.columns"},
		{&kgo.Record{}, "has no key"},
		{withKey(`{"id":1}`), "key.converter.schemas.enable=true"},
		{withKey(`{"schema":{"type":"int32"},"payload":1}`), "ExtractField"},
		{table.Event("m", 1), `op is "m"`},
		{table.Event("c", 1), "name: the schema has it, and the payload does not"},
		{table.Event("c", 1, `"name":7`), `name: "7" is not a string`},
		{table.Event("c", 1, "\"name\":\"\xff\""), "not JSON"},
		{table.Event("c", 1, `"name":`+debeziumtest.Unsent), "REPLICA IDENTITY FULL"},
		{eventWith("oracle", decimalOf("5", "2000000000"), `"AQ=="`), "no decimal has the scale"},
		{eventWith("oracle", named("int64", "io.debezium.time.MicroTime"), "9223372036854775807"), "is not a time"},
		{replaced(table.Event("c", 1), `"after":{"id":1}`, `"after":null`), "no row in after"},
	} {
		f := fold(t, c.record, good)
		if f.String() != `{"id":2,"name":"Ada"}` || !strings.Contains(f.bad, c.want) || !strings.Contains(f.bad, "partition=0 offset=0") {
			t.Errorf("case %d: got %v and the bad rows %q (%v), want %q", i, f, f.bad, f.err, c.want)
		}
	}
}

func TestJSONMayBeLaidOutInAnyWay(t *testing.T) {
	table := debeziumtest.Table{Columns: debeziumtest.Texts("name")}
	indented := table.Event("c", 2, `"name":"b"`)
	var parts map[string]any
	testserver.Need(t, json.Unmarshal(indented.Value, &parts))
	indented.Value, _ = json.MarshalIndent(parts, " ", "\t") // The payload comes first, too.
	longer := table.Event("c", 4, `"name":"d"`)
	longer.Value = append(longer.Value[:len(longer.Value)-1], `,"more":{}}`...)
	f := fold(t, table.Event("c", 1, `"name":"a"`), indented, table.Event("c", 3, `"name":"c"`), longer)
	wantRows(t, f, `{"id":1,"name":"a"} {"id":2,"name":"b"} {"id":3,"name":"c"} {"id":4,"name":"d"}`)
}

func wantRows(t *testing.T, f folded, want string) {
	t.Helper()
	if f.String() != want || f.bad != "" || f.err != nil {
		t.Errorf("got %v, the bad rows %q and the error %v; want %s", f, f.bad, f.err, want)
	}
}

func FuzzEvent(f *testing.F) {
	for _, c := range typeCases {
		f.Add(c.connector, c.schema, c.payload)
	}
	f.Add("postgresql", named("struct", "io.debezium.data.geometry.Geometry"), `{"wkb":"AQIAAAABAAAAAAAAAAAA8D8AAAAAAADwPw==","extensions":{"type":"box"}}`)
	f.Fuzz(func(t *testing.T, connector, schema, payload string) {
		got := fold(t, eventWith(connector, schema, payload))
		for _, row := range got.rows {
			valuetest.Check(t, row.Values)
		}
	})
}
