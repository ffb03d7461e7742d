package mongodoc

import (
	"context"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// NamesCollection reports whether a URL names a collection, as /shop.orders does, and not a whole database.
func NamesCollection(location string) bool {
	_, collection := cutCollection(location)
	return collection != ""
}

// WithoutCollection returns a URL that names only the database.
func WithoutCollection(location string) string {
	rest, _ := cutCollection(location)
	return rest
}

// Collections returns the sorted names of a database's collections, and apart from them its views.
func Collections(ctx context.Context, location, caCert string) (collections, views []string, err error) {
	c, err := Connect(ctx, location, "$cmd", caCert)
	if err != nil {
		return nil, nil, err
	}
	defer c.Close()
	return c.Siblings(ctx)
}

// Siblings is [Collections] for the collection's database.
func (c *Collection) Siblings(ctx context.Context) (collections, views []string, err error) {
	found, err := c.Database().ListCollectionSpecifications(ctx, bson.D{}, namesOnly())
	for _, spec := range found {
		switch {
		case strings.HasPrefix(spec.Name, "system."):
		case spec.Type == "view":
			views = append(views, spec.Name)
		default:
			collections = append(collections, spec.Name)
		}
	}
	slices.Sort(collections)
	slices.Sort(views)
	return collections, views, c.Explain(err)
}
