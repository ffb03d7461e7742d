package infer

import (
	"path"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// exclusions are the patterns of what to leave out, and whether each has matched.
type exclusions struct {
	patterns []string
	matched  map[string]bool
}

// cover reports whether a pattern matches one of the names, in any case.
func (e *exclusions) cover(names ...string) (covered bool) {
	for _, pattern := range e.patterns {
		for _, name := range names {
			matches, _ := path.Match(strings.ToLower(pattern), strings.ToLower(name))
			if matches {
				e.matched[pattern], covered = true, true
			}
		}
	}
	return covered
}

// coverColumn is cover for a pattern that names columns, which one for tables alone, such as tmp*, does not.
func (e *exclusions) coverColumn(table, column string) bool {
	ofColumns := &exclusions{matched: e.matched}
	for _, pattern := range e.patterns {
		if strings.Contains(pattern, ".") {
			ofColumns.patterns = append(ofColumns.patterns, pattern)
		}
	}
	return ofColumns.cover(table + "." + column)
}

// check refuses a pattern that left nothing out, since what it was meant to hide would be written.
func (e *exclusions) check() error {
	for _, pattern := range e.patterns {
		if !e.matched[pattern] {
			return graph.Usagef("--exclude %q matches no table, and no column as table.column", pattern)
		}
	}
	return nil
}
