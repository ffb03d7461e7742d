package all_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

func liveBytes() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestAReaderGivesUpTheRoomThatALargeRecordTook(t *testing.T) {
	const size = 17 << 20
	for _, c := range []struct{ name, path, before, after string }{
		{"rows.csv", "", "v,w\n" + strings.Repeat("a,b\n", 20_000) + `"`, "\",b\r\nlast,b\n"},
		{"rows.jsonl", "", strings.Repeat(`{"v":"a"}`+"\n", 20_001) + `{"v":"`, "\"}\n" + `{"v":"last"}`},
		{"rows.xml", "/r/x", "<r>\n" + strings.Repeat(`<x v="a"/>`+"\n", 20_000) + `<x v="`, "\"/>\n" + `<x v="last"/></r>`},
	} {
		path := testfiles.Write(t, c.name, c.before+strings.Repeat("x", size)+c.after)
		before := liveBytes()
		reader, err := new(all.Session).Open(t.Context(), path, sources.Options{Path: c.path})
		if err != nil {
			t.Fatal(err)
		}
		var row graph.Row
		longest := 0
		for row.Values["v"] != "last" {
			row, err = reader.Next(t.Context())
			if err != nil {
				t.Fatalf("%s: %v", c.name, err)
			}
			longest = max(longest, len(graph.Text(row.Values["v"])))
		}
		if longest != size || row.Origin.Line != 20_003 {
			t.Errorf("%s: the longest value has %d bytes, and the last is on line %d", c.name, longest, row.Origin.Line)
		}
		held := liveBytes() - before
		if held > size/2 {
			t.Errorf("%s: %d bytes are held after a record of %d", c.name, held, size)
		}
		if err := reader.Close(); err != nil {
			t.Error(err)
		}
	}
}
