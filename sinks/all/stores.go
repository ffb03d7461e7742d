package all

import (
	"context"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/sinks/elasticsearch"
	"github.com/graphferry/graphferry/sinks/mongodb"
)

func openStore(ctx context.Context, location string, o Options, warn func(string)) (sink, error) {
	if o.Format != "" || o.Raw || o.Overwrite {
		return nil, graph.Usagef("--to-format, --raw and --overwrite are for files; in a database, --key replaces documents")
	}
	scheme, _, _ := strings.Cut(strings.ToLower(location), "://")
	switch {
	case scheme == "mongodb" || scheme == "mongodb+srv":
		return mongodb.Open(ctx, location, mongodb.Options{Table: o.Table, Key: o.Key, Warn: warn})
	case slices.Contains(elastic.Schemes(), scheme):
		return elasticsearch.Open(ctx, location, elasticsearch.Options{Table: o.Table, Key: o.Key, Warn: warn})
	}
	return nil, graph.Usagef("rows can't be written to %s: use a file, mongodb:// or elasticsearch://; for Neo4j, see the command iterate",
		redact.Location(location))
}
