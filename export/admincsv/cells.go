package admincsv

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// itemBreak stands for the array delimiter until that has been chosen. It is no part of any UTF-8 text.
const itemBreak = 0xFF

// cells renders values, and notes what the arguments must allow for.
type cells struct {
	render.Reporter
	// inItems marks the characters that occur in labels and in the items of lists. Nothing can escape a delimiter there.
	inItems   [1 << 16]bool
	multiline bool
}

// quoted appends a string. It is always in quotes, which tells an empty string from no value and keeps its padding.
func (c *cells) quoted(dst []byte, text string) []byte {
	return append(c.inQuotes(append(dst, '"'), text), '"')
}

func (c *cells) inQuotes(dst []byte, text string) []byte {
	text = c.UTF8(text)
	c.multiline = c.multiline || strings.IndexByte(text, '\n') >= 0 || strings.IndexByte(text, '\r') >= 0
	return append(dst, strings.ReplaceAll(text, `"`, `""`)...)
}

// item appends the i-th text of a list.
func (c *cells) item(dst []byte, i int, text string) []byte {
	if i > 0 {
		dst = append(dst, itemBreak)
	}
	for _, r := range text {
		if int(r) < len(c.inItems) {
			c.inItems[r] = true
		}
	}
	return c.inQuotes(dst, text)
}

func (c *cells) labels(dst []byte, labels []string) []byte {
	if len(labels) == 0 {
		return dst
	}
	dst = append(dst, '"')
	for i, label := range labels {
		dst = c.item(dst, i, label)
	}
	return append(dst, '"')
}

func (c *cells) value(dst []byte, value any) []byte {
	switch v := value.(type) {
	case string:
		return c.quoted(dst, v)
	case graph.Point:
		return c.quoted(dst, pointText(v))
	case graph.Vector:
		return appendVector(dst, v)
	case []byte:
		for _, b := range v {
			dst = append(strconv.AppendInt(dst, int64(int8(b)), 10), itemBreak)
		}
		return dst[:len(dst)-1]
	case []any:
		return c.list(dst, v)
	}
	return c.bare(dst, value)
}

// bare appends a value that needs no quotes. neo4j-admin refuses an offset that has seconds, as most zones had before
// 1900: a zone's name then stands alone, and any other such time moves to UTC.
func (c *cells) bare(dst []byte, value any) []byte {
	const loss = "a time whose offset has seconds becomes the same instant in UTC"
	switch v := value.(type) {
	case graph.DateTime:
		if v.Offset%60 == 0 {
			break
		}
		// A repeated hour with no offset means its first round, which has the offset of the day before.
		before, err := graph.DateTimeOf(v.UTC().AddDate(0, 0, -1)).In(v.Zone)
		if err == nil && before.Offset == v.Offset {
			return append(dst, v.Local.String()+"["+v.Zone+"]"...)
		}
		c.Lose(loss)
		value = graph.DateTimeOf(v.UTC())
	case graph.Time:
		if v.Offset%60 != 0 {
			c.Lose(loss)
			instant := graph.DateTime{Local: graph.LocalDateTime{Clock: v.Clock}, Offset: v.Offset}.UTC()
			value = graph.Time{Clock: graph.LocalTimeOf(instant)}
		}
	}
	return render.AppendText(dst, value)
}

func (c *cells) list(dst []byte, list []any) []byte {
	dst = append(dst, '"')
	for i, item := range list {
		switch v := item.(type) {
		case string:
			dst = c.item(dst, i, v)
		case graph.Point:
			dst = c.item(dst, i, pointText(v))
		default:
			if i > 0 {
				dst = append(dst, itemBreak)
			}
			dst = c.bare(dst, v)
		}
	}
	return append(dst, '"')
}

// pointText returns a point as a Cypher map.
func pointText(p graph.Point) string { return strings.ReplaceAll(p.String(), `"`, "") }

// delimiter returns the first array delimiter that no item contains: a familiar one, or else the unit separator, or
// else one for private use. None of them occurs in a number or a temporal.
func (c *cells) delimiter() (rune, error) {
	for _, r := range ";|~^\x1f" {
		if !c.inItems[r] {
			return r, nil
		}
	}
	for r := '\uE000'; r <= '\uF8FF'; r++ {
		if !c.inItems[r] {
			return r, nil
		}
	}
	return 0, errors.New("the labels and lists hold every character that could separate their items: choose another format")
}

// typeName returns a type as a header spells it.
func typeName(t columnType) string {
	name := t.Kind.String()
	switch t.Kind {
	case graph.KindInteger:
		name = "long"
	case graph.KindFloat:
		name = "double"
	case graph.KindBytes:
		return "byte[]"
	case graph.KindVector:
		return fmt.Sprintf("vector{coordinateType:%s,dimensions:%d}", coordinateNames[t.coordinates], t.dimensions)
	}
	if t.List {
		name += "[]"
	}
	return name
}
