package neo4j

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/dbtype"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/spill"
)

// The shapes of the places that hold an element id.
const (
	nodeShape         = "node"
	relationshipShape = "relationship"
)

// seekByShape reads the elements with the ids in $ids.
var seekByShape = map[string]string{
	nodeShape:         "UNWIND $ids AS id MATCH (e) WHERE elementId(e) = id RETURN e",
	relationshipShape: "UNWIND $ids AS id MATCH ()-[e]->() WHERE elementId(e) = id RETURN e",
}

// references knows the elements that a result's rows name by their ids.
type references struct {
	shapes map[string]any

	mu            sync.Mutex
	fingerprinter *idguard.Fingerprinter
	fingerprints  *spill.Table
}

// Guard calls write, which runs a statement in tx for rows that [rowReader.Variables] has readied, and sees to it that
// their ids find no other elements than the query returned. After an error, tx must not commit: [idguard.ErrLost] asks
// for another try, and [idguard.ErrOther] blames a row.
func (r *rowReader) Guard(ctx context.Context, tx neo4j.ManagedTransaction, rows []graph.Row, write func() error) error {
	if r.references == nil {
		return write()
	}
	if r.hold.Lost() {
		// From here on it is tx that keeps these ids from being reused.
		if err := r.references.compare(ctx, tx, rows); err != nil {
			return err
		}
		return write()
	}
	if err := write(); err != nil {
		return err
	}
	if !r.hold.Stands(ctx) {
		return idguard.ErrLost
	}
	return nil
}

// remember keeps the fingerprints of the nodes and relationships in a value. A nil r keeps none.
func (r *references) remember(value any) error {
	if r == nil {
		return nil
	}
	var parts []any
	switch v := value.(type) {
	case dbtype.Node, dbtype.Relationship:
		key, fingerprint := r.fingerprint(v)
		_, err := r.fingerprints.Put([]byte(key), fingerprint)
		return err
	case []any:
		parts = v
	case map[string]any:
		parts = slices.Collect(maps.Values(v))
	}
	for _, part := range parts {
		if err := r.remember(part); err != nil {
			return err
		}
	}
	return nil
}

func (r *references) fingerprint(element any) (key string, fingerprint int64) {
	node, isNode := element.(dbtype.Node)
	if isNode {
		return nodeShape + " " + node.ElementId, r.fingerprinter.Node(node.Labels, readable(node.Props))
	}
	e := element.(dbtype.Relationship)
	return relationshipShape + " " + e.ElementId, r.fingerprinter.Relationship(e.Type, e.StartElementId, e.EndElementId, readable(e.Props))
}

// readable turns properties into graph values, in place. One that the driver can't carry becomes null.
func readable(properties map[string]any) map[string]any {
	for name, value := range properties {
		converted, err := boltvalue.From(value)
		if err != nil {
			converted = nil
		}
		properties[name] = converted
	}
	return properties
}

// compare fails if an id in the rows has an element that is not as it was. One that has none is null to the statement.
func (r *references) compare(ctx context.Context, tx neo4j.ManagedTransaction, rows []graph.Row) error {
	ids := map[string][]string{}
	for _, row := range rows {
		gatherIDs(ids, row.Values, r.shapes)
	}
	for _, shape := range slices.Sorted(maps.Keys(ids)) {
		result, err := tx.Run(ctx, seekByShape[shape], map[string]any{"ids": ids[shape]})
		if err != nil {
			return err
		}
		var differs error
		for result.Next(ctx) {
			if differs == nil {
				differs = r.compareOne(result.Record().Values[0])
			}
		}
		if result.Err() != nil {
			return result.Err()
		}
		if differs != nil {
			return differs
		}
	}
	return nil
}

func (r *references) compareOne(element any) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	key, now := r.fingerprint(element)
	then, _, err := r.fingerprints.Get([]byte(key))
	if err == nil && now != then {
		return fmt.Errorf("the %s has changed since the query returned it, and %w; run the query anew, with --restart", key, idguard.ErrOther)
	}
	return err
}

// gatherIDs adds the element ids in a value to the lists by their shapes.
func gatherIDs(ids map[string][]string, value, shape any) {
	switch v := value.(type) {
	case string:
		name, isReference := shape.(string)
		if isReference {
			ids[name] = append(ids[name], v)
		}
	case []any:
		items, isList := shape.([]any)
		if isList {
			for _, item := range v {
				gatherIDs(ids, item, items[0])
			}
		}
	case map[string]any:
		fields, _ := shape.(map[string]any)
		for name, field := range fields {
			gatherIDs(ids, v[name], field)
		}
	}
}
