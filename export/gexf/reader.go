package gexf

import (
	"io"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	*xmlgraph.Document
	declaringEdges bool
	undirected     bool
	nameAttr       string // gf:name, as this document spells it
}

// NewReader reads GEXF from r, whose name appears in messages. It streams, and leaves r open.
//
// An edge's kind is its type, and with none it is RELATED. Nodes have labels only in files that graphferry wrote; in
// others the caption becomes the property "label". What a property graph has no place for, such as colours or
// changes over time, goes to o.Warn.
func NewReader(r io.Reader, name string, o sources.Options) (graph.ElementReader, error) {
	format := &reader{}
	document, root, err := xmlgraph.Open(r, name, o, "gexf", format)
	if err != nil {
		return nil, err
	}
	format.Document = document
	for _, attr := range root.Attrs {
		if string(attr.Value) != namespace {
			continue
		}
		written, _ := root.Attr(attr.Local + ":format")
		if err := version.Check(string(written)); err != nil {
			return nil, document.Errorf("%w", err)
		}
		document.Own, format.nameAttr = true, attr.Local+":name"
		break
	}
	return document, nil
}

const (
	timeWarning   = "the times at which elements and values hold are left out"
	parentWarning = "the parents of nodes are left out"
)

func (r *reader) Start(tag *xmltoken.Token) error {
	switch r.Tag(tag) {
	case "attvalue":
		return r.value(tag)
	case "node", "edge":
		return r.item(tag)
	case "attvalues", "nodes", "edges":
		return nil
	case "graph":
		r.undirected = isUndirected(xmlgraph.Attr(tag, "defaultedgetype"))
		return nil
	case "attributes":
		class := xmlgraph.Attr(tag, "class")
		r.declaringEdges = class == "edge"
		if class == "graph" {
			return r.Leave("the graph's own attributes are left out")
		}
		return nil
	case "attribute":
		return r.attribute(tag)
	case "meta":
		return r.Skip()
	case "spells", "slices":
		return r.Leave(timeWarning)
	case "parents":
		return r.Leave(parentWarning)
	}
	switch tag.Local {
	case "color", "size", "position", "shape", "thickness":
		if r.Own {
			return r.Skip() // They follow from the labels and relationships.
		}
		return r.Leave("colours, sizes, shapes and positions are left out")
	}
	return r.Leave("<" + tag.Name + "> elements are left out")
}

func isUndirected(edgeType string) bool { return edgeType == "undirected" || edgeType == "mutual" }

func (r *reader) attribute(tag *xmltoken.Token) error {
	id := xmlgraph.Attr(tag, "id")
	field := r.NewField(id, xmlgraph.Attr(tag, "title"), xmlgraph.Attr(tag, "type"))
	name, ok := tag.Attr(r.nameAttr)
	if ok {
		parsed, _ := jsonvalue.Parse(name)
		field.Name, ok = parsed.(string)
		if !ok {
			return r.Errorf("%s is not a JSON string", r.nameAttr)
		}
	}
	if err := r.ReadDeclaration(field, nil); err != nil {
		return err
	}
	field.Role = r.Role(r.declaringEdges, id, field.Name)
	if r.declaringEdges {
		return r.Declare(&r.Edges, id, field)
	}
	return r.Declare(&r.Nodes, id, field)
}

// Role also knows our columns in a file that another tool has saved again, perhaps under other IDs.
func (r *reader) Role(onEdge bool, id, name string) xmlgraph.Role {
	if r.Own {
		name = id
	}
	switch {
	case onEdge && name == xmlgraph.TypeColumn:
		return xmlgraph.Token
	case !onEdge && name == xmlgraph.LabelsColumn:
		return xmlgraph.MarkedToken
	}
	return xmlgraph.Property
}

func (r *reader) item(tag *xmltoken.Token) error {
	item, err := r.Begin(tag)
	if err != nil {
		return err
	}
	kind, ok := tag.Attr("kind")
	if ok && item.IsEdge {
		item.Type = r.Name(kind)
	}
	direction, said := tag.Attr("type")
	if item.IsEdge && (isUndirected(string(direction)) || !said && r.undirected) {
		r.Undirected()
	}
	if r.Own {
		return nil // Its caption and its weight repeat properties.
	}
	r.warnOfTimes(tag)
	if _, ok := tag.Attr("pid"); ok {
		r.Warn(parentWarning)
	}
	caption, _ := tag.Attr("label")
	if len(caption) > 0 && string(caption) != item.Type {
		r.Set(item, "label", string(caption))
	}
	text, ok := tag.Attr("weight")
	if ok {
		weight, err := r.Value("weight", render.Type{Kind: graph.KindFloat}, text)
		r.Set(item, "weight", weight)
		return err
	}
	return nil
}

func (r *reader) value(tag *xmltoken.Token) error {
	item := r.Item()
	if item == nil {
		return r.Leave("the graph's own attributes are left out")
	}
	id, ok := tag.Attr("for")
	if !ok {
		id, _ = tag.Attr("id") // as in GEXF 1.0
	}
	field, err := r.Field(item, id)
	if err != nil {
		return err
	}
	text, ok := tag.Attr("value")
	if !ok {
		return r.Errorf("property %s has no value", field.Name)
	}
	r.warnOfTimes(tag)
	return r.Take(item, field, field.Type, text)
}

func (r *reader) warnOfTimes(tag *xmltoken.Token) {
	for _, attr := range tag.Attrs {
		switch attr.Name {
		case "start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals":
			r.Warn(timeWarning)
		}
	}
}
