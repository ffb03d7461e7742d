package targettest_test

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestTheTargetInMemory(t *testing.T) {
	targettest.Run(t, func(*testing.T) targettest.Database { return targettest.InMemory() })
}

func TestTheTargetInNeo4j(t *testing.T) {
	db := neo4jtest.Empty(t)
	targettest.Run(t, func(t *testing.T) targettest.Database { return targettest.InNeo4j(t, db) })
}
