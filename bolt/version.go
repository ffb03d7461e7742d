package bolt

import (
	"context"
	"errors"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/auth"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/config"

	"github.com/graphferry/graphferry/internal/neo4j/bolt6"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
)

// Version is the release that the server says it is, such as 5.26.30 or 2026.08.1.
func (db *DB) Version() string { return db.version }

// chooseDriver takes the newer driver for the servers after 5.26, which may have VECTOR and UUID values. Aura counts
// on from 5.27, where the others count years.
func (db *DB) chooseDriver(ctx context.Context, uri string, login auth.TokenManager, configure func(*config.Config)) (err error) {
	if neo4jversion.Of(db.version).Before(5, 27) {
		return nil
	}
	db.recent, err = bolt6.NewDriver(uri, login, configure)
	if err != nil {
		return err
	}
	// A driver sets itself up with its first connection, and races if there are two at once.
	return waitingForRoom(ctx, func() error { return db.greet(ctx) })
}

func (db *DB) newSession(ctx context.Context, c neo4j.SessionConfig) neo4j.SessionWithContext {
	if db.recent != nil {
		return db.recent.NewSession(ctx, c)
	}
	return db.driver.NewSession(ctx, c)
}

func (db *DB) closeDrivers(ctx context.Context) error {
	if db.recent != nil {
		return errors.Join(db.recent.Close(ctx), db.driver.Close(ctx))
	}
	return db.driver.Close(ctx)
}
