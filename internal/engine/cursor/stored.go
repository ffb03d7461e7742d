package cursor

import (
	"fmt"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Stored is a cursor as a success leaves it.
type Stored struct {
	Value any
	// Columns is the digest of the source's columns. It is empty for a cursor from version 1 of the bookkeeping, which
	// was not limited by the source's clock and is not trusted.
	Columns string
	// ParsesTimes says that the source compares the field's texts as times.
	ParsesTimes bool
}

// ColumnsDigest returns the digest of a source's columns, which are nil if it has none.
func ColumnsDigest(columns []string) string {
	return fmt.Sprintf("%016x", xxh3.HashString(strings.Join(columns, "\x00")))
}

// Since returns the value from which to read, or nil if everything must be read. It steps back by the job's overlap,
// and further where the kind of value is known to come out of order.
func (s Stored) Since(overlap job.Overlap) (any, error) {
	if s.Columns == "" {
		return nil, nil
	}
	from, err := overlap.Before(s.Value)
	if err != nil {
		return nil, err
	}
	switch value := from.(type) {
	case graph.LocalDateTime:
		if mayRepeat(value.UTC()) {
			return graph.LocalDateTimeOf(value.UTC().Add(-time.Hour)), nil
		}
	case string:
		return s.textSince(value), nil
	}
	return from, nil
}

func (s Stored) textSince(text string) string {
	_, isObjectID := objectIDTime(text)
	if isObjectID {
		// Only the second at its start has an order.
		return text[:secondDigits] + strings.Repeat("0", objectIDDigits-secondDigits)
	}
	instant, isTime := textTime(text)
	if !isTime || s.ParsesTimes || len(text) == len(time.DateOnly) {
		return text
	}
	// As text, a later time can sort before this one, if it has another layout or zone. Its date can't sort before this.
	return instant.Add(-widestZone).Format(time.DateOnly)
}

// mayRepeat reports whether a wall clock shows an hour in which some zone sets its clocks back.
func mayRepeat(clock time.Time) bool { return clock.Hour() >= 21 || clock.Hour() <= 3 }

// Risk says why a cursor with such a value can miss rows, in words that follow its name, or returns nothing.
func Risk(value any) string {
	text, isText := value.(string)
	_, isTime := textTime(text)
	if !isText || isTime || !strings.ContainsAny(text, " /") && strings.Count(text, ".") < 2 {
		return ""
	}
	return fmt.Sprintf("is text, such as %.40q, which the source sorts by its letters, so it can miss rows; give it a type with types", text)
}

// Storable returns a cursor's value as one that a property can hold.
func Storable(value any) any {
	seconds, increment, isTimestamp := timestampOf(value)
	if isTimestamp {
		return []any{seconds, increment}
	}
	return value
}

// FromStorable undoes [Storable].
func FromStorable(value any) any {
	pair, _ := value.([]any)
	if len(pair) == 2 {
		return map[string]any{"t": pair[0], "i": pair[1]}
	}
	return value
}
