package geoff

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/notice"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	scanner
	notice.Once
	// subgraph counts the boundaries so far. Names are local to a subgraph.
	subgraph, unnamed int
	begun             bool
	unclosed          bool // whether our opening comment still lacks its closing one
	ready             []graph.Element

	// Any mention of a node may add to it, so the mentions are sorted by ID and merged at the end.
	store       *spill.Space
	mentions    *spill.Sorter
	sorted      *spill.Iterator
	next        *graph.Node
	key, record []byte
}

// NewReader reads Geoff from r, whose name appears in messages, and leaves r open. Relationships come first, and nodes
// once the input has ended; until then they wait in temporary files.
//
// Unique keys, hooks and index entries tie a file to what a database already holds. They are not followed, and o.Warn
// hears of them.
func NewReader(r io.Reader, name string, o sources.Options) (graph.ElementReader, error) {
	text, err := textenc.NewReader(r, name, o)
	if err != nil {
		return nil, err
	}
	store := spill.NewSpace(64 << 20)
	return &reader{
		scanner: scanner{in: bufio.NewReaderSize(text, 64<<10), source: name, limits: o.Limits, line: 1},
		Once:    notice.Once{Source: name, Options: o},
		store:   store, mentions: store.NewSorter(),
	}, nil
}

func (r *reader) Next(ctx context.Context) (graph.Element, error) {
	for r.err == nil {
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case len(r.ready) > 0:
			element := r.ready[0]
			r.ready = r.ready[1:]
			return element, nil
		case r.sorted != nil:
			r.err = r.mergeNode()
		default:
			r.statement()
		}
	}
	return nil, r.err
}

func (r *reader) Close() error { return r.store.Close() }

func (r *reader) statement() {
	r.size, r.memory = 0, 0
	first := r.space()
	if first == end && !r.begun {
		r.fail("the file is empty: it is cut off, or was never written")
	}
	r.begun = true
	switch first {
	case '(':
		r.path()
	case '/':
		r.remark(r.comment())
	case '~':
		for r.expect("~~~~"); r.accept('~'); {
		}
		r.subgraph++
	case ':', '|':
		r.hook()
	case end:
		if r.unclosed {
			r.fail("the closing comment is missing: the file is cut off")
		}
		if r.err == nil {
			r.sorted, r.err = r.mentions.Sorted()
		}
	default:
		r.unexpected("a node such as (a)")
	}
}

func (r *reader) remark(text string) {
	written, ours := strings.CutPrefix(text, openingComment)
	if ours {
		if err := version.Check(written); err != nil {
			r.fail("%w", err)
		}
		r.unclosed = true
	} else if text == closingComment {
		r.unclosed = false
	}
}

// hook reads :Label:key:=>(node), or the older |Index {…}|=>(node).
func (r *reader) hook() {
	r.Warn("hooks and index entries are not followed: their nodes are new ones")
	var label []string
	if r.accept('|') {
		r.space()
		r.name()
		r.properties()
		r.space()
		r.expect("|")
	} else {
		for r.expect(":"); r.space() != '=' && r.err == nil; r.expect(":") {
			label = append(label, r.requiredName("a label or a key"))
			r.spend(limit.ValueCost)
			r.space()
		}
	}
	r.expect("=>")
	r.accept('?')
	r.space()
	node := r.node()
	node.Labels = append(node.Labels, label[:min(1, len(label))]...)
	r.mention(node)
}

// path reads nodes joined by relationships. A map after it belongs to each relationship, or else to its one node.
func (r *reader) path() {
	node := r.node()
	for c := r.space(); c == '-' || c == '<'; c = r.space() {
		r.mention(node)
		origin := graph.Origin{Source: r.source, Line: r.line}
		backward := r.accept('<')
		kind, properties := r.relationship()
		forward := r.accept('>')
		r.spend(limit.MapCost + limit.ValueCost*int64(len(properties)))
		if !forward && !backward && r.space() != end {
			r.fail("a relationship needs a direction: write -[:%s]->", kind)
		}
		r.space()
		other := r.node()
		if backward {
			r.ready = append(r.ready, &graph.Relationship{Type: kind, Start: other.ID, End: node.ID, Properties: maps.Clone(properties), Origin: origin})
		}
		if forward {
			r.ready = append(r.ready, &graph.Relationship{Type: kind, Start: node.ID, End: other.ID, Properties: properties, Origin: origin})
		}
		node = other
	}
	trailing := r.properties()
	// Each relationship gets a copy of that map, which must not let a short path fill the memory.
	r.spend(limit.ValueCost * int64(len(r.ready)) * int64(len(trailing)))
	if r.err != nil {
		return
	}
	if len(r.ready) == 0 {
		node.Properties = merged(node.Properties, trailing)
	}
	for _, element := range r.ready {
		relationship := element.(*graph.Relationship)
		relationship.Properties = withoutNulls(merged(relationship.Properties, trailing))
	}
	r.mention(node)
}

func (r *reader) node() *graph.Node {
	node := &graph.Node{Origin: graph.Origin{Source: r.source, Line: r.line}}
	r.expect("(")
	r.space()
	// The two forms of ID can't meet, whatever the names are.
	name := r.name()
	if name != "" {
		node.ID = strconv.Itoa(r.subgraph) + ":" + name
	} else {
		r.unnamed++
		node.ID = "#" + strconv.Itoa(r.unnamed)
	}
	for r.space() == ':' {
		r.take()
		node.Labels = append(node.Labels, r.requiredName("a label"))
		r.spend(limit.ValueCost)
		r.uniqueKey()
	}
	node.Properties = r.properties()
	r.space()
	r.expect(")")
	return node
}

// relationship reads -[name:TYPE {…}]-.
func (r *reader) relationship() (kind string, properties map[string]any) {
	r.expect("-[")
	r.space()
	r.name()
	r.space()
	r.expect(":")
	kind = r.requiredName("a relationship type")
	r.uniqueKey()
	properties = r.properties()
	r.space()
	r.expect("]-")
	return kind, properties
}

func (r *reader) uniqueKey() {
	if r.accept('!') {
		r.name()
		r.Warn("unique keys (!) are not followed: their nodes and relationships are new ones")
	}
}

// properties reads a map, if one follows. Its keys may be bare, and its nulls are kept.
func (r *reader) properties() map[string]any {
	if r.space() != '{' {
		return nil
	}
	r.take()
	properties := map[string]any{}
	set := func(name string, value any) { properties[name] = value }
	asText := func(name string) {
		r.Warn("property " + name + " is a list that Neo4j can't store, so it becomes JSON text")
	}
	for more := r.space() != '}'; more && r.err == nil; more = r.space() == ',' && r.accept(',') {
		r.space()
		name := r.requiredName("the name of a property")
		r.space()
		r.expect(":")
		r.space()
		if err := graph.Flatten(name, r.value(), set, asText); err != nil {
			r.fail("%w", err)
		}
		if len(properties) > limit.Columns(r.limits) {
			r.fail("%w", limit.ColumnsError(r.limits))
		}
	}
	r.expect("}")
	return properties
}

func merged(older, newer map[string]any) map[string]any {
	if older == nil {
		return maps.Clone(newer)
	}
	maps.Copy(older, newer)
	return older
}

func withoutNulls(properties map[string]any) map[string]any {
	maps.DeleteFunc(properties, func(_ string, value any) bool { return value == nil })
	return properties
}

func (r *reader) mention(node *graph.Node) {
	if r.err == nil {
		r.key = append(r.key[:0], node.ID...)
		r.record = codec.AppendMap(codec.AppendStrings(codec.AppendInt(r.record[:0], node.Origin.Line), node.Labels), node.Properties)
		r.err = r.mentions.Add(r.key, r.record)
	}
}

// mergeNode reads one mention, and makes the node before it ready if that is now complete.
func (r *reader) mergeNode() error {
	id, record, err := r.sorted.Next()
	if r.next != nil && (errors.Is(err, io.EOF) || err == nil && !bytes.Equal(id, r.key)) {
		slices.Sort(r.next.Labels)
		r.next.Labels, r.next.Properties = slices.Compact(r.next.Labels), withoutNulls(r.next.Properties)
		r.ready, r.next = append(r.ready, r.next), nil
		if err != nil {
			return nil // The end is met again, after that node.
		}
	}
	if err != nil {
		return err
	}
	mention := codec.Decoder(record)
	line := mention.Int()
	if r.next == nil {
		r.key = append(r.key[:0], id...)
		r.next = &graph.Node{ID: string(id), Origin: graph.Origin{Source: r.source, Line: line}}
	}
	r.next.Labels = append(r.next.Labels, mention.Texts()...)
	r.next.Properties = merged(r.next.Properties, mention.Map())
	return nil
}
