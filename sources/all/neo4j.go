package all

import (
	"context"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/neo4j"
)

// IsNeo4j reports whether a resolved location is the configured Neo4j server, or another by its URL.
func IsNeo4j(location string) bool { return location == "neo4j" || bolt.IsURI(location) }

// Database connects to a location for which [IsNeo4j] holds. The session closes the connection.
func (s *Session) Database(ctx context.Context, location string) (*bolt.DB, error) {
	config := s.Neo4j
	if location != "neo4j" {
		config.URI = location
		if !strings.Contains(location, "+s://") {
			config.CAFile = ""
		}
		if !strings.Contains(location, "+s://") && !strings.Contains(location, "+ssc://") {
			config.CertFile, config.KeyFile = "", ""
		}
	}
	return share(s, location, func() (*bolt.DB, error) {
		if s.Connect != nil {
			return s.Connect(ctx, config)
		}
		return bolt.Connect(ctx, config)
	})
}

func neo4jOrigins() []origin {
	return []origin{{
		schemes: []string{"neo4j", "bolt"},
		claims:  func(location string, _ sources.Options) bool { return IsNeo4j(location) },
		open: func(ctx context.Context, s *Session, location string, options sources.Options) (graph.RowReader, error) {
			db, err := s.Database(ctx, location)
			if err != nil {
				return nil, err
			}
			return neo4j.Open(ctx, db, options)
		},
	}}
}
