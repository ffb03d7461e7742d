package graphferry

import (
	"context"
	"strings"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/sources/all"
)

// InferOptions say how to write a job for a source.
type InferOptions struct {
	Options
	Input
	// Memory is the limit in bytes past which data goes to temporary files; 256 MB by default.
	Memory int64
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
	isSQL := strings.EqualFold(o.Format, "sqlite") || o.Format == "" && all.IsSQL(resolved)
	switch {
	case len(options.More) > 0:
	case isSQL && o.Query == "":
		database, err := c.session.Snapshot(ctx, resolved)
		if err != nil {
			return "", err
		}
		return infer.SQLText(ctx, database, location, o)
	case infer.IsModel(ctx, resolved, o):
		return infer.Text(ctx, c.session.Open, location, o)
	}
	data, err := c.dataAt(ctx, location, options.Input, options.Memory)
	if err != nil {
		return "", err
	}
	return data.Text(ctx)
}
