// Package xmlgraph holds what GraphML and GEXF share: escaping, typed columns, spooled output, and the
// reading of declared attributes.
package xmlgraph

import (
	"strings"
	"unicode/utf8"
)

const (
	// LabelsColumn holds a node's labels, as in ":A:B".
	LabelsColumn = "labels"
	// TypeColumn holds a relationship's type.
	TypeColumn = "relationship_type"
)

// An XML reader changes a literal CR anywhere, and a literal tab or LF in an attribute.
var references = [utf8.RuneSelf]string{
	'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;", '\t': "&#9;", '\n': "&#10;", '\r': "&#13;",
}

var verbatim = func() (table [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		table[c] = references[c] == ""
	}
	return table
}()

// AppendEscaped appends text for an element or an attribute. What XML forbids becomes U+FFFD, and exact is then false.
func AppendEscaped(dst []byte, text string) (_ []byte, exact bool) {
	exact = true
	copied := 0
	for i := 0; i < len(text); {
		if verbatim[text[i]] {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case r < utf8.RuneSelf && references[r] != "":
			dst = append(append(dst, text[copied:i]...), references[r]...)
			copied = i + size
		case size == 1 || r == 0xFFFE || r == 0xFFFF:
			dst = append(append(dst, text[copied:i]...), "\uFFFD"...)
			copied, exact = i+size, false
		}
		i += size
	}
	return append(dst, text[copied:]...), exact
}

// AppendShown is [AppendEscaped] for text that is only there to be looked at, such as a caption.
func AppendShown(dst []byte, text string) []byte {
	dst, _ = AppendEscaped(dst, text)
	return dst
}

var nonCharacters = strings.NewReplacer("\uFFFE", `\ufffe`, "\uFFFF", `\uffff`)

// AppendJSON appends JSON text, which must be UTF-8, and loses nothing: JSON has escapes for all that XML forbids.
func AppendJSON(dst, json []byte) []byte {
	return AppendShown(dst, nonCharacters.Replace(string(json)))
}

// AppendLabels appends labels as ":A:B". A colon in a label becomes an underscore, and exact is then false.
func AppendLabels(dst []byte, labels []string) (_ []byte, exact bool) {
	exact = true
	for _, label := range labels {
		safe := strings.ReplaceAll(label, ":", "_")
		var same bool
		dst, same = AppendEscaped(append(dst, ':'), safe)
		exact = exact && same && safe == label
	}
	return dst, exact
}

// SplitLabels is the inverse of [AppendLabels]. It does without the first colon, too.
func SplitLabels(text string) []string {
	var labels []string
	for label := range strings.SplitSeq(text, ":") {
		if label != "" {
			labels = append(labels, label)
		}
	}
	return labels
}
