// Package mongoverb runs single operations on a MongoDB collection, with documents in Extended JSON.
package mongoverb

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
)

// Request holds what any of the verbs takes.
type Request struct {
	Location, Table, CACert string
	Query, Projection, Sort string
	Skip, Limit             int64
	// Canonical keeps every BSON type in what Find prints.
	Canonical bool
	// Update is a document of operators, or a pipeline.
	Update string
	Upsert bool
	// All allows Update and Delete to have no filter.
	All bool
}

// with calls work with the collection, which must exist unless the verb may make it.
func (r Request) with(ctx context.Context, mayCreate bool, work func(*mongodoc.Collection) error) error {
	collection, err := mongodoc.Connect(ctx, r.Location, r.Table, r.CACert)
	if err != nil {
		return err
	}
	if !mayCreate {
		err = collection.MustExist(ctx)
	}
	if err == nil {
		err = work(collection)
	}
	return errors.Join(err, collection.Close())
}

// Find prints the documents that a filter or a pipeline gives, one on a line, and counts them.
func (r Request) Find(ctx context.Context, out io.Writer) (found int64, err error) {
	query, err := mongodoc.ParseQuery(r.Query, r.Projection, r.Sort)
	if err != nil {
		return 0, err
	}
	query.Skip, query.Limit = r.Skip, r.Limit
	if r.Skip < 0 || r.Limit < 0 {
		return 0, graph.Usagef("--skip and --limit can't be negative")
	}
	err = r.with(ctx, false, func(c *mongodoc.Collection) error {
		cursor, err := c.Run(ctx, query)
		if err != nil {
			return err
		}
		lines := bufio.NewWriter(out)
		for err == nil && cursor.Next(ctx) {
			var line []byte
			line, err = bson.MarshalExtJSON(cursor.Current, r.Canonical, false)
			if err == nil {
				_, err = lines.Write(append(line, '\n'))
				found++
			}
		}
		return cmp.Or(err, c.Explain(cursor.Err()), lines.Flush(), mongodoc.CloseCursor(cursor))
	})
	return found, err
}

// Count counts the documents that match the filter.
func (r Request) Count(ctx context.Context) (count int64, err error) {
	filter, err := mongodoc.ParseDocument("--query", r.Query)
	if err != nil {
		return 0, err
	}
	err = r.with(ctx, false, func(c *mongodoc.Collection) (err error) {
		count, err = c.CountDocuments(ctx, filter)
		return c.ExplainQuery(err)
	})
	return count, err
}

// Updated is what an update did.
type Updated struct {
	Matched  int64 `json:"matched"`
	Modified int64 `json:"modified"`
	Upserted int64 `json:"upserted"`
}

// Modify applies the update to every document that matches the filter.
func (r Request) Modify(ctx context.Context) (updated Updated, err error) {
	filter, err := r.guardedFilter("update")
	if err != nil {
		return updated, err
	}
	update, err := parseUpdate(r.Update)
	if err != nil {
		return updated, err
	}
	err = r.with(ctx, r.Upsert, func(c *mongodoc.Collection) error {
		result, err := c.UpdateMany(ctx, filter, update, options.UpdateMany().SetUpsert(r.Upsert))
		if err != nil {
			return partly(c.Explain(err), "updated")
		}
		updated = Updated{result.MatchedCount, result.ModifiedCount, result.UpsertedCount}
		return nil
	})
	return updated, err
}

func parseUpdate(text string) (any, error) {
	if mongodoc.IsPipeline(text) {
		return mongodoc.ParsePipeline("--update", text)
	}
	update, err := mongodoc.ParseDocument("--update", text)
	if err == nil && (len(update) == 0 || !strings.HasPrefix(update[0].Key, "$")) {
		err = graph.Usagef(`--update takes operators, such as {"$set": {"open": false}}, or a pipeline`)
	}
	return update, err
}

// Delete removes every document that matches the filter, and counts them.
func (r Request) Delete(ctx context.Context) (deleted int64, err error) {
	filter, err := r.guardedFilter("delete")
	if err != nil {
		return 0, err
	}
	err = r.with(ctx, false, func(c *mongodoc.Collection) error {
		result, err := c.DeleteMany(ctx, filter)
		if err != nil {
			return partly(c.Explain(err), "deleted")
		}
		deleted = result.DeletedCount
		return nil
	})
	return deleted, err
}

// partly says what the server does not: it stops at a fault, and keeps what it has done.
func partly(err error, done string) error {
	return fmt.Errorf("%w\nAny documents that were %s before the fault stay so", err, done)
}

func (r Request) guardedFilter(verb string) (bson.D, error) {
	filter, err := mongodoc.ParseDocument("--query", r.Query)
	if err == nil && len(filter) == 0 && !r.All {
		err = graph.Usagef("this would %s every document: give a filter with --query, or --all", verb)
	}
	return filter, err
}
