package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j/dbtype"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// settledRows is a whole result, read before anything is written.
type settledRows struct {
	space   *spill.Space
	reader  *spill.SpoolReader
	columns []string
}

func (s *settledRows) next() (graph.Row, error) {
	record, err := s.reader.Next()
	if err != nil {
		return graph.Row{}, err
	}
	d := codec.Decoder(record)
	row, failure := d.Row(), d.Text()
	row.Columns = s.columns
	if failure != "" {
		return graph.Row{}, &graph.RowError{Row: row, Err: errors.New(failure)}
	}
	return row, nil
}

// Variables readies the rows for a statement on target, in which each column is a variable. It reads the whole result
// first, so that the query never sees that statement's writes.
//
// If target is the same database, nodes and relationships become their element ids, and the shapes say for each column
// where those are: "node", "relationship", a list of one shape, a map of shapes, or nil. Otherwise they become their
// properties. Rows of bookkeeping nodes are left out.
func (r *rowReader) Variables(ctx context.Context, target *bolt.DB) (shapes map[string]any, err error) {
	same, err := sameDatabase(ctx, r.db, target)
	if err != nil {
		return nil, err
	}
	var fingerprinter *idguard.Fingerprinter
	if same {
		rules, _, _ := neo4jschema.Read(ctx, r.db) // Without the keys, any change makes an element doubtful.
		fingerprinter = idguard.NewFingerprinter(rules)
	}
	err = r.retrying(ctx, func() (err error) {
		shapes, err = r.settle(ctx, fingerprinter)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.disconnect()
	// Under another address, target may be a copy of the database, in which the hold keeps no id.
	if r.references == nil || r.db.String() != target.String() {
		r.hold.Close()
	}
	return shapes, nil
}

// settle reads the whole result. With a fingerprinter, nodes and relationships become references.
func (r *rowReader) settle(ctx context.Context, fingerprinter *idguard.Fingerprinter) (shapes map[string]any, err error) {
	if r.settled != nil {
		_ = r.settled.space.Close() // It holds the rows of a try that failed.
	}
	r.settled = &settledRows{space: spill.NewSpace(32 << 20), columns: r.columns}
	spool := r.settled.space.NewSpool()
	var known *references
	if fingerprinter != nil {
		known = &references{fingerprinter: fingerprinter, fingerprints: r.settled.space.NewTable()}
	}
	shapes = map[string]any{}
	for _, column := range r.columns {
		shapes[column] = nil
	}
	var record []byte
	for kept := int64(0); r.options.Limit <= 0 || kept < r.options.Skip+r.options.Limit; {
		row, err := r.nextRaw(ctx)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(r.result.Record().Values, isBookkeeping) {
			continue
		}
		if err := known.remember(r.result.Record().Values); err != nil {
			return nil, err
		}
		for column, value := range row.Values {
			row.Values[column], shapes[column], err = refer(value, shapes[column], known != nil)
			if err != nil {
				return nil, graph.Usagef("column %s %w", column, err)
			}
		}
		failure := ""
		if _, err := convertRow(row); err != nil {
			failure = errors.Unwrap(err).Error()
		}
		record = codec.AppendString(codec.AppendRow(record[:0], row), failure)
		if _, err := spool.Append(record); err != nil {
			return nil, err
		}
		kept++
	}
	r.settled.reader = spool.Reader()
	for column, shape := range shapes {
		shapes[column] = onlyReferences(shape)
	}
	if onlyReferences(shapes) != nil {
		known.shapes, r.references = shapes, known
	}
	return shapes, nil
}

func isBookkeeping(value any) bool {
	node, ok := value.(dbtype.Node)
	return ok && slices.Contains(node.Labels, cypher.BookkeepingLabel)
}

func sameDatabase(ctx context.Context, a, b *bolt.DB) (bool, error) {
	if a.String() == b.String() {
		return true, nil
	}
	var ids [2]any
	for i, db := range []*bolt.DB{a, b} {
		rows, err := db.Read(ctx, "CALL db.info() YIELD id", nil)
		if boltfault.Code(err) == boltfault.Forbidden {
			return false, fmt.Errorf("can't identify %s: %w; have an administrator run GRANT EXECUTE PROCEDURE db.info ON DBMS TO role", db, err)
		}
		if err != nil || len(rows) != 1 {
			return false, fmt.Errorf("can't identify %s: %w", db, err)
		}
		ids[i] = rows[0]["id"]
	}
	return ids[0] == ids[1], nil
}

// plain is the shape of a place that holds values other than nodes and relationships.
const plain = "value"

var errMixed = errors.New("mixes nodes, relationships or other values in one place, so they can't be found again: return them in columns of their own")

// refer replaces the nodes and relationships in a value, and widens the shape of the values before it by its own.
func refer(value, shape any, byID bool) (any, any, error) {
	var own any
	switch v := value.(type) {
	case nil:
		return nil, shape, nil
	case dbtype.Path:
		return nil, nil, errors.New("holds a path, which can't be found again: return nodes(p) or relationships(p)")
	case dbtype.Node:
		value, own = any(v.Props), plain
		if byID {
			value, own = v.ElementId, nodeShape
		}
	case dbtype.Relationship:
		value, own = any(v.Props), plain
		if byID {
			value, own = v.ElementId, relationshipShape
		}
	case []any:
		items, isList := shape.([]any)
		if !isList {
			items = []any{nil}
		}
		for i := range v {
			var err error
			v[i], items[0], err = refer(v[i], items[0], byID)
			if err != nil {
				return nil, nil, err
			}
		}
		own = items
		if isList {
			return value, own, nil
		}
	case map[string]any:
		fields, isMap := shape.(map[string]any)
		if !isMap {
			fields = map[string]any{}
		}
		for name := range v {
			var err error
			v[name], fields[name], err = refer(v[name], fields[name], byID)
			if err != nil {
				return nil, nil, err
			}
		}
		own = fields
		if isMap {
			return value, own, nil
		}
	default:
		own = plain
	}
	name, _ := own.(string)
	switch {
	case shape == nil || shape == any(name):
		return value, own, nil
	case onlyReferences(shape) == nil && onlyReferences(own) == nil:
		return value, plain, nil
	}
	return nil, nil, errMixed
}

// onlyReferences drops the parts of a shape that hold no node or relationship.
func onlyReferences(shape any) any {
	switch s := shape.(type) {
	case string:
		if s != plain {
			return s
		}
	case []any:
		item := onlyReferences(s[0])
		if item != nil {
			return []any{item}
		}
	case map[string]any:
		fields := map[string]any{}
		for name, field := range s {
			field = onlyReferences(field)
			if field != nil {
				fields[name] = field
			}
		}
		if len(fields) > 0 {
			return fields
		}
	}
	return nil
}
