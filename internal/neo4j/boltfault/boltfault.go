// Package boltfault reads the errors of the Neo4j driver.
package boltfault

import (
	"errors"
	"io"
	"net"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
)

// EntityNotFound is the code for an element that was deleted between being found and being used.
const EntityNotFound = "Neo.ClientError.Statement.EntityNotFound"

// Code returns the server's code for an error, or nothing if the server did not send it.
func Code(err error) string {
	refusal, ok := errors.AsType[*neo4j.Neo4jError](err)
	if ok {
		refusal.Classification() // This settles the codes that the driver renames.
		return refusal.Code
	}
	return ""
}

// ConnectionLost reports whether the connection failed. The driver passes one that breaks inside a message on as it is.
func ConnectionLost(err error) bool {
	return errors.As(err, new(*neo4j.ConnectivityError)) || errors.As(err, new(net.Error)) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
