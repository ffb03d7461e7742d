// Package fallback turns vectors into lists and UUIDs into text, for a database that can't store them.
package fallback

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// mostWarnings bounds the warnings, since names may come from the data.
const mostWarnings = 100

// Converter converts values for one database. It is safe for concurrent use, and a nil one changes nothing.
type Converter struct {
	server string
	stores abilities
	warn   func(string)

	mu     sync.Mutex
	warned map[string]bool
}

type abilities struct{ vectors, uuids bool }

// abilitiesOf goes by the protocol that carries the values, and by the store's format, such as block-block-1.1. To try
// would be surer, but only a commit is refused.
func abilitiesOf(protocol neo4jversion.Version, store string) abilities {
	holds := !strings.HasPrefix(store, "record")
	return abilities{vectors: holds && !protocol.Before(6, 0), uuids: holds && !protocol.Before(6, 1)}
}

// For returns the converter for a database. It writes nothing, and asks only a server after 5.26.
func For(ctx context.Context, db *bolt.DB, warn func(string)) (*Converter, error) {
	c := &Converter{server: "Neo4j " + db.Version(), warn: warn, warned: map[string]bool{}}
	if neo4jversion.Of(db.Version()).Before(5, 27) {
		return c, nil
	}
	err := retry.Do(ctx, retry.Default, func() (err error) {
		c.stores, err = ask(ctx, db)
		if boltfault.MayPass(err) {
			return retry.Again(err, 0)
		}
		return err
	})
	if boltfault.Code(err) != "" && !boltfault.MayPass(err) {
		c.stores = abilities{vectors: true, uuids: true} // A server that won't say can still refuse such a value itself.
		return c, nil
	}
	return c, err
}

// ask does not commit, so that the system database's bookmark does not take the place of this one's.
func ask(ctx context.Context, db *bolt.DB) (abilities, error) {
	session := db.Session(ctx, neo4j.AccessModeRead)
	defer session.Close(ctx)
	tx, err := session.BeginTransaction(ctx)
	if err != nil {
		return abilities{}, err
	}
	address := db.String()
	name := address[strings.LastIndex(address, "/")+1:]
	result, err := tx.Run(ctx, "SHOW DATABASES YIELD name, store WHERE name = $name AND store IS NOT NULL RETURN store", map[string]any{"name": name})
	if err != nil {
		return abilities{}, err
	}
	var store string
	if result.Next(ctx) {
		store, _ = result.Record().Values[0].(string)
	}
	summary, err := result.Consume(ctx)
	if err != nil {
		return abilities{}, err
	}
	return abilitiesOf(neo4jversion.Version(summary.Server().ProtocolVersion()), store), nil
}

// Converts reports whether values of a kind have to change.
func (c *Converter) Converts(kind graph.Kind) bool {
	return c != nil && (kind == graph.KindVector && !c.stores.vectors || kind == graph.KindUUID && !c.stores.uuids)
}

// Value returns a named value as the database can store it, and warns once for each name that changes. It does not
// change the lists and maps that it is given.
func (c *Converter) Value(name string, value any) any {
	if !c.changes(value) {
		return value
	}
	switch v := value.(type) {
	case graph.Vector:
		c.Warn(name, graph.KindVector)
		return v.List()
	case graph.UUID:
		c.Warn(name, graph.KindUUID)
		return v.String()
	case []any:
		list := make([]any, len(v))
		for i, item := range v {
			list[i] = c.Value(name, item)
		}
		return list
	}
	return c.Map(value.(map[string]any))
}

// Map is [Converter.Value] for each of a map's fields.
func (c *Converter) Map(fields map[string]any) map[string]any {
	if !c.changes(fields) {
		return fields
	}
	converted := maps.Clone(fields)
	for name, field := range fields {
		converted[name] = c.Value(name, field)
	}
	return converted
}

func (c *Converter) changes(value any) bool {
	switch v := value.(type) {
	case graph.Vector, graph.UUID:
		return c.Converts(graph.KindOf(v))
	case []any:
		return slices.ContainsFunc(v, c.changes)
	case map[string]any:
		for _, field := range v {
			if c.changes(field) {
				return true
			}
		}
	}
	return false
}

// Warn says, once, that the values of a kind under a name are converted.
func (c *Converter) Warn(name string, kind graph.Kind) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := kind.String() + " " + name
	if c.warned[key] || len(c.warned) >= mostWarnings {
		return
	}
	c.warned[key] = true
	change := fmt.Sprintf("the vectors in %s become lists of numbers", name)
	if kind == graph.KindUUID {
		change = fmt.Sprintf("the UUIDs in %s become text", name)
	}
	c.warn(fmt.Sprintf("%s, because this %s can't store them; that takes a recent Aura or Enterprise Edition, with the block format", change, c.server))
}
