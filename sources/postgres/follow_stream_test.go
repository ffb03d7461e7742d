package postgres

import (
	"errors"
	"strings"
	"testing"

	"github.com/jackc/pglogrepl"

	"github.com/graphferry/graphferry/graph"
)

// logged returns a message of pgoutput's as the server sends it.
func logged(message string) []byte { return []byte("w" + strings.Repeat("\x00", 24) + message) }

func FuzzLogMessage(f *testing.F) {
	const oid, oneText = "\x00\x00\x00\x07", "\x00\x01t\x00\x00\x00\x0212"
	f.Add([]byte{})
	f.Add([]byte("k" + strings.Repeat("\x00", 17)))
	for _, message := range []string{
		"", "B" + strings.Repeat("\x01", 20), "C" + strings.Repeat("\x00", 25), "I" + oid + "N" + oneText, "I" + oid + "N" + oneText[:5],
		"U" + oid + "K" + oneText + "N" + oneText, "D" + oid + "K" + oneText, "T\x00\x00\x00\x01\x00" + oid,
		"R" + oid + "public\x00t\x00d\x00\x01\x01id\x00\x00\x00\x00\x17\xff\xff\xff\xff",
	} {
		f.Add(logged(message))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := parseCopyData(data)
		if message == nil && err == nil {
			t.Errorf("%q is neither a message nor an error", data)
		}
	})
}

func FuzzPosition(f *testing.F) {
	f.Add("1 16B3748 16B3700 16B3748 1700000000000000 7/1/5 slot abc def")
	f.Add("2 0 0")
	f.Fuzz(func(t *testing.T, text string) {
		first, err := parsePosition(text)
		if err != nil {
			if !errors.Is(err, graph.ErrPositionLost) {
				t.Errorf("%q: %v", text, err)
			}
			return
		}
		second, err := parsePosition(first.String())
		if err != nil || second != first {
			t.Errorf("%q is %+v, and then %+v: %v", text, first, second, err)
		}
	})
}

// No PostgreSQL sends these, so they are staged.
func TestALogThatMakesNoSenseIsAnError(t *testing.T) {
	twoColumns := &pglogrepl.TupleData{Columns: make([]*pglogrepl.TupleDataColumn, 2)}
	for name, messages := range map[string][]any{
		"a commit with no beginning": {&pglogrepl.CommitMessage{}},
		"a row with no transaction":  {&pglogrepl.InsertMessage{RelationID: 1, Tuple: twoColumns}},
		"a row of the wrong width":   {&pglogrepl.BeginMessage{}, &pglogrepl.InsertMessage{RelationID: 1, Tuple: twoColumns}},
		"a row before its table":     {&pglogrepl.BeginMessage{}, &pglogrepl.DeleteMessage{RelationID: 2, OldTuple: twoColumns}},
	} {
		w := &window{feed: &feed{relations: map[uint32]*relation{1: {places: map[string]int{"id": 0}}, 2: {}}}}
		var err error
		for _, message := range messages {
			err = w.take(t.Context(), message)
		}
		if !errors.Is(err, errMalformedLog) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
