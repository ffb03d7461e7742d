package graphferry

import (
	"context"
	"strings"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// InferOptions say how to write a job for a source.
type InferOptions struct {
	Options
	Input
	// Memory is the limit in bytes past which data goes to temporary files; 256 MB by default.
	Memory int64
	// Sync gives the job that [Sync] runs, which is a mirror.
	Sync bool
}

// Infer returns a commented job for a SQL database, for tables whose keys it finds in their data, or for a model of
// Neo4j's Data Importer or neo4j_arrow. The job holds no secret. Warnings go to options.Tally.
func Infer(ctx context.Context, location string, options InferOptions) (string, error) {
	c := options.begin()
	defer c.close()
	resolved, err := all.Resolve(location)
	if err != nil {
		return "", err
	}
	o := c.reporting(options.Source)
	single := len(options.More) == 0
	if single && isWholeDatabase(resolved, o) {
		database, err := c.databaseAt(ctx, resolved, options.Input)
		if err != nil {
			return "", err
		}
		database.Mirror = options.Sync
		return database.Text(ctx, location)
	}
	if single && infer.IsModel(ctx, resolved, o) {
		if err := refuse("a model", setting{"sync", options.Sync}, setting{"exclude", len(options.Exclude) > 0}); err != nil {
			return "", err
		}
		return infer.Text(ctx, c.session.Open, location, o)
	}
	data, err := c.dataAt(ctx, location, options.Input, options.Memory)
	if err != nil {
		return "", err
	}
	data.Mirror = options.Sync
	return c.inferring(data).Text(ctx)
}

// isWholeDatabase reports whether a resolved location is a SQL database whose tables are meant, and not a query's rows.
func isWholeDatabase(location string, o sources.Options) bool {
	isSQL := strings.EqualFold(o.Format, "sqlite") || o.Format == "" && all.IsSQL(location)
	return isSQL && o.Query == ""
}
