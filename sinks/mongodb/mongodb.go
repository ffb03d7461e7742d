// Package mongodb writes rows to a MongoDB collection, a document each.
package mongodb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/topology"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say where rows go.
type Options struct {
	// Table is the collection. It is made if it does not exist.
	Table string
	// Key names the fields that identify a document. A row then replaces the document with its key, if there is one.
	// Without a key, rows are inserted.
	Key []string
	// Warn, if not nil, hears once each of values that had to take another form, and of a key with no index.
	Warn func(message string)
}

// Sink is a [pipeline.Sink] for rows. An _id that is the usual text of an ObjectId becomes one again.
type Sink struct {
	collection *mongodoc.Collection
	key        []string
	warnings   store.Warnings
}

// Open connects to the database in a mongodb:// or mongodb+srv:// URL.
func Open(ctx context.Context, location string, o Options) (*Sink, error) {
	for _, field := range o.Key {
		if field == "" || strings.HasPrefix(field, "$") || strings.Contains(field, ".") {
			return nil, graph.Usagef("--key: %q can't be a key in MongoDB: use a top-level field with no dot in its name", field)
		}
	}
	collection, err := mongodoc.Connect(ctx, location, o.Table, "")
	if err != nil {
		return nil, err
	}
	s := &Sink{collection: collection, key: o.Key}
	s.warnings.Hear = o.Warn
	if err := s.indexKey(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// indexKey gives a new collection a unique index on the key. One that exists is the user's, and is left as it is.
func (s *Sink) indexKey(ctx context.Context) error {
	if len(s.key) == 0 || slices.Contains(s.key, "_id") {
		return nil
	}
	existing, err := s.collection.Describe(ctx)
	if err != nil {
		return err
	}
	if existing == nil {
		var fields bson.D
		for _, field := range s.key {
			fields = append(fields, bson.E{Key: field, Value: 1})
		}
		_, err := s.collection.Indexes().CreateOne(ctx, mongo.IndexModel{Keys: fields, Options: options.Index().SetUnique(true)})
		return s.collection.Explain(err)
	}
	indexes, err := s.collection.Indexes().ListSpecifications(ctx)
	startsWithKey := func(index mongo.IndexSpecification) bool {
		first, err := index.KeysDocument.IndexErr(0)
		return err == nil && slices.Contains(s.key, first.Key())
	}
	if err == nil && !slices.ContainsFunc(indexes, startsWithKey) {
		s.warnings.Field(s.key[0], "has no index in "+s.collection.String()+", so each row searches the whole collection")
	}
	return nil
}

// Close ends the connections.
func (s *Sink) Close() error { return s.collection.Close() }

// Write sends a batch in one request. Among rows with one key, the last wins.
func (s *Sink) Write(ctx context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	failed := map[int]error{}
	var writes []mongo.WriteModel
	var rowOf []int
	keys := map[string]bool{}
	for i, row := range batch.Values {
		write, key, err := s.model(row)
		if err != nil {
			failed[i] = err
			continue
		}
		writes, rowOf, keys[string(key)] = append(writes, write), append(rowOf, i), true
	}
	// Order costs speed, and ends the request at its first bad row, so it is asked for only where it matters.
	ordered := len(s.key) > 0 && len(keys) < len(writes)
	for len(writes) > 0 {
		result, err := s.collection.BulkWrite(ctx, writes, options.BulkWrite().SetOrdered(ordered))
		refused, ok := errors.AsType[mongo.BulkWriteException](err)
		if err != nil && (!ok || refused.WriteConcernError != nil) {
			return pipeline.Result{}, s.failure(ctx, err, result)
		}
		done := len(writes)
		for _, one := range refused.WriteErrors {
			failed[rowOf[one.Index]] = errors.New(one.Message)
			if ordered {
				done = one.Index + 1
			}
		}
		writes, rowOf = writes[done:], rowOf[done:]
	}
	return pipeline.Result{Failed: failed}, nil
}

func (s *Sink) model(row graph.Row) (write mongo.WriteModel, filter bson.Raw, err error) {
	e := encoder{warnings: &s.warnings}
	document := e.document(row)
	if len(s.key) == 0 {
		return mongo.NewInsertOneModel().SetDocument(document), nil, e.fault
	}
	key, err := store.KeyOf(row, s.key)
	if err != nil {
		return nil, nil, err
	}
	filter = e.filter(s.key, key)
	return mongo.NewReplaceOneModel().SetFilter(filter).SetReplacement(document).SetUpsert(true), filter, e.fault
}

// failure lets the pipeline repeat what does no harm twice: an upsert, or an insert that reached no server.
func (s *Sink) failure(ctx context.Context, err error, result *mongo.BulkWriteResult) error {
	unsent := errors.As(err, new(topology.ServerSelectionError)) && (result == nil || result.InsertedCount == 0)
	labelled, ok := errors.AsType[mongo.LabeledError](err)
	passing := mongo.IsNetworkError(err) || mongo.IsTimeout(err) || ok && labelled.HasErrorLabel("RetryableWriteError")
	explained := s.collection.Explain(err)
	switch {
	case ctx.Err() != nil:
		return explained
	case unsent || passing && len(s.key) > 0:
		return &pipeline.Fault{Cause: pipeline.Transient, Err: explained}
	case len(s.key) == 0 && (passing || errors.As(err, new(mongo.BulkWriteException))):
		return fmt.Errorf("%w\n%s", explained, store.UnknownOutcome)
	}
	return explained
}
