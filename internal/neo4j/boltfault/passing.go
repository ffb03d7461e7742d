package boltfault

import (
	"errors"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
)

// Forbidden is the code for a privilege that the user lacks.
const Forbidden = "Neo.ClientError.Security.Forbidden"

// MayPass reports whether a read that failed is worth another try.
func MayPass(err error) bool {
	refusal, refused := errors.AsType[*neo4j.Neo4jError](err)
	if !refused {
		return ConnectionLost(err)
	}
	switch Code(refusal) {
	case EntityNotFound: // It is not found the next time.
		return true
	case "Neo.ClientError.Transaction.Terminated", "Neo.ClientError.Transaction.LockClientStopped": // As a server that stops gives.
		return true
	}
	return refusal.IsRetriable()
}
