package alias

import (
	"regexp"
	"strconv"
	"testing"
)

func FuzzConnections(f *testing.F) {
	for _, seed := range []string{"version: 1\nconnections:\n  a: &x 'postgres://u:${P}@h'\n  b: *x\n", "connections: [line 7: x]", "line 7: x", "\t", ""} {
		f.Add(seed)
	}
	fixed := regexp.MustCompile(`^file(?::(\d+): want "version: 1" and [a-z ":,']+| has version \d+, and this graphferry reads version 1: upgrade it)$`)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parseConnections("file", text); err != nil {
			match := fixed.FindStringSubmatch(err.Error())
			if match == nil {
				t.Fatalf("%q may quote the file", err)
			}
			if line, _ := strconv.Atoi(match[1]); line > len(text)+1 {
				t.Errorf("%q names no line of the file", err)
			}
		}
	})
}
