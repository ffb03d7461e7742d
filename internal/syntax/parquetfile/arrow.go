package parquetfile

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"time"
)

// Arrow's writers, which pandas and Polars use, keep their schema as an IPC message: FlatBuffers, in base64.
// These are the slots and the type numbers of Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader = 2
	schemaFields  = 1

	fieldName     = 0
	fieldTypeKind = 2
	fieldType     = 3
	fieldChildren = 5
	fieldMetadata = 6

	entryKey, entryValue = 0, 1

	intWidth      = 0
	timestampZone = 1
	durationUnit  = 0

	arrowInt       = 2
	arrowTimestamp = 10
	arrowMap       = 17
	arrowDuration  = 18
)

var (
	arrowUnits      = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
	errArrowInvalid = errors.New("it is not an Arrow schema for these columns")
)

// arrowHints reads a schema. The file's own has so many entries, and Arrow's has no more than that.
func arrowHints(text string, entries int) (row *hint, err error) {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, err
	}
	defer func() {
		if recover() != nil { // An offset leads outside the data.
			row, err = nil, errArrowInvalid
		}
	}()
	const continuation = 0xFFFFFFFF // It comes before the message's length, since Arrow 0.15.
	if binary.LittleEndian.Uint32(data) == continuation {
		data = data[4:]
	}
	message := flatTable{data: data[4:]}.follow(0)
	reader := arrowReader{fieldsLeft: 2 * entries, textLeft: 4 * len(data)}
	row = reader.fields(message.table(messageHeader), schemaFields)
	if reader.exhausted() {
		return nil, errArrowInvalid
	}
	return row, nil
}

// arrowReader bounds its work, since the parts of a damaged message may refer to each other without end.
type arrowReader struct{ fieldsLeft, textLeft int }

func (a *arrowReader) exhausted() bool { return a.fieldsLeft < 0 || a.textLeft < 0 }

func (a *arrowReader) text(t flatTable, slot int) string {
	text := t.bytes(slot)
	a.textLeft -= len(text) + 1
	return string(text)
}

// fields returns the hint of a struct with the fields in a slot, or of a list of the only one.
func (a *arrowReader) fields(parent flatTable, slot int) *hint {
	h := &hint{Fields: map[string]*hint{}}
	for field := range parent.tables(slot) {
		a.fieldsLeft--
		if a.exhausted() {
			break
		}
		h.Item = a.field(field)
		h.Fields[a.text(field, fieldName)] = h.Item
	}
	return h
}

func (a *arrowReader) field(field flatTable) *hint {
	h := a.fields(field, fieldChildren)
	switch field.byteAt(fieldTypeKind, 0) {
	case arrowInt:
		h.wide = field.table(fieldType).byteAt(intWidth, 0) > 64
	case arrowTimestamp:
		h.zone = a.text(field.table(fieldType), timestampZone)
	case arrowDuration:
		const millisecond = 1
		h.unit = arrowUnits[field.table(fieldType).byteAt(durationUnit, millisecond)]
	case arrowMap:
		h.Item = h.Item.orEmpty().Item // Its one child is a struct of the key and the value.
	}
	h.period = a.period(field)
	return h
}

// period returns the frequency of a field of pandas' periods, or nothing.
func (a *arrowReader) period(field flatTable) string {
	metadata := map[string]string{}
	for entry := range field.tables(fieldMetadata) {
		if a.exhausted() {
			break
		}
		metadata[a.text(entry, entryKey)] = a.text(entry, entryValue)
	}
	var period struct{ Freq string }
	if metadata["ARROW:extension:name"] == "pandas.period" {
		_ = json.Unmarshal([]byte(metadata["ARROW:extension:metadata"]), &period) // Without a frequency it stays a number.
	}
	return period.Freq
}
