// Package cypher writes and scans Cypher text.
package cypher

import (
	"errors"
	"strings"
	"unicode/utf8"
)

// Neo4j replaces \uXXXX before it looks for the closing backtick, so a backslash is itself written as an escape.
var nameEscaper = strings.NewReplacer("`", "``", `\`, `\u005C`)

// Name quotes a label, type, property or index name so that it is only ever a name.
func Name(name string) string { return "`" + nameEscaper.Replace(name) + "`" }

// Labels returns the labels as a pattern shows them: each quoted, after a colon.
func Labels(labels ...string) string {
	var text strings.Builder
	for _, label := range labels {
		text.WriteString(":" + Name(label))
	}
	return text.String()
}

// CheckName reports why Neo4j would refuse a label, type or property name.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("a name can't be empty")
	case strings.ContainsRune(name, 0):
		return errors.New("a name can't hold a NUL character")
	case !utf8.ValidString(name):
		return errors.New("a name must be valid UTF-8")
	case len(name) > 16383 && utf8.RuneCountInString(name) > 16383:
		return errors.New("a name can't be longer than 16,383 characters")
	}
	return nil
}
