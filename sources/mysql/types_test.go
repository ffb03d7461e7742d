package mysql

import (
	"bytes"
	"testing"

	"github.com/twpayne/go-geom/encoding/wkb"
	"github.com/twpayne/go-geom/encoding/wkt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"2024-02-29 23:59:59.000001", "0000-00-00", "-838:59:59", "18446744073709551615", `{"a": 1}`, "a,b"} {
		f.Add([]byte(seed))
	}
	for _, text := range []string{"POINT (1 2)", "POLYGON ((0 0, 1 1, 1 0, 0 0))", "GEOMETRYCOLLECTION (MULTIPOINT (1 2), MULTILINESTRING ((0 0, 1 1)))"} {
		shape, err := wkt.Unmarshal(text)
		if err != nil {
			f.Fatal(err)
		}
		binary, err := wkb.Marshal(shape, wkb.NDR)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(append([]byte{0xe6, 0x10, 0, 0}, binary...))
	}
	f.Add([]byte("\x00\x00\x00\x00\x01\x02\x00\x00\x00\xff\xff\xff\xff")) // A line that claims four billion points.
	f.Fuzz(func(t *testing.T, raw []byte) {
		for name, decode := range decoders {
			reused := bytes.Clone(raw)
			value, fits := decode(reused)
			valuetest.Check(t, value)
			shown := graph.Text(value)
			if clear(reused); graph.Text(value) != shown {
				t.Errorf("a %s shares the driver's buffer", name)
			}
			if !fits && name != "BIT" && name != "GEOMETRY" && value != string(raw) {
				t.Errorf("the %s %q does not fit, and became %q", name, raw, value)
			}
		}
	})
}
