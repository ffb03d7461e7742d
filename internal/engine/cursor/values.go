package cursor

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"math"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

type temporal interface{ UTC() time.Time }

// Compare orders two values of one kind, if that kind can be a cursor.
func Compare(a, b any) (order int, ok bool) {
	if graph.KindOf(a) != graph.KindOf(b) {
		return 0, false
	}
	switch a := a.(type) {
	case int64:
		return cmp.Compare(a, b.(int64)), true
	case float64:
		return cmp.Compare(a, b.(float64)), !math.IsNaN(a)
	case string:
		return compareTexts(a, b.(string)), true
	case []byte:
		return bytes.Compare(a, b.([]byte)), true
	case temporal:
		return a.UTC().Compare(b.(temporal).UTC()), true
	}
	secondsA, incrementA, okA := timestampOf(a)
	secondsB, incrementB, okB := timestampOf(b)
	return cmp.Or(cmp.Compare(secondsA, secondsB), cmp.Compare(incrementA, incrementB)), okA && okB
}

// compareTexts puts digits, as a wide decimal column gives them, in the order of their numbers.
func compareTexts(a, b string) int {
	wholeA, _, _ := strings.Cut(a, ".")
	wholeB, _, _ := strings.Cut(b, ".")
	if len(wholeA) != len(wholeB) && strings.Trim(wholeA+wholeB, "0123456789") == "" {
		return cmp.Compare(len(wholeA), len(wholeB))
	}
	return strings.Compare(a, b)
}

// timestampOf reads a BSON timestamp, as the MongoDB reader gives it.
func timestampOf(value any) (seconds, increment int64, ok bool) {
	fields, _ := value.(map[string]any)
	seconds, hasSeconds := fields["t"].(int64)
	increment, hasIncrement := fields["i"].(int64)
	return seconds, increment, hasSeconds && hasIncrement && len(fields) == 2
}

// timeOf returns the time that a value tells, if it tells one. A time with no zone counts as UTC.
func timeOf(value any) (time.Time, bool) {
	switch v := value.(type) {
	case temporal:
		return v.UTC(), true
	case string:
		instant, isObjectID := objectIDTime(v)
		if isObjectID {
			return instant, true
		}
		return textTime(v)
	}
	seconds, _, isTimestamp := timestampOf(value)
	return time.Unix(seconds, 0), isTimestamp
}

// An ObjectId is 24 hex digits, of which the first 8 are a second.
const (
	objectIDDigits = 24
	secondDigits   = 8
)

func objectIDTime(text string) (time.Time, bool) {
	if len(text) != objectIDDigits {
		return time.Time{}, false
	}
	id, err := hex.DecodeString(text)
	if err != nil {
		return time.Time{}, false
	}
	return time.Unix(int64(binary.BigEndian.Uint32(id)), 0), true
}

// textTime reads an ISO 8601 date or datetime, with a T or a space in it.
func textTime(text string) (time.Time, bool) {
	if len(text) < len(time.DateOnly) || text[len("2006")] != '-' {
		return time.Time{}, false
	}
	text = strings.Replace(text, " ", "T", 1)
	for _, kind := range []graph.Kind{graph.KindLocalDateTime, graph.KindDateTime, graph.KindDate} {
		value, err := graph.Parse(kind, text)
		if err == nil {
			return value.(temporal).UTC(), true
		}
	}
	return time.Time{}, false
}
