package mongodoc

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/mongo/readconcern"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// Collection is a collection with a client of its own.
type Collection struct {
	*mongo.Collection
	// identity is the UUID that MustExist saw, if the server showed one.
	identity *bson.Binary
}

// String returns the name of the database and the collection.
func (c *Collection) String() string { return c.Database().Name() + "." + c.Name() }

// Close ends the client's sessions and connections. It may be called more than once.
func (c *Collection) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), store.CloseTimeout)
	defer cancel()
	err := c.Database().Client().Disconnect(ctx)
	if !errors.Is(err, mongo.ErrClientDisconnected) {
		return err
	}
	return nil
}

// Committed returns a collection of the same database, on the same client, whose reads show nothing that may yet be
// rolled back.
func (c *Collection) Committed(name string) *Collection {
	return &Collection{Collection: c.Database().Collection(name, options.Collection().SetReadConcern(readconcern.Majority()))}
}

// Describe returns what the server knows of the collection, or nil if there is none.
func (c *Collection) Describe(ctx context.Context) (*mongo.CollectionSpecification, error) {
	found, err := c.Database().ListCollectionSpecifications(ctx, bson.D{{Key: "name", Value: c.Name()}})
	if HasCode(err, Unauthorized) {
		// A user with rights to single collections may see only their names.
		found, err = c.Database().ListCollectionSpecifications(ctx, bson.D{{Key: "name", Value: c.Name()}}, namesOnly())
	}
	if err != nil || len(found) == 0 {
		return nil, c.Explain(err)
	}
	return &found[0], nil
}

func namesOnly() *options.ListCollectionsOptionsBuilder {
	return options.ListCollections().SetNameOnly(true).SetAuthorizedCollections(true)
}

// MustExist fails unless there is such a collection. The server itself would read a misspelt one as empty.
func (c *Collection) MustExist(ctx context.Context) error {
	found, err := c.Describe(ctx)
	if err != nil {
		return err
	} else if found != nil {
		c.identity = found.UUID
		return nil
	}
	names, _ := c.Database().ListCollectionNames(ctx, bson.D{}, namesOnly())
	if len(names) == 0 {
		return gone{graph.Usagef("there is no collection %s: the database %s has none", c, c.Database().Name())}
	}
	slices.Sort(names)
	return gone{graph.Usagef("there is no collection %s: the database has %.300s", c, strings.Join(names, ", "))}
}

// MustRemain fails if the collection has been dropped or replaced since MustExist. A query that began just then got
// an empty answer, which must not pass for the source's content.
func (c *Collection) MustRemain(ctx context.Context) error {
	_, err := c.DescribeSame(ctx)
	return err
}

// DescribeSame is Describe for the collection that MustExist saw, and fails as MustRemain does.
func (c *Collection) DescribeSame(ctx context.Context) (*mongo.CollectionSpecification, error) {
	found, err := c.Describe(ctx)
	if err != nil {
		return nil, err
	}
	if found == nil || c.identity != nil && found.UUID != nil && !found.UUID.Equal(*c.identity) {
		return nil, gone{fmt.Errorf("the collection %s was dropped while it was read", c)}
	}
	return found, nil
}

// Identity returns the UUID that MustExist saw as text, or nothing if the server showed none. It tells the collection
// from another of the same name, as on a server that was set up anew. Stored positions hold it, so its form is fixed.
func (c *Collection) Identity() string {
	if c.identity == nil {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(c.identity.Data)
}

// gone is an error about a collection that is not there. Every position in its change stream has gone with it.
type gone struct{ error }

func (g gone) Unwrap() []error { return []error{g.error, graph.ErrPositionLost} }

// Gone marks an error as being about a collection that is not there.
func Gone(err error) error { return gone{err} }

// IsGone reports whether an error is about a collection that is not there.
func IsGone(err error) bool { return errors.As(err, new(gone)) }

// The server's error codes that call for an answer of their own.
const (
	badValue      = 2
	failedToParse = 9
	Unauthorized  = 13
	queryKilled   = 175 // by a drop or a renaming
	unknownStage  = 40324
)

// HasCode reports whether err is the server's, with one of the codes.
func HasCode(err error, codes ...int) bool {
	failure, ok := errors.AsType[mongo.ServerError](err)
	return ok && slices.ContainsFunc(codes, failure.HasErrorCode)
}

// Explain is [Explain] with the collection's name.
func (c *Collection) Explain(err error) error { return Explain(c.String(), err) }

// Explain names a place in an error, and marks one that may pass. It is never io.EOF, which a connection that is cut
// brings with it.
func Explain(place string, err error) error {
	if err == nil {
		return nil
	}
	if HasCode(err, queryKilled) {
		err = gone{err}
	}
	return markPassing(err, fmt.Errorf("%s: %w", place, store.NotEOF(err)))
}

// ExplainQuery is Explain for the first answer to a query, where a mistake in the query is a usage error.
func (c *Collection) ExplainQuery(err error) error {
	// Most faults of a query have no name but their place in the server's code. Those of the data name the executor.
	refusal, _ := errors.AsType[mongo.CommandError](err)
	mistaken := HasCode(err, badValue, failedToParse, unknownStage) || strings.HasPrefix(refusal.Name, "Location")
	if mistaken && !strings.Contains(refusal.Message, "Executor error") {
		return &graph.UsageError{Err: c.Explain(err)}
	}
	return c.Explain(err)
}
