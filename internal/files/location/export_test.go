package location

import "slices"

var NextLink = nextLink

var PauseAsked = pauseAsked

// Envelope returns what is kept of a page that comes in pieces of a size.
func Envelope(content string, size int) any {
	w := &envelopeWriter{}
	for piece := range slices.Chunk([]byte(content), size) {
		_, _ = w.Write(piece)
	}
	return w.envelope()
}

// Lengths replaces each list in an envelope by its length.
func Lengths(value any) any {
	switch v := value.(type) {
	case list:
		return int(v.length)
	case []any:
		return len(v)
	case map[string]any:
		for name, field := range v {
			v[name] = Lengths(field)
		}
	}
	return value
}
