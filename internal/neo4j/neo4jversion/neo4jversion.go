// Package neo4jversion compares releases of Neo4j.
package neo4jversion

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
)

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

// Server is a connection to a database, such as a *bolt.DB.
type Server interface {
	fmt.Stringer
	Version() string
}

// CheckTarget returns a usage error for a server that is too old for anything but being read.
func CheckTarget(server Server) error {
	if !Of(server.Version()).Before(5, 26) {
		return nil
	}
	return graph.Usagef("%s is Neo4j %s, and this needs 5.26 or later. From 4.4 on, a server can be the source of export, import, diff and read: "+
		"to move its graph, run graphferry import %[1]s --uri NEW_SERVER", server, server.Version())
}
