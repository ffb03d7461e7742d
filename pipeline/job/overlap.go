package job

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Overlap is how far before its cursor a sync reads again. At most one field is set, and neither is negative.
type Overlap struct {
	Duration time.Duration
	Number   float64
}

const day = 24 * time.Hour

// parseOverlap reads a number, or a duration such as 90s, 2d or PT5M.
func parseOverlap(text string) (overlap Overlap, ok bool) {
	number, err := graph.Parse(graph.KindFloat, text)
	if err == nil {
		overlap.Number = number.(float64)
		return overlap, overlap.Number >= 0 && overlap.Number <= 1<<53
	}
	days, isDays := strings.CutSuffix(text, "d")
	if isDays {
		text = "P" + days + "D"
	}
	iso, err := graph.Parse(graph.KindDuration, text)
	if err == nil {
		d := iso.(graph.Duration)
		seconds := float64(d.Days)*day.Seconds() + float64(d.Seconds)
		overlap.Duration = time.Duration(seconds)*time.Second + time.Duration(d.Nanos)
		return overlap, d.Months == 0 && seconds >= 0 && seconds < 9e9
	}
	overlap.Duration, err = time.ParseDuration(text)
	return overlap, err == nil && overlap.Duration >= 0
}

// Before steps a cursor's value back by at least the overlap, and keeps its type. A number steps back numbers, also
// decimals held as text. A duration steps back dates and datetimes, their ISO 8601 text, and the text of an ObjectId.
func (o Overlap) Before(cursor any) (any, error) {
	if cursor == nil || o == (Overlap{}) {
		return cursor, nil
	}
	step, cure := o.timeBefore, "a duration fits only dates, datetimes and ObjectIds; for a number, write overlap as a number"
	if o.Duration == 0 {
		step, cure = o.numberBefore, "a number fits only numbers; for a time, write overlap as a duration such as 5m"
	}
	earlier, ok := step(cursor)
	if ok {
		return earlier, nil
	}
	return nil, graph.Usagef("overlap can't step back from the %s %.80q: %s", graph.KindOf(cursor), graph.Text(cursor), cure)
}

func (o Overlap) numberBefore(cursor any) (any, bool) {
	whole := int64(math.Ceil(o.Number))
	switch v := cursor.(type) {
	case int64:
		return max(v, math.MinInt64+whole) - whole, true
	case float64:
		return v - o.Number, true
	case string:
		_, decimals, _ := strings.Cut(v, ".")
		_, err := strconv.ParseFloat(v, 64)
		if err != nil || strings.Trim(v, "-.0123456789") != "" {
			return nil, false
		}
		number, ok := new(big.Rat).SetString(v)
		if !ok {
			return nil, false
		}
		return number.Sub(number, new(big.Rat).SetInt64(whole)).FloatString(len(decimals)), true
	}
	return nil, false
}

func (o Overlap) timeBefore(cursor any) (any, bool) {
	switch v := cursor.(type) {
	case graph.Date:
		return graph.DateOf(v.UTC().Add(-o.Duration)), true
	case graph.LocalDateTime:
		return graph.LocalDateTimeOf(v.UTC().Add(-o.Duration)), true
	case graph.DateTime:
		v.Local = graph.LocalDateTimeOf(v.Local.UTC().Add(-o.Duration))
		moved, err := v.In(v.Zone)
		if err == nil {
			return moved, true
		}
		return v, true
	case string:
		return o.textBefore(v)
	}
	return nil, false
}

// textBefore keeps the text's layout, since the source may compare it as text.
func (o Overlap) textBefore(text string) (any, bool) {
	seconds := (o.Duration + time.Second - 1) / time.Second
	id, err := hex.DecodeString(text)
	if err == nil && len(id) == 12 {
		earliest := make([]byte, len(id))
		binary.BigEndian.PutUint32(earliest, uint32(max(int64(binary.BigEndian.Uint32(id))-int64(seconds), 0)))
		return hex.EncodeToString(earliest), true
	}
	_, ok := parseTemporal(text)
	if !ok {
		return nil, false
	}
	for _, layout := range []string{"2006-01-02T15:04:05", time.DateTime, "2006-01-02T15:04", "2006-01-02 15:04", time.DateOnly} {
		head := min(len(layout), len(text))
		clock, err := time.Parse(layout, text[:head])
		if err == nil {
			return clock.Add(-seconds*time.Second).Format(layout) + text[head:], true
		}
	}
	return nil, false
}
