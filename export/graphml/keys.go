package graphml

import (
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
)

// key reads a key's declaration.
func (r *reader) key(tag *xmltoken.Token) error {
	id, domain, typeName := xmlgraph.Attr(tag, "id"), xmlgraph.Attr(tag, "for"), xmlgraph.Attr(tag, "attr.type")
	items := xmlgraph.Attr(tag, "attr.list")
	if items != "" {
		typeName = "list" + items // as APOC declares a list
	}
	field := r.NewField(id, xmlgraph.Attr(tag, "attr.name"), typeName)
	_, drawn := tag.Attr("yfiles.type")
	_, drawnByYFiles3 := tag.Attr("y:attr.uri")
	var err error
	drawn = drawn || drawnByYFiles3
	switch {
	case drawn:
		err = r.Skip()
	case r.Own:
		err = r.ReadDeclaration(field, describeField)
	default:
		err = r.ReadDeclaration(field, nil)
	}
	if err != nil {
		return err
	}
	declare := func(fields *xmlgraph.Fields, role xmlgraph.Role) error {
		own := *field
		own.Role = role
		if drawn {
			r.graphics[&own] = true
		}
		return r.Declare(fields, id, &own)
	}
	all := domain == "" || domain == "all"
	if all || domain == "node" {
		if err := declare(&r.Nodes, r.nodeRole(id, field.Name)); err != nil {
			return err
		}
	}
	if all || domain == "edge" {
		if err := declare(&r.Edges, r.edgeRole(id, field.Name)); err != nil {
			return err
		}
	}
	if domain == "node" || domain == "edge" {
		return nil
	}
	if len(r.others) >= limit.Columns(r.Options.Limits) {
		return r.Errorf("%w", limit.ColumnsError(r.Options.Limits))
	}
	r.others[id] = field
	if drawn {
		r.graphics[field] = true
	}
	return nil
}

func (r *reader) Role(onEdge bool, id, name string) xmlgraph.Role {
	if onEdge {
		return r.edgeRole(id, name)
	}
	return r.nodeRole(id, name)
}

// nodeRole knows the keys for labels by their IDs, as APOC and TinkerPop do. NetworkX and igraph rewrite the IDs, so
// the names count too, unless a key with such an ID has settled the matter.
func (r *reader) nodeRole(id, name string) xmlgraph.Role {
	settled := r.Nodes.ByID[labelsKey] != nil || r.Nodes.ByID[tinkerPopLabelKey] != nil
	switch {
	case r.Own && (id == captionKey || isDrawingKey(id)):
		return xmlgraph.Shown
	case id == labelsKey, id == tinkerPopLabelKey, name == tinkerPopLabelKey && !settled:
		return xmlgraph.Token
	case name == xmlgraph.LabelsColumn && !settled:
		return xmlgraph.MarkedToken
	case id == apocEchoKey:
		return xmlgraph.Echo
	}
	return xmlgraph.Property
}

func (r *reader) edgeRole(id, name string) xmlgraph.Role {
	settled := r.Edges.ByID[apocTypeKey] != nil || r.Edges.ByID[tinkerPopTypeKey] != nil
	switch {
	case r.Own && id == edgeCaptionKey:
		return xmlgraph.Shown
	case r.Own && id == typeKey:
		return xmlgraph.Token
	case r.Own:
	case id == apocTypeKey, id == tinkerPopTypeKey:
		return xmlgraph.Token
	case !settled && (name == apocTypeKey || name == tinkerPopTypeKey || name == xmlgraph.TypeColumn):
		return xmlgraph.Token
	case id == edgeCaptionKey:
		return xmlgraph.Caption
	case id == apocEchoKey:
		return xmlgraph.Echo
	}
	return xmlgraph.Property
}
