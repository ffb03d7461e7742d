package neo4j

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/usage/exclusion"
)

// filter narrows a scan. Its zero value lets all pass.
type filter struct{ labels, types []string }

// anyOf returns the part of a pattern that demands one of the names, and nothing if there are none.
func anyOf(names []string) string {
	var quoted []string
	for _, name := range names {
		quoted = append(quoted, cypher.Name(name))
	}
	return strings.TrimSuffix(":"+strings.Join(quoted, "|"), ":")
}

// scanned returns the clause that finds the nodes n by their labels.
func (f filter) scanned() string {
	var tests []string
	for _, label := range f.labels {
		tests = append(tests, "n:"+cypher.Name(label))
	}
	return strings.TrimSuffix("MATCH (n) WHERE "+strings.Join(tests, " OR "), " WHERE ")
}

// labelled returns a condition on a node's labels, in a form that can't tempt the planner into a label scan.
func (f filter) labelled(variable string) string {
	if len(f.labels) == 0 {
		return "true"
	}
	return fmt.Sprintf("any(label IN labels(%s) WHERE label IN %s)", variable, cypher.Literal(boltvalue.List(f.labels)))
}

// seek finds nodes in the order of their ids. Only id(), though deprecated, lets a client ask for a range of nodes.
const seek = "UNWIND ids AS i MATCH (n) WHERE id(n) = i"

// nodeStep reads nodes. Like all statements of a graph reader, it keeps to the Cypher that 4.4 shares with later releases.
func nodeStep(f filter) *scanStep {
	condition := f.labelled("n")
	if len(f.labels) == 0 && len(f.types) > 0 {
		condition = "EXISTS { (n)-[" + anyOf(f.types) + "]-() }"
	}
	return &scanStep{
		collected: "UNWIND $chunks AS chunk CALL { WITH chunk WITH chunk AS ids " + seek + " AND " + condition +
			" RETURN collect(n) AS nodes } RETURN nodes, chunk[0]",
		decode: decodeNodes,
	}
}

// relationshipStep reads relationships from their start nodes. That costs the server less than a seek by their own
// ids, and does not depend on those being dense. Columns cost the client less than a list for each.
func relationshipStep(f filter) *scanStep {
	// A relationship that is deleted meanwhile has no properties and no type. The type is read last, so that it tells.
	const withMap = "WITH i, r, m, properties(r) AS map "
	match := fmt.Sprintf("%s AND %s MATCH (n)-[r%s]->(m) WHERE %s", seek, f.labelled("n"), anyOf(f.types), f.labelled("m"))
	return &scanStep{
		collected: "UNWIND $chunks AS chunk CALL { WITH chunk WITH chunk AS ids " + match + " WITH i, r, m LIMIT $limit " + withMap +
			"RETURN collect(i) AS starts, collect(id(m)) AS ends, collect(type(r)) AS types, collect(map) AS maps } " +
			"RETURN starts, ends, types, maps, chunk[0]",
		oneByOne: "WITH $ids AS ids " + match + " " + withMap + "RETURN [i], [id(m)], [type(r)], [map], id(r)",
		decode:   decodeRelationships,
	}
}

// origin is the database that elements come from.
type origin struct {
	name        string
	dispensable []string
}

// batch is a run of elements.
type batch struct {
	elements []graph.Element
	ids      [][2]int64 // for each element, its own id or those of its ends
	size     int        // roughly, in bytes of memory
}

func newBatch(capacity int) batch {
	return batch{elements: make([]graph.Element, 0, capacity), ids: make([][2]int64, 0, capacity)}
}

// hasNodes tells a batch of nodes from one of relationships, and from an empty one.
func (b batch) hasNodes() bool {
	if len(b.elements) == 0 {
		return false
	}
	_, isNode := b.elements[0].(*graph.Node)
	return isNode
}

func (b *batch) extend(more batch) {
	b.elements = append(b.elements, more.elements...)
	b.ids = append(b.ids, more.ids...)
	b.size += more.size
}

// keep returns, in the same memory, the elements for whose indexes wanted is true.
func (b batch) keep(wanted func(i int) bool) batch {
	kept := 0
	for i := range b.elements {
		if wanted(i) {
			b.elements[kept], b.ids[kept] = b.elements[i], b.ids[i]
			kept++
		}
	}
	return batch{b.elements[:kept], b.ids[:kept], b.size}
}

func decodeNodes(source origin, values []any) (batch, error) {
	list := values[0].([]any)
	b := newBatch(len(list))
	for _, item := range list {
		if err := b.addNode(source, item.(neo4j.Node)); err != nil {
			return b, err
		}
	}
	return b, nil
}

func (b *batch) addNode(source origin, node neo4j.Node) error {
	id := node.GetId()
	text := "id=" + strconv.FormatInt(id, 10)
	size, err := source.convertProperties(node.Labels, node.Props)
	if err != nil {
		return fmt.Errorf("the node with %s, (%s): %w", text, cypher.Labels(node.Labels...), err)
	}
	b.elements = append(b.elements, &graph.Node{
		ID: text[len("id="):], Labels: node.Labels, Properties: node.Props, Origin: graph.Origin{Source: source.name, Key: text},
	})
	b.ids, b.size = append(b.ids, [2]int64{id}), b.size+size
	return nil
}

// errVanished passes: the next try does not find the relationship.
var errVanished = errors.New("relationships keep being deleted while they are read")

func decodeRelationships(source origin, values []any) (batch, error) {
	starts, ends, types, maps := values[0].([]any), values[1].([]any), values[2].([]any), values[3].([]any)
	b := newBatch(len(starts))
	if len(ends) != len(starts) || len(types) != len(starts) || len(maps) != len(starts) ||
		slices.Contains(types, nil) || slices.Contains(types, "") {
		return b, errVanished
	}
	for i := range starts {
		if err := b.addRelationship(source, starts[i].(int64), ends[i].(int64), types[i].(string), maps[i].(map[string]any)); err != nil {
			return b, err
		}
	}
	return b, nil
}

func (b *batch) addRelationship(source origin, start, end int64, kind string, properties map[string]any) error {
	size, err := source.convertProperties([]string{kind}, properties)
	if err != nil {
		return fmt.Errorf("the %s relationship from the node with id=%d to that with id=%d: %w", cypher.Name(kind), start, end, err)
	}
	// One allocation holds the origin and both ends.
	text := strconv.AppendInt(append(make([]byte, 0, 56), "from id="...), start, 10)
	startEnd := len(text)
	key := string(strconv.AppendInt(append(text, " to id="...), end, 10))
	b.elements = append(b.elements, &graph.Relationship{
		Type: kind, Start: key[len("from id="):startEnd], End: key[startEnd+len(" to id="):], Properties: properties,
		Origin: graph.Origin{Source: source.name, Key: key},
	})
	b.ids, b.size = append(b.ids, [2]int64{start, end}), b.size+size
	return nil
}

// elementOverhead is about how many bytes an element takes without its properties.
const elementOverhead = 400

// convertProperties turns the driver's values into graph values, in place, and estimates the element's size.
func (o origin) convertProperties(tokens []string, properties map[string]any) (size int, err error) {
	size = elementOverhead + 48*len(properties)
	for name, value := range properties {
		switch v := value.(type) {
		case bool, int64, float64:
			continue
		case string:
			size += len(v)
			continue
		}
		value, err := boltvalue.From(value)
		if err == nil && !graph.Storable(value) {
			// The server sends a map in place of a value that the driver's protocol lacks.
			err = fmt.Errorf("the Neo4j driver can't carry its value, which came as %.200s", graph.Text(value))
		}
		if err != nil && !exclusion.Any(o.dispensable, tokens, name) {
			return 0, fmt.Errorf("property %s: %w; export --exclude-property leaves it out", cypher.Name(name), err)
		}
		if err != nil {
			value = nil
		}
		properties[name], size = value, size+valueSize(value)
	}
	return size, nil
}

func valueSize(value any) int {
	size := 32
	switch v := value.(type) {
	case string:
		size += len(v)
	case graph.Vector:
		size += 8 * v.Len()
	case []byte:
		size += len(v)
	case []any:
		for _, item := range v {
			size += valueSize(item)
		}
	}
	return size
}
