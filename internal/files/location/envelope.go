package location

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strconv"
)

const (
	// keptOfList is how many bytes of a list's first items an envelope keeps, and largestEnvelope how many it has in all.
	keptOfList      = 16 << 10
	largestEnvelope = 1 << 20
)

// envelopeWriter takes a JSON page as it streams by, and keeps what is around the records: all but the bulk of its
// lists. It checks no syntax.
type envelopeWriter struct {
	kept []byte
	// depth counts the open objects and lists, and listDepth is that of the outermost open list, or 0.
	depth, listDepth int
	// The open list starts at listStart in kept, and its last whole item ends at itemEnd.
	listStart, itemEnd int
	items              int
	inItem, skipping   bool
	inText, escaped    bool
	// ended is set after the page's one value, and failed if the page is anything else.
	ended, failed bool
}

func (w *envelopeWriter) Write(data []byte) (int, error) {
	for i := 0; i < len(data) && !w.failed; i++ {
		if w.inText && w.skipping && !w.escaped { // Most of a large page passes here.
			for i < len(data)-1 && data[i] != '"' && data[i] != '\\' {
				i++
			}
		}
		w.take(data[i])
	}
	return len(data), nil
}

func (w *envelopeWriter) take(c byte) {
	switch {
	case c == 0: // Without these, the names and numbers of UTF-16 are those of UTF-8.
	case w.inText:
		w.inText, w.escaped = w.escaped || c != '"', !w.escaped && c == '\\'
		w.keep(c)
	case c <= ' ', w.depth == 0 && c >= 0x80: // Space, or a byte-order mark.
	case w.depth == 0 && (w.ended || c != '{' && c != '['):
		w.failed = true
	case w.listDepth > 0 && w.depth == w.listDepth && (c == ',' || c == ']'):
		w.endItem()
		if c == ']' {
			w.kept = append(strconv.AppendInt(w.kept, int64(w.items), 10), ']')
			w.depth, w.listDepth, w.skipping = w.depth-1, 0, false
			w.ended = w.depth == 0
		}
	default:
		w.keep(c)
		w.inItem = w.listDepth > 0
		w.nest(c)
	}
}

func (w *envelopeWriter) nest(c byte) {
	switch c {
	case '"':
		w.inText = true
	case '{', '[':
		w.depth++
		if c == '[' && w.listDepth == 0 {
			w.listDepth, w.listStart, w.itemEnd, w.items = w.depth, len(w.kept), len(w.kept), 0
		}
	case '}', ']':
		w.depth--
		w.ended = w.depth == 0
	}
}

func (w *envelopeWriter) keep(c byte) {
	switch {
	case w.skipping:
	case w.listDepth > 0 && len(w.kept)-w.listStart >= keptOfList:
		w.kept, w.skipping = w.kept[:w.itemEnd], true
	default:
		w.kept = append(w.kept, c)
		w.failed = len(w.kept) > largestEnvelope
	}
}

func (w *envelopeWriter) endItem() {
	if !w.inItem {
		return
	}
	w.items, w.inItem = w.items+1, false
	if !w.skipping {
		w.kept = append(w.kept, ',')
		w.itemEnd = len(w.kept)
	}
}

// list stands for a list in an envelope.
type list struct {
	first  []any
	length int64
}

// envelope returns the page with a [list] in the place of each list, or nil if the page is not one JSON object or list.
func (w *envelopeWriter) envelope() any {
	if w.failed || !w.ended {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(textOrNotANumber.ReplaceAllFunc(w.kept, nullUnlessText)))
	decoder.UseNumber()
	var value any
	if decoder.Decode(&value) != nil {
		return nil
	}
	return withLists(value)
}

// textOrNotANumber finds what Python writes for floats that JSON lacks. It matches texts too, to pass over them.
var textOrNotANumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

func nullUnlessText(match []byte) []byte {
	if match[0] == '"' {
		return match
	}
	return []byte("null")
}

// withLists undoes the form in which lists are kept, which has the length after the first items.
func withLists(value any) any {
	switch v := value.(type) {
	case map[string]any:
		for name, field := range v {
			v[name] = withLists(field)
		}
	case []any:
		last := len(v) - 1
		length, _ := v[last].(json.Number).Int64()
		return list{v[:last], length}
	}
	return value
}
