package graphml

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
)

// foreign is the dialect of APOC or of TinkerPop. Both find a key by its ID, so a property has one key for each type
// of its values, and no name is reserved.
type foreign struct {
	apoc               bool
	labelsKey, typeKey string
	report             *render.Reporter
	nodes, edges       xmlgraph.Columns
}

// The keys in which the others keep labels and types. APOC's key for labels is ours.
const (
	apocTypeKey       = "label"
	apocEchoKey       = "TYPE" // in its export for Gephi
	tinkerPopLabelKey = "labelV"
	tinkerPopTypeKey  = "labelE"
)

func newForeign(dialect Dialect, report *render.Reporter) *foreign {
	f := &foreign{
		labelsKey: tinkerPopLabelKey, typeKey: tinkerPopTypeKey, report: report,
		nodes: xmlgraph.Columns{Prefix: "n"}, edges: xmlgraph.Columns{Prefix: "e"},
	}
	if dialect == APOC {
		f.apoc, f.labelsKey, f.typeKey = true, labelsKey, apocTypeKey
	}
	return f
}

func (f *foreign) AppendNode(dst []byte, node *graph.Node, properties []render.Property) []byte {
	return append(f.data(f.labels(openNode(dst, node), node), &f.nodes, properties), "</node>\n"...)
}

// labels closes a node's start tag, and writes its labels.
func (f *foreign) labels(dst []byte, node *graph.Node) []byte {
	if len(node.Labels) == 0 {
		return append(dst, '>')
	}
	labels := xmlgraph.LossyLabels(nil, node.Labels, f.report)
	if f.apoc {
		if slices.ContainsFunc(node.Labels, func(label string) bool { return label != strings.TrimSpace(label) }) {
			f.report.Lose("APOC will trim the spaces around a label")
		}
		return f.token(dst, "labels", f.labelsKey, labels)
	}
	if len(node.Labels) > 1 {
		f.report.Lose("TinkerPop has one label a vertex, so several are joined with colons")
	}
	return f.token(dst, "", f.labelsKey, labels[1:])
}

func (f *foreign) AppendEdge(dst []byte, r *graph.Relationship, properties []render.Property) []byte {
	escaped := xmlgraph.LossyType(nil, r.Type, f.report)
	return f.data(f.token(dst, "label", f.typeKey, escaped), &f.edges, properties)
}

// token closes the start tag and writes labels or a type as data; for APOC, also as an attribute.
func (f *foreign) token(dst []byte, attribute, key string, escaped []byte) []byte {
	if f.apoc {
		dst = append(append(append(dst, " "+attribute+`="`...), escaped...), '"')
	}
	dst = append(openData(append(dst, '>'), key), '>')
	return append(append(dst, escaped...), "</data>"...)
}

func (f *foreign) data(dst []byte, columns *xmlgraph.Columns, properties []render.Property) []byte {
	for _, p := range properties {
		asList := f.apoc && p.Type.List && render.Type{Kind: p.Type.Kind}.Plain() && render.Finite(p.Value)
		if !p.Type.Plain() && !asList {
			f.report.LoseType(p.Name, p.Type)
			p.Type = render.Text
		}
		dst = append(openData(dst, columns.Add(p.Type.String()+" "+p.Name, p).ID), '>')
		dst = append(xmlgraph.LossyValue(dst, p, f.report), "</data>"...)
	}
	return dst
}

func (f *foreign) TakeRule(rule *graph.SchemaRule) { f.report.LoseRule(rule) }

func (f *foreign) head(dst []byte) []byte {
	dst = f.keys(appendTextKey(dst, f.labelsKey, "node", f.labelsKey), "node", &f.nodes)
	return f.keys(appendTextKey(dst, f.typeKey, "edge", f.typeKey), "edge", &f.edges)
}

func (f *foreign) keys(dst []byte, domain string, columns *xmlgraph.Columns) []byte {
	for _, column := range columns.All {
		_, exact := xmlgraph.AppendEscaped(nil, column.Name)
		if !exact {
			f.report.Lose("characters that XML forbids become U+FFFD in the name of property " + column.Name)
		}
		if column.First.List {
			dst = openKey(dst, column.ID, domain, column.Name, graph.KindString)
			dst = append(dst, ` attr.list="`+xmlgraph.TypeName(column.First.Kind)+`"`...)
		} else {
			dst = openKey(dst, column.ID, domain, column.Name, column.First.Kind)
		}
		dst = append(dst, "/>\n"...)
	}
	return dst
}
