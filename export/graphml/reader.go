package graphml

import (
	"bytes"
	"io"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	*xmlgraph.Document
	// graphics holds the fields in which yFiles keeps its drawing.
	graphics map[*xmlgraph.Field]bool
	// others holds the keys of the graph, the file and ports, by ID.
	others map[string]*xmlgraph.Field
	// undirected is the default of each open graph, by the depth of its element.
	undirected map[int]bool
}

// NewReader reads GraphML from r, whose name appears in messages. It streams, and leaves r open.
//
// A node's labels are those that graphferry, APOC or TinkerPop wrote, and otherwise it has none. An edge with no type
// is RELATED. What a property graph has no place for, such as a drawing or a hyperedge, goes to o.Warn.
func NewReader(r io.Reader, name string, o sources.Options) (graph.ElementReader, error) {
	format := &reader{graphics: map[*xmlgraph.Field]bool{}, others: map[string]*xmlgraph.Field{}, undirected: map[int]bool{}}
	document, _, err := xmlgraph.Open(r, name, o, "graphml", format)
	if err != nil {
		return nil, err
	}
	format.Document = document
	return document, nil
}

func (r *reader) Start(tag *xmltoken.Token) error {
	switch r.Tag(tag) {
	case "data":
		return r.data(tag)
	case "edge":
		return r.edge(tag)
	case "node":
		return r.node(tag)
	case "key":
		return r.key(tag)
	case "graph":
		direction, _ := tag.Attr("edgedefault")
		r.undirected[r.Depth()] = string(direction) == "undirected"
		return nil
	case "desc":
		return r.description()
	case "hyperedge":
		return r.Leave("hyperedges are left out, because a relationship has two ends")
	case "port":
		return r.Leave("ports are left out; their edges join the nodes themselves")
	}
	return r.Leave("<" + tag.Name + "> elements are left out")
}

func (r *reader) node(tag *xmltoken.Token) error {
	node, err := r.Begin(tag)
	labels, labelled := tag.Attr("labels")
	if err != nil || !labelled {
		return err
	}
	if err := r.Spend(labels, ":"); err != nil {
		return err
	}
	node.Labels = xmlgraph.SplitLabels(r.Name(labels))
	return nil
}

func (r *reader) edge(tag *xmltoken.Token) error {
	edge, err := r.Begin(tag)
	if err != nil {
		return err
	}
	// In our own files the attribute is for Gephi, and the exact type is in a key.
	label, ok := tag.Attr("label")
	if ok && !r.Own {
		edge.Type = r.Name(label)
	}
	directed, said := tag.Attr("directed")
	if string(directed) == "false" || string(directed) == "0" || !said && r.undirected[r.Depth()-1] {
		r.Undirected()
	}
	return nil
}

func (r *reader) description() error {
	ofRoot := r.Depth() == 2
	text, _, err := r.Content()
	text = bytes.TrimSpace(text)
	switch {
	case err != nil:
		return err
	case ofRoot && isRootDescription(text):
		r.Own = true
		r.Ready, err = parseRootDescription(text)
		if err != nil {
			return r.Errorf("%w", err)
		}
	case len(text) > 0:
		r.Warn("descriptions (<desc>) are left out")
	}
	return nil
}

func (r *reader) data(tag *xmltoken.Token) error {
	id, _ := tag.Attr("key")
	if !r.InItem() {
		return r.graphData(string(id))
	}
	item := r.Item()
	field, err := r.Field(item, id)
	switch {
	case err != nil:
		return err
	case field.Role == xmlgraph.Shown:
		return r.Skip()
	case len(r.graphics) > 0 && r.graphics[field]:
		return r.drawing(item)
	}
	t := field.Type
	valueID, ok := tag.Attr("id")
	if ok && r.Own {
		typeName := typeInValueID(valueID)
		if typeName == asJSON {
			return r.jsonData(item, field)
		}
		t, ok = render.TypeNamed(typeName)
		if !ok {
			return r.Errorf("property %s has the unknown type %.40q", field.Name, typeName)
		}
	}
	text, markup, err := r.Content()
	if err != nil {
		return err
	}
	if markup {
		r.Warn("the XML elements inside property " + field.Name + " are left out")
		if len(bytes.TrimSpace(text)) == 0 {
			return nil
		}
	}
	return r.Take(item, field, t, text)
}

// jsonData reads a string or labels that we had to write as JSON.
func (r *reader) jsonData(item *xmlgraph.Item, field *xmlgraph.Field) error {
	text, _, err := r.Content()
	if err != nil {
		return err
	}
	value, _ := jsonvalue.Parse(text)
	if text, isText := value.(string); isText {
		return r.Take(item, field, render.Text, []byte(text))
	}
	labels, _ := value.([]any)
	for _, label := range labels {
		text, isText := label.(string)
		if isText {
			item.Labels = append(item.Labels, text)
		}
	}
	if field.Role != xmlgraph.Token || item.IsEdge || len(labels) == 0 || len(item.Labels) != len(labels) {
		return r.Errorf("the JSON in %s is damaged", field.Name)
	}
	return nil
}

func (r *reader) graphData(id string) error {
	text, markup, err := r.Content()
	field := r.others[id]
	if field != nil {
		id = field.Name
	}
	if !r.graphics[field] && (markup || len(bytes.TrimSpace(text)) > 0) {
		r.Warn("the graph's own attribute " + id + " is left out")
	}
	return err
}

// drawing reads what yEd or yFiles drew, and keeps the text of its first label as the property "label".
func (r *reader) drawing(item *xmlgraph.Item) error {
	r.Warn("of the yFiles drawing, each first label becomes the property label; shapes, colours, positions and further labels are left out")
	found := item.Properties["label"] != nil
	for depth := r.Depth(); r.Depth() >= depth; {
		tag, err := r.Decoder.Next()
		if err != nil {
			return err
		}
		if found || tag.Kind != xmltoken.Start {
			continue
		}
		var text []byte
		switch tag.Local {
		case "Label":
			text, _ = tag.Attr("Text")
		case "NodeLabel", "EdgeLabel", "Label.Text":
			text, _, err = r.Content()
			if err != nil {
				return err
			}
		}
		label := strings.TrimSpace(string(text))
		if label != "" {
			r.Set(item, "label", label)
			found = true
		}
	}
	return nil
}
