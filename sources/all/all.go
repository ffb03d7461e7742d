// Package all opens any location with the reader that it calls for. It links every driver; a program that needs only
// some should import their packages instead.
package all

import (
	"context"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/sources"
)

// origin is a kind of location.
type origin struct {
	// schemes are the URL schemes that it reads.
	schemes []string
	// claims, if not nil, recognises its other locations.
	claims func(location string, options sources.Options) bool
	open   func(ctx context.Context, s *Session, location string, options sources.Options) (graph.RowReader, error)
}

// origins are tried in order, so files come last.
func (s *Session) origins() []origin {
	return slices.Concat(neo4jOrigins(), s.sqlOrigins(), documentOrigins(), fileOrigins())
}

// Session opens the sources of one run. Readers of one database share a connection, and in SQL a snapshot.
// Its zero value is ready, and it is safe for concurrent use.
type Session struct {
	// Neo4j is the server that the location "neo4j" means. Its login also serves a Neo4j URL that has none.
	Neo4j bolt.Config
	// Connect, if not nil, is called in place of bolt.Connect.
	Connect func(ctx context.Context, config bolt.Config) (*bolt.DB, error)
	// Schemes are the program's own sources.
	Schemes Registry

	mu     sync.Mutex
	shared map[string]io.Closer
}

// Open returns a reader for a location. The reader must be closed before the session is.
func (s *Session) Open(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
	location, err := Resolve(location)
	if err != nil {
		return nil, err
	}
	own, isOwn, err := s.Schemes.find(location, options)
	if err != nil {
		return nil, err
	}
	if isOwn {
		return own.Open(ctx, location, options)
	}
	known := s.Schemes.names()
	for _, o := range s.origins() {
		if slices.Contains(o.schemes, scheme(location)) || o.claims != nil && o.claims(location, options) {
			return o.openKeyed(ctx, s, location, options)
		}
		known = append(known, o.schemes...)
	}
	return nil, graph.Usagef("can't read %s: use a file's path, for SQLite too, or one of the schemes %s", redact.Location(location), strings.Join(known, ", "))
}

// Close closes what the session's readers shared. The session may then be used again, and sees newer data.
func (s *Session) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var errs []error
	for _, shared := range s.shared {
		errs = append(errs, shared.Close())
	}
	s.shared = nil
	return errors.Join(errs...)
}

// share returns what the session holds under a key, and calls open if it holds nothing yet.
func share[T io.Closer](s *Session, key string, open func() (T, error)) (T, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	held, ok := s.shared[key].(T)
	if ok {
		return held, nil
	}
	opened, err := open()
	if err != nil {
		return opened, err
	}
	if s.shared == nil {
		s.shared = map[string]io.Closer{}
	}
	s.shared[key] = opened
	return opened, nil
}

var schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+)://`)

// scheme returns a URL's scheme in lower case, and nothing for a path.
func scheme(location string) string {
	match := schemePattern.FindStringSubmatch(location)
	if match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}
