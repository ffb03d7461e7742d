package csv_test

import (
	"bytes"
	standard "encoding/csv"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// FuzzReader checks that no input causes a panic, and that the size of reads makes no difference.
func FuzzReader(f *testing.F) {
	for i, seed := range []string{"a,b\n1,\"x\"\"y\"\r\n", "sep=;\nTitle;;\n\na;a;\n1;2;\n", "a||b\n'x\\''||\\\n", "a\tb\r1\r", "a, b\n1, \"2\"\n"} {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		o := sources.Options{Text: []sources.Text{
			{}, {NoHeader: true}, {Delimiter: "||", Quote: "'", Escape: `\`}, {Quote: "none", HeaderLine: 2}, {Escape: `\`},
			{Comment: "#", Ragged: true}, {Comment: "//", Ragged: true, Columns: []string{"a,b"}},
		}[choice%7]}
		o.Encoding = "utf-8"
		atOnce, _, err := show(strings.NewReader(text), o)
		slowly, _, slowErr := show(iotest.OneByteReader(strings.NewReader(text)), o)
		if len(text) < 60_000 && (atOnce != slowly || (err == nil) != (slowErr == nil)) {
			t.Fatalf("at once: %s, %v\na byte at a time: %s, %v", atOnce, err, slowly, slowErr)
		}
	})
}

// FuzzWhatThePeerWrites reads back, with nothing but detection, what encoding/csv has written.
func FuzzWhatThePeerWrites(f *testing.F) {
	f.Add("a;b|c", " \"x\",\r\n", uint8(0))
	f.Add("1,5", "", uint8(1))
	f.Fuzz(func(t *testing.T, a, b string, choice uint8) {
		if !utf8.ValidString(a+"x"+b) || strings.Contains(a+b, "\x00") {
			return // Such bytes are not UTF-8 text, and would be read as another encoding or refused.
		}
		var text bytes.Buffer
		writer := standard.NewWriter(&text)
		writer.Comma = rune(",;\t|"[choice%4])
		if err := writer.WriteAll([][]string{{"id", "a", "b"}, {"1", a, b}, {"2", b, a}}); err != nil {
			t.Fatal(err)
		}
		reader, err := csv.NewReader(&text, "f", sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		cell := func(text string) any { return map[bool]any{true: text}[text != ""] }
		sourcetest.Equal(t, sourcetest.ReadAll(t, reader), []map[string]any{{"id": "1", "a": cell(a), "b": cell(b)}, {"id": "2", "a": cell(b), "b": cell(a)}})
	})
}

const benchmarkRows = 20_000

func people() []byte {
	text := []byte("id,name,age,score,joined\n")
	for i := range benchmarkRows {
		text = fmt.Appendf(text, "%d,\"Person, %d\",%d,%.2f,20%02d-%02d-%02d\n", i, i, i%90, float64(i%9973)/7, i%25, i%12+1, i%28+1)
	}
	return text
}

func readTyped(tb testing.TB, text []byte) {
	o := sources.Options{Types: map[string]string{"id": "integer", "age": "integer", "score": "float", "joined": "date"}}
	reader, err := csv.NewReader(bytes.NewReader(text), "people.csv", o)
	if err == nil {
		reader, err = shape.Apply(reader, o)
	}
	for ctx := tb.Context(); err == nil; {
		_, err = reader.Next(ctx)
	}
	if !errors.Is(err, io.EOF) {
		tb.Fatal(err)
	}
}

var peerRow map[string]any

// readTypedWithPeer makes the same rows with encoding/csv.
func readTypedWithPeer(tb testing.TB, text []byte) {
	reader := standard.NewReader(bytes.NewReader(text))
	reader.ReuseRecord = true
	_, err := reader.Read()
	for err == nil {
		var cells []string
		if cells, err = reader.Read(); err == nil {
			id, _ := strconv.ParseInt(cells[0], 10, 64)
			age, _ := strconv.ParseInt(cells[2], 10, 64)
			score, _ := strconv.ParseFloat(cells[3], 64)
			joined, _ := time.Parse(time.DateOnly, cells[4])
			peerRow = map[string]any{"id": id, "name": cells[1], "age": age, "score": score, "joined": graph.DateOf(joined)}
		}
	}
	if !errors.Is(err, io.EOF) || len(peerRow) != 5 {
		tb.Fatal(err)
	}
}

func TestAllocatesNoMoreThanThePeer(t *testing.T) {
	text := people()
	ours := testing.AllocsPerRun(1, func() { readTyped(t, text) }) / benchmarkRows
	peer := testing.AllocsPerRun(1, func() { readTypedWithPeer(t, text) }) / benchmarkRows
	if t.Logf("allocations a row: %.2f, encoding/csv %.2f", ours, peer); ours > peer+0.5 {
		t.Fail()
	}
}

// BenchmarkTypedRows reports its time as a ratio to that of encoding/csv too; below 1 is faster.
func BenchmarkTypedRows(b *testing.B) {
	text := people()
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	var peer time.Duration
	for b.Loop() {
		readTyped(b, text)
		b.StopTimer()
		start := time.Now()
		readTypedWithPeer(b, text)
		peer += time.Since(start)
		b.StartTimer()
	}
	b.ReportMetric(float64(b.N*benchmarkRows)/b.Elapsed().Seconds(), "rows/s")
	b.ReportMetric(float64(b.Elapsed())/float64(peer), "x-encoding/csv")
}
