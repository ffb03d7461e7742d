package xmlgraph

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/export/internal/notice"
	"github.com/graphferry/graphferry/export/internal/retype"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/sources"
)

// DefaultType is the type of an edge that has none.
const DefaultType = "RELATED"

// Format is what differs between the readers of the formats.
type Format interface {
	// Start deals with a start tag. It either reads up to the element's end, or leaves its content to further calls.
	Start(tag *xmltoken.Token) error
	// Role says what the field with this ID and name stands for.
	Role(onEdge bool, id, name string) Role
}

// Item is a node or an edge whose end tag is still to come.
type Item struct {
	IsEdge         bool
	ID             string
	Source, Target string
	Labels         []string
	Type           string
	Properties     map[string]any

	claims       []claim
	depth        int
	line, offset int64
	blanks       bool // whether Properties holds a nil
}

// Document is a graph.ElementReader that leaves the meaning of tags to a Format.
type Document struct {
	*xmltoken.Decoder
	notice.Once
	// Own is true if graphferry wrote the document.
	Own bool
	// Nodes and Edges are the declared attributes.
	Nodes, Edges Fields
	// Ready holds elements to hand out before reading on.
	Ready []graph.Element

	format       Format
	prefix       string // of the format's own tags, with its colon
	open         []Item
	names        map[string]string
	types        *retype.Types
	idsExplained bool
	memory       int64 // about what the lists and labels of the last item take
	err          error
}

// Open reads up to the root element, which must have the given name, and also returns its start tag.
func Open(r io.Reader, source string, o sources.Options, root string, format Format) (*Document, *xmltoken.Token, error) {
	types, err := retype.New(source, o)
	if err != nil {
		return nil, nil, err
	}
	decoder, err := xmltoken.NewDecoder(r, source, o)
	if err != nil {
		return nil, nil, err
	}
	tag, err := decoder.Next()
	if err != nil {
		return nil, nil, err
	}
	if tag.Local != root {
		return nil, nil, decoder.Errorf("the root element is <%s>, not <%s>: is this another format?", tag.Name, root)
	}
	return &Document{
		Decoder: decoder, Once: notice.Once{Source: source, Options: o}, format: format,
		prefix: strings.TrimSuffix(tag.Name, root), names: map[string]string{}, types: types,
	}, tag, nil
}

// Next implements graph.ElementReader.
func (d *Document) Next(ctx context.Context) (element graph.Element, err error) {
	for element == nil && d.err == nil {
		d.err = ctx.Err()
		if d.err == nil && len(d.Ready) > 0 {
			element, d.Ready = d.Ready[0], d.Ready[1:]
		} else if d.err == nil {
			element, d.err = d.step()
		}
	}
	return element, d.err
}

// Close implements graph.ElementReader. The input belongs to the caller.
func (d *Document) Close() error { return nil }

func (d *Document) step() (graph.Element, error) {
	token, err := d.Decoder.Next()
	if errors.Is(err, io.EOF) {
		d.types.WarnOfUnused()
	}
	if err != nil {
		return nil, err
	}
	item := d.Item()
	switch {
	case item != nil && d.Offset()-item.offset > limit.RecordSize(d.Options.Limits):
		return nil, d.Errorf("%w", limit.RecordSizeError(d.Options.Limits))
	case token.Kind == xmltoken.Start:
		return nil, d.format.Start(token)
	case token.Kind == xmltoken.End && item != nil && d.Depth() < item.depth:
		return d.end(item), nil
	}
	return nil, nil
}

// Tag returns a tag's name without its prefix, or "" for one that is not the format's own.
func (d *Document) Tag(tag *xmltoken.Token) string {
	if len(tag.Name) == len(d.prefix)+len(tag.Local) && strings.HasPrefix(tag.Name, d.prefix) {
		return tag.Local
	}
	return ""
}

// Item returns the innermost open node or edge, or nil.
func (d *Document) Item() *Item {
	if len(d.open) == 0 {
		return nil
	}
	return &d.open[len(d.open)-1]
}

// InItem reports whether the element that just started is a child of a node or an edge.
func (d *Document) InItem() bool { return len(d.open) > 0 && d.Item().depth == d.Depth()-1 }

// Attr returns the value of a tag's attribute, or "".
func Attr(tag *xmltoken.Token, name string) string {
	value, _ := tag.Attr(name)
	return string(value)
}

// Begin opens the node or edge whose start tag was just read. The item is valid until the next one begins.
func (d *Document) Begin(tag *xmltoken.Token) (*Item, error) {
	d.memory = 0
	item := Item{IsEdge: tag.Local == "edge", depth: d.Depth(), line: d.Line(), offset: d.Offset()}
	if item.IsEdge {
		source, hasSource := tag.Attr("source")
		target, hasTarget := tag.Attr("target")
		if !hasSource || !hasTarget {
			return nil, d.Errorf("an edge needs a source and a target")
		}
		item.Source, item.Target = string(source), string(target)
	} else {
		id, ok := tag.Attr("id")
		if !ok {
			return nil, d.Errorf("a node needs an id")
		}
		item.ID = string(id)
	}
	if len(d.open) > 0 {
		d.Warn("nested graphs are read as one flat graph, in which a group is a node like any other")
	}
	spare := d.open[len(d.open):cap(d.open)]
	if len(spare) > 0 {
		item.claims = spare[0].claims[:0]
	}
	d.open = append(d.open, item)
	return d.Item(), nil
}

var serialNumber = regexp.MustCompile(`^(n?\d+(::)?)+$`)

// explainID says that IDs are not stored, if the first looks like more than a serial number, or is all that its node has.
func (d *Document) explainID(node *Item) {
	if d.idsExplained || d.Own || d.Options.IDProperty != "" {
		return
	}
	d.idsExplained = true
	if !serialNumber.MatchString(node.ID) || len(node.Properties) == 0 {
		d.Options.Notef("%s: node ids such as %.40q only join edges to nodes; --id-property NAME keeps them as a property", d.Source, node.ID)
	}
}

func (d *Document) end(item *Item) graph.Element {
	d.fillDefaults(item)
	d.settleTokens(item)
	if item.blanks {
		maps.DeleteFunc(item.Properties, func(_ string, value any) bool { return value == nil })
	}
	d.open = d.open[:len(d.open)-1]
	if len(d.open) > 0 {
		d.Item().offset += d.Offset() - item.offset // A group's members don't count towards its size.
	}
	origin := graph.Origin{Source: d.Source, Line: item.line}
	if !item.IsEdge {
		d.explainID(item)
		return &graph.Node{ID: item.ID, Labels: item.Labels, Properties: item.Properties, Origin: origin}
	}
	if item.Type == "" {
		item.Type = DefaultType
	}
	return &graph.Relationship{Type: item.Type, Start: item.Source, End: item.Target, Properties: item.Properties, Origin: origin}
}

// Set gives an item a property. A nil value keeps the default away.
func (d *Document) Set(item *Item, name string, value any) {
	if item.Properties == nil {
		item.Properties = map[string]any{}
	}
	item.blanks = item.blanks || value == nil
	before := len(item.Properties)
	item.Properties[name] = value
	if len(item.Properties) == before {
		d.Warn("property " + name + " has several values on one element, and the last is kept")
	}
}

// Spend fails if splitting a text at any of the separators would take an item past the limit on its memory.
func (d *Document) Spend(text []byte, separators string) error {
	d.memory += limit.ValueCost
	for i := range len(separators) {
		d.memory += limit.ValueCost * int64(bytes.Count(text, []byte{separators[i]}))
	}
	if d.memory > limit.Memory(d.Options.Limits) {
		return d.Errorf("%w", limit.MemoryError(d.Options.Limits, "the record"))
	}
	return nil
}

// Name returns a label or a type as a string that its other uses share.
func (d *Document) Name(text []byte) string {
	name, known := d.names[string(text)]
	if !known {
		name = string(text)
		if len(d.names) < 1000 && len(name) < 200 {
			d.names[name] = name
		}
	}
	return name
}

// Leave skips the element that just started, with a warning.
func (d *Document) Leave(warning string) error {
	d.Warn(warning)
	return d.Skip()
}

// Undirected warns of an edge that has no direction.
func (d *Document) Undirected() {
	d.Warn("an undirected edge becomes one relationship, from its source to its target")
}
