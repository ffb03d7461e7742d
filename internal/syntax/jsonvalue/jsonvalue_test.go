package jsonvalue_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/sources"
)

func TestParseKeepsTypes(t *testing.T) {
	for text, want := range map[string]any{
		`1`: int64(1), `1.0`: 1.0, `1e2`: 100.0, `0e-999`: 0.0, ` null `: nil,
		`9007199254740993`: int64(9007199254740993), `-9223372036854775808`: int64(math.MinInt64),
		`"\u00e9\ud83d\ude00\n\/\u0000"`:    "é😀\n/\x00",
		`{"a":[],"b":{},"":[true,[false]]}`: map[string]any{"a": []any{}, "b": map[string]any{}, "": []any{true, []any{false}}},
	} {
		if got, err := jsonvalue.Parse([]byte(text)); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s gave %#v and %v, want %#v", text, got, err, want)
		}
	}
}

func TestNothingChangesInSilence(t *testing.T) {
	for text, want := range map[string]any{
		`9223372036854775808`: "9223372036854775808", `1e999`: "1e999", `1e-999`: "1e-999",
		`{"a":1,"a":2}`: map[string]any{"a": int64(2)}, `"\ud800x"`: "\ufffdx",
	} {
		if _, err := jsonvalue.Parse([]byte(text)); !errors.Is(err, jsonvalue.ErrInexact) {
			t.Errorf("Parse of %s gave %v, want ErrInexact", text, err)
		}
		warnings := 0
		options := sources.Options{Warn: func(string) { warnings++ }}
		if got, err := jsonvalue.ParseWarning([]byte(text), "x", options); err != nil || !cmp.Equal(got, want) || warnings != 1 {
			t.Errorf("%s gave %#v, %v and %d warnings, want %#v and one", text, got, err, warnings, want)
		}
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"[1,\r\n2,\r]":     `f:3: invalid JSON at column 1: found ']', want a value`,
		`{"a" 1}`:          `column 6: found '1', want a colon`,
		`{"a":"C:\users"}`: `column 9: the escape is not valid`,
		`[007]`:            `can't start with 0`,
		`{"a":tru`:         `cut off`,
		`["a`:              `cut off`,
		`[1 /* x`:          `cut off`,
	} {
		_, err := jsonvalue.NewDecoder(strings.NewReader(text), "f", sources.Options{}).Value()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestLimitsStopEndlessInput(t *testing.T) {
	options := sources.Options{Limits: sources.Limits{MaxRecordSize: 1 << 20}}
	for start, filler := range map[string]endless{`[`: '[', `"`: 'a', `1`: '1', `[1`: ' '} {
		_, err := jsonvalue.NewDecoder(io.MultiReader(strings.NewReader(start), filler), "f", options).Value()
		if !errors.Is(err, limit.ErrExceeded) {
			t.Errorf("%s%c… gave %v, want a limit's error", start, filler, err)
		}
	}
	if err := jsonvalue.NewDecoder(endless('['), "f", options).Skip(); !errors.Is(err, limit.ErrExceeded) {
		t.Errorf("Skip gave %v, want a limit's error", err)
	}
}

// FuzzParse holds the parser against the standard library's, and against itself reading a byte at a time.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{`{"a":[1,-2.5e3,"\u00e9\\"],"b":null}`, `[[],{}]`, `"\ud83d\ude00"`, `[1,]`, `-`, `/**/NaN`, "{\"é\":true}\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		trickle := func() *jsonvalue.Decoder {
			return jsonvalue.NewDecoder(iotest.OneByteReader(bytes.NewReader(data)), "f", sources.Options{})
		}
		streamed, streamErr := trickle().Value()
		if skipErr := trickle().Skip(); (skipErr == nil) != (streamErr == nil) {
			t.Fatalf("Skip gave %v, and Value %v", skipErr, streamErr)
		}
		got, err := jsonvalue.Parse(data)
		if errors.Is(err, limit.ErrExceeded) {
			return
		}
		if valid := json.Valid(data) && utf8.Valid(data); valid != (err == nil || errors.Is(err, jsonvalue.ErrInexact)) {
			t.Fatalf("valid is %v, but Parse gave %v", valid, err)
		}
		var want any
		if err == nil && (json.Unmarshal(data, &want) != nil || !cmp.Equal(got, streamed) || !cmp.Equal(floated(got), want)) {
			t.Fatalf("got %#v, streamed %#v, want %#v", got, streamed, want)
		}
	})
}

func floated(value any) any {
	switch v := value.(type) {
	case int64:
		return float64(v)
	case []any:
		for i := range v {
			v[i] = floated(v[i])
		}
	case map[string]any:
		for name := range v {
			v[name] = floated(v[name])
		}
	}
	return value
}

func BenchmarkDecode(b *testing.B) {
	var lines []byte
	for i := range 5000 {
		lines = fmt.Appendf(lines, `{"id":%d,"name":"Café number %d","score":%d.25,"open":true,"tags":["a","b"],"address":{"street":"%d High Street","zip":"10001"}}`+"\n", i, i, i, i)
	}
	run := func(name string, open func(io.Reader) func() (any, error)) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(lines)))
			b.ReportAllocs()
			for b.Loop() {
				next := open(bytes.NewReader(lines))
				for range 5000 {
					if _, err := next(); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
	run("jsonvalue", func(r io.Reader) func() (any, error) { return jsonvalue.NewDecoder(r, "f", sources.Options{}).Value })
	run("encoding-json", func(r io.Reader) func() (any, error) {
		decoder := json.NewDecoder(r)
		decoder.UseNumber()
		return func() (value any, err error) { err = decoder.Decode(&value); return value, err }
	})
}
