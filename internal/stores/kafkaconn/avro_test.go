package kafkaconn

import (
	"testing"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/graphferry/graphferry/internal/dev/valuetest"
	"github.com/graphferry/graphferry/internal/stores/store"
)

func FuzzAvro(f *testing.F) {
	for fieldType, data := range map[string]string{
		`["null","string"]`:                                                "\x02\x04hi",
		`{"type":"array","items":"null"}`:                                  "\xfe\xff\xff\xff\x0f\x00",
		`{"type":"map","values":["float","Row"]}`:                          "\x02\x02k\x02\x00\x00",
		`{"type":"enum","name":"E","symbols":["a"]}`:                       "\x00",
		`{"type":"int","logicalType":"date"}`:                              "\xfe\xff\xff\xff\x0f",
		`{"type":"int","logicalType":"time-millis"}`:                       "\x02",
		`{"type":"long","logicalType":"time-micros"}`:                      "\x01",
		`{"type":"long","logicalType":"timestamp-millis"}`:                 "\xfe\xff\xff\xff\xff\xff\xff\xff\xff\x01",
		`{"type":"long","logicalType":"local-timestamp-micros"}`:           "\x02",
		`{"type":"string","logicalType":"uuid"}`:                           "\x02x",
		`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`: "\x04\x04\xd2",
		`{"type":"bytes","logicalType":"big-decimal"}`:                     "\x08\x04\x04\xd2\x04",
		`{"type":"fixed","name":"D","size":12,"logicalType":"duration"}`:   "abcdefghijkl",
	} {
		f.Add(`{"type":"record","name":"Row","fields":[{"name":"v","type":`+fieldType+`}]}`, []byte(data), false)
	}
	f.Fuzz(func(t *testing.T, text string, data []byte, plain bool) {
		schema, err := parseAvro([]sr.Schema{{Schema: text}}, plain)
		if err != nil {
			return
		}
		value, err := schema.decode(data, &store.Warnings{})
		if err == nil {
			valuetest.Check(t, value)
		}
	})
}
