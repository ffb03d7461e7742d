package sqlserver

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
)

// The raw values are in the forms that the driver's source gives them; no server has sent them.
func TestDecode(t *testing.T) {
	moment := time.Date(2024, 2, 29, 9, 30, 0, 100, time.FixedZone("", 3600))
	for _, c := range []struct {
		name      string
		kind      graph.Kind
		raw, want any
	}{
		{"UNIQUEIDENTIFIER", graph.KindBytes, []byte{3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15}, "00010203-0405-0607-0809-0a0b0c0d0e0f"},
		{"DECIMAL", graph.KindFloat, []byte("2.50"), 2.5},
		{"MONEY", graph.KindString, []byte("2.5000"), "2.5000"},
		{"VARBINARY", graph.KindBytes, []byte("2"), []byte("2")},
		{"REAL", graph.KindBytes, float64(float32(0.1)), 0.1},
		{"DATE", graph.KindBytes, moment, graph.Date{Year: 2024, Month: 2, Day: 29}},
		{"DATETIME2", graph.KindBytes, moment, graph.LocalDateTimeOf(moment)},
		{"DATETIMEOFFSET", graph.KindBytes, moment, graph.DateTime{Local: graph.LocalDateTimeOf(moment), Offset: 3600}},
	} {
		if got, _ := decode(c.name, c.kind, c.raw); !cmp.Equal(got, c.want) {
			t.Errorf("%s: got %#v, want %#v", c.name, got, c.want)
		}
	}
}

func FuzzUserTypes(f *testing.F) {
	f.Add([]byte{0x59, 0xFB, 0x05, 0x40})
	f.Add([]byte("\xe6\x10\x00\x00\x01\x04\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\xff\xff\xff\xff\xff\xff\xff\xff\x03"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, name := range []string{"HIERARCHYID", "GEOGRAPHY", "GEOMETRY"} {
			value, _ := decode(name, graph.KindBytes, data)
			if kind := graph.KindOf(value); kind != graph.KindString && kind != graph.KindPoint {
				t.Errorf("%s %x: got %#v", name, data, value)
			}
		}
	})
}
