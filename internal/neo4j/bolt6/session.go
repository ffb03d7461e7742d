// Package bolt6 carries VECTOR and UUID values, which need version 6 of the Bolt protocol and so of the Neo4j driver.
//
// It is the only package that knows that driver. Its sessions have the types of version 5, for values, summaries and
// errors alike, so that their users need no second path. A VECTOR is a graph.Vector, and a UUID a graph.UUID.
//
// The interfaces of version 5 have private methods, which the types here get by embedding a nil interface. Only the
// driver calls those, and only on sessions that it made itself.
package bolt6

import (
	"context"

	v5 "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	auth5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/auth"
	config5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/config"
	v6 "github.com/neo4j/neo4j-go-driver/v6/neo4j"
	config6 "github.com/neo4j/neo4j-go-driver/v6/neo4j/config"
)

// Driver is a pool of connections.
type Driver struct{ driver v6.Driver }

// NewDriver takes the arguments of version 5's NewDriverWithContext. A setting that is left at zero keeps its default.
func NewDriver(uri string, login auth5.TokenManager, configure func(*config5.Config)) (*Driver, error) {
	var given config5.Config
	configure(&given)
	driver, err := v6.NewDriver(uri, tokenManager{login}, func(c *config6.Config) {
		c.TlsConfig = given.TlsConfig
		c.ClientCertificateProvider = given.ClientCertificateProvider
		c.TelemetryDisabled = given.TelemetryDisabled
		c.DisableAutoCommitRetries = true // As in version 5.
		override(&c.UserAgent, given.UserAgent)
		override(&c.SocketConnectTimeout, given.SocketConnectTimeout)
		override(&c.ConnectionAcquisitionTimeout, given.ConnectionAcquisitionTimeout)
		override(&c.ConnectionLivenessCheckTimeout, given.ConnectionLivenessCheckTimeout)
		override(&c.MaxConnectionLifetime, given.MaxConnectionLifetime)
		override(&c.MaxConnectionPoolSize, given.MaxConnectionPoolSize)
		override(&c.MaxTransactionRetryTime, given.MaxTransactionRetryTime)
		override(&c.FetchSize, given.FetchSize)
		override(&c.ReadBufferSize, given.ReadBufferSize)
	})
	if err != nil {
		return nil, oldError(err)
	}
	return &Driver{driver}, nil
}

type tokenManager struct{ inner auth5.TokenManager }

func (m tokenManager) GetAuthToken(ctx context.Context) (v6.AuthToken, error) {
	token, err := m.inner.GetAuthToken(ctx)
	return v6.AuthToken(token), err
}

func (m tokenManager) HandleSecurityException(ctx context.Context, token v6.AuthToken, refusal *v6.Neo4jError) (bool, error) {
	return m.inner.HandleSecurityException(ctx, v5.AuthToken(token), oldRefusal(refusal))
}

func override[T comparable](setting *T, given T) {
	var zero T
	if given != zero {
		*setting = given
	}
}

// NewSession opens a session.
func (d *Driver) NewSession(ctx context.Context, c v5.SessionConfig) v5.SessionWithContext {
	return &session{inner: d.driver.NewSession(ctx, v6.SessionConfig{
		AccessMode: v6.AccessMode(c.AccessMode), DatabaseName: c.DatabaseName, FetchSize: c.FetchSize,
		Bookmarks: c.Bookmarks, BookmarkManager: c.BookmarkManager, ImpersonatedUser: c.ImpersonatedUser,
	})}
}

// Close closes the connections.
func (d *Driver) Close(ctx context.Context) error { return oldError(d.driver.Close(ctx)) }

type session struct {
	v5.SessionWithContext
	inner v6.Session
}

type configurer = func(*v5.TransactionConfig)

func newConfigurer(configurers []configurer) func(*v6.TransactionConfig) {
	return func(c *v6.TransactionConfig) {
		for _, configure := range configurers {
			configure((*v5.TransactionConfig)(c))
		}
		if c.Metadata != nil {
			c.Metadata = newMap(c.Metadata)
		}
	}
}

func (s *session) LastBookmarks() v5.Bookmarks { return s.inner.LastBookmarks() }

func (s *session) Close(ctx context.Context) error { return oldError(s.inner.Close(ctx)) }

func (s *session) Run(ctx context.Context, statement string, params map[string]any, configurers ...configurer) (v5.ResultWithContext, error) {
	return oldResult(s.inner.Run(ctx, statement, newMap(params), newConfigurer(configurers)))
}

func (s *session) BeginTransaction(ctx context.Context, configurers ...configurer) (v5.ExplicitTransaction, error) {
	tx, err := s.inner.BeginTransaction(ctx, newConfigurer(configurers))
	if err != nil {
		return nil, oldError(err)
	}
	return &explicitTransaction{inner: tx}, nil
}

func (s *session) ExecuteRead(ctx context.Context, work v5.ManagedTransactionWork, configurers ...configurer) (any, error) {
	value, err := s.inner.ExecuteRead(ctx, newWork(work), newConfigurer(configurers))
	return value, oldError(err)
}

func (s *session) ExecuteWrite(ctx context.Context, work v5.ManagedTransactionWork, configurers ...configurer) (any, error) {
	value, err := s.inner.ExecuteWrite(ctx, newWork(work), newConfigurer(configurers))
	return value, oldError(err)
}

func newWork(work v5.ManagedTransactionWork) v6.ManagedTransactionWork {
	return func(tx v6.ManagedTransaction) (any, error) {
		value, err := work(&managedTransaction{inner: tx})
		return value, newError(err)
	}
}

type managedTransaction struct {
	v5.ManagedTransaction
	inner v6.ManagedTransaction
}

func (t *managedTransaction) Run(ctx context.Context, statement string, params map[string]any) (v5.ResultWithContext, error) {
	return oldResult(t.inner.Run(ctx, statement, newMap(params)))
}

type explicitTransaction struct {
	v5.ExplicitTransaction
	inner v6.ExplicitTransaction
}

func (t *explicitTransaction) Run(ctx context.Context, statement string, params map[string]any) (v5.ResultWithContext, error) {
	return oldResult(t.inner.Run(ctx, statement, newMap(params)))
}

func (t *explicitTransaction) Commit(ctx context.Context) error {
	return oldCommitError(t.inner.Commit(ctx))
}

func (t *explicitTransaction) Rollback(ctx context.Context) error {
	return oldError(t.inner.Rollback(ctx))
}

func (t *explicitTransaction) Close(ctx context.Context) error { return oldError(t.inner.Close(ctx)) }
