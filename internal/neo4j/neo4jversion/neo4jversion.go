// Package neo4jversion compares releases of Neo4j.
package neo4jversion

import "fmt"

// Version is a release, such as 5.26 or 2026.08, without its patch level. The zero value is an unknown release, which
// is taken to be recent.
type Version struct{ Major, Minor int }

// Of reads the start of a text such as 5.26.30, 2026.08.1 or 5.27-aura.
func Of(text string) Version {
	var v Version
	if _, err := fmt.Sscanf(text, "%d.%d", &v.Major, &v.Minor); err != nil {
		return Version{}
	}
	return v
}

// Before reports whether the release is older than the given one.
func (v Version) Before(major, minor int) bool {
	return v != Version{} && (v.Major < major || v.Major == major && v.Minor < minor)
}
