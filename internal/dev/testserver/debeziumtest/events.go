package debeziumtest

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"
)

// Unsent is the JSON of a large text that a change has left as it was.
const Unsent = `"__debezium_unavailable_value"`

// Table writes events as the JSON converter does, for what a real connector can't be made to do at a given moment, and
// for the databases that have no test server. Its key is the column id.
type Table struct {
	// Columns are the schemas, in JSON, of the columns after id.
	Columns []string
	// Connector is postgresql, and Name t, unless they are set.
	Connector, Name string
	// Clock is the time of the last event.
	Clock int64
}

// Texts returns the schemas of columns of text.
func Texts(names ...string) (columns []string) {
	for _, name := range names {
		columns = append(columns, fmt.Sprintf(`{"type":"string","optional":true,"field":%q}`, name))
	}
	return columns
}

const idSchema = `{"type":"int64","optional":false,"field":"id"}`

// Event returns the next event, for partition 0. The fields are the row's after id, such as "name":"Ada".
func (t *Table) Event(op string, id int, fields ...string) *kgo.Record {
	t.Clock++
	return t.record(op, id, t.Clock, fields)
}

// Move returns the two events of a changed key.
func (t *Table) Move(from, to int, fields ...string) (deletion, creation *kgo.Record) {
	deletion = t.Event("d", from)
	deletion.Headers = []kgo.RecordHeader{{Key: "__debezium.newkey", Value: fmt.Appendf(nil, `{"id":%d}`, to)}}
	t.Clock++
	creation = t.record("c", to, t.Clock-1, fields)
	creation.Headers = []kgo.RecordHeader{{Key: "__debezium.oldkey", Value: fmt.Appendf(nil, `{"id":%d}`, from)}}
	return deletion, creation
}

// Tombstone returns the message that follows a deletion.
func Tombstone(id int) *kgo.Record {
	return &kgo.Record{Key: fmt.Appendf(nil, `{"schema":{"type":"struct","fields":[%s],"name":"p.Key"},"payload":{"id":%d}}`, idSchema, id)}
}

// In moves a message to a partition.
func In(partition int32, record *kgo.Record) *kgo.Record {
	record.Partition = partition
	return record
}

const event = `{"schema":{"type":"struct","name":"p.Envelope","fields":[` +
	`{"type":"struct","fields":[%[1]s],"optional":true,"field":"before"},{"type":"struct","fields":[%[1]s],"optional":true,"field":"after"},` +
	`{"type":"struct","name":"io.debezium.connector.%[2]s.Source","field":"source","fields":[{"type":"string","field":"table"},{"type":"int64","field":"lsn"},` +
	`{"type":"string","optional":true,"parameters":{"allowed":"true,last_in_data_collection,last,false"},"default":"false","field":"snapshot"}]},` +
	`{"type":"string","field":"op"},{"type":"int64","field":"ts_ns"}]},` +
	`"payload":{"before":null,"after":%[3]s,"source":{"table":%[4]q,"lsn":%[5]d,"snapshot":null},"op":%[6]q,"ts_ns":%[7]d}}`

func (t *Table) record(op string, id int, lsn int64, fields []string) *kgo.Record {
	record := Tombstone(id)
	after := "{" + strings.Join(append([]string{fmt.Sprintf(`"id":%d`, id)}, fields...), ",") + "}"
	switch op {
	case "t":
		record.Key, after = nil, "null"
	case "d":
		after = "null"
	}
	columns := strings.Join(append([]string{idSchema}, t.Columns...), ",")
	record.Value = fmt.Appendf(nil, event, columns, cmp.Or(t.Connector, "postgresql"), after, cmp.Or(t.Name, "t"), lsn, op, t.Clock)
	return record
}
