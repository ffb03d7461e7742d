// Package mongodoc connects to a MongoDB collection, and turns its documents into values and back.
package mongodoc

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/connstring"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/topology"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// Connect reaches the collection that table names or, if that is empty, the one in a path such as /shop.orders.
// The collection need not exist.
func Connect(ctx context.Context, location, table, caCert string) (*Collection, error) {
	shown := redact.Location(location)
	location, inPath := cutCollection(location)
	parsed, err := connstring.ParseAndValidate(location)
	switch {
	case err != nil && strings.Contains(location, "@") && !strings.Contains(err.Error(), "lookup "):
		// The driver's message may quote a part of the password.
		return nil, graph.Usagef("the MongoDB URL is not valid: check its options, and percent-encode any of : / ? # [ ] @ %% in the user and password")
	case err != nil:
		return nil, graph.Usagef("%s: %w", shown, err)
	case len(parsed.UnknownOptions) > 0:
		return nil, graph.Usagef("%s: unknown option %s", shown, strings.Join(slices.Sorted(maps.Keys(parsed.UnknownOptions)), ", "))
	case parsed.Database == "":
		return nil, graph.Usagef("%s names no database: write mongodb://host/database", shown)
	case table == "" && inPath == "":
		return nil, graph.Usagef("%s: name the collection, with --table (--to-table for a target)", shown)
	case table != "" && inPath != "" && table != inPath:
		return nil, graph.Usagef("%s names the collection %s, so it can't also be %s", shown, inPath, table)
	case parsed.WNumberSet && parsed.WNumber == 0:
		return nil, graph.Usagef("%s: with w=0 the server would not say what failed", shown)
	case table == "":
		table = inPath
	}
	settings := defaults().ApplyURI(location)
	if caCert != "" {
		trusting, err := trust.Also(caCert)
		if err != nil {
			return nil, err
		}
		if settings.TLSConfig == nil {
			settings.TLSConfig = trusting
		}
		settings.TLSConfig.RootCAs = trusting.RootCAs
	}
	client, err := mongo.Connect(settings)
	if err != nil {
		return nil, graph.Usagef("%s: %w", shown, err)
	}
	c := &Collection{Collection: client.Database(parsed.Database).Collection(table)}
	if err := client.Ping(ctx, nil); err != nil {
		server := store.Server{
			Product: "MongoDB", UsualPort: 27017, Address: strings.Join(parsed.Hosts, ","), User: parsed.Username, TLS: settings.TLSConfig != nil,
			WithTLS: "add tls=true to the URL", WithoutTLS: "leave tls=true out", WithCA: "name it with --ca-cert",
		}
		failure := markPassing(err, server.Failure(ctx, causeOf(err), loginCure(err, parsed)))
		return nil, errors.Join(failure, c.Close())
	}
	return c, nil
}

// defaults returns the settings to which the URL is applied.
//
// The driver can miss a server's first answer, if that comes just as it begins to wait. When polling, it asks again within
// half a second. When streaming, it would wait for the next heartbeat, which comes after the time limit.
func defaults() *options.ClientOptions {
	return options.Client().
		SetAppName("graphferry").
		SetServerSelectionTimeout(10 * time.Second).
		SetServerMonitoringMode(options.ServerMonitoringModePoll)
}

// cutCollection takes the collection out of a path such as /shop.orders. No database has a dot in its name.
func cutCollection(location string) (rest, collection string) {
	address, query, hasQuery := strings.Cut(location, "?")
	slash := strings.LastIndex(address, "/")
	database, collection, found := strings.Cut(address[slash+1:], ".")
	if !found || strings.Count(address, "/") != 3 || strings.Contains(address[slash:], "@") {
		return location, ""
	}
	rest = address[:slash+1] + database
	if hasQuery {
		rest += "?" + query
	}
	return rest, collection
}

// causeOf returns why no server could be reached, which the driver buries in a description of all that it knows.
func causeOf(err error) error {
	none, ok := errors.AsType[topology.ServerSelectionError](err)
	if ok {
		for _, server := range none.Desc.Servers {
			if server.LastError != nil {
				return server.LastError
			}
		}
	}
	return err
}

func loginCure(err error, parsed *connstring.ConnString) string {
	switch {
	case !strings.Contains(err.Error(), "AuthenticationFailed"):
		return ""
	case parsed.AuthSource == parsed.Database:
		return store.CheckLogin + "; a user of the admin database needs ?authSource=admin"
	}
	return store.CheckLogin
}
