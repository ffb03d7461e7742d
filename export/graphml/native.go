package graphml

import (
	"encoding/xml"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
)

// native is graphferry's own dialect, and Gephi's. Other readers see one key for each property, of a type that all its
// values fit. What that leaves unsaid is in descriptions that they ignore.
type native struct {
	forGephi     bool
	report       *render.Reporter
	captions     *picture.Captions
	kinds        kindWatch
	warn         func(string)
	nodes, edges xmlgraph.Columns
	rules        []*graph.SchemaRule
	typedValues  int64
	json         []byte
}

// The IDs of the keys that are not properties.
const (
	captionKey     = "label"
	labelsKey      = "labels"
	edgeCaptionKey = "edgelabel"
	typeKey        = "type"
)

// Gephi takes keys with these titles for itself, igraph and NetworkX take id, and we take the columns of labels and types.
var (
	reservedOnNodes = []string{
		"label", "nodelabel", "x", "y", "z", "xpos", "ypos", "zpos", "size", "r", "g", "b", "color", "id", xmlgraph.LabelsColumn,
	}
	reservedOnEdges = []string{"label", "edgelabel", "weight", "Edge Weight", "r", "g", "b", "color", "id", xmlgraph.TypeColumn}
)

func newNative(o Options, report *render.Reporter) *native {
	return &native{
		forGephi: o.Dialect == Gephi, report: report, captions: picture.NewCaptions(o.Caption), kinds: kindWatch{note: o.Note}, warn: o.Warn,
		nodes: xmlgraph.Columns{Prefix: "n"}, edges: xmlgraph.Columns{Prefix: "e"},
	}
}

func (n *native) AppendNode(dst []byte, node *graph.Node, properties []render.Property) []byte {
	return append(n.appendOpenNode(dst, node, properties), nodeEnd...)
}

// appendOpenNode appends a node without its end tag.
func (n *native) appendOpenNode(dst []byte, node *graph.Node, properties []render.Property) []byte {
	dst = xmlgraph.AppendShown(append(openNode(dst, node), `><data key="`+captionKey+`">`...), n.captions.Of(node, properties))
	dst = append(dst, "</data>"...)
	if len(node.Labels) > 0 {
		dst = append(n.labels(openData(dst, labelsKey), node.Labels), "</data>"...)
	}
	return n.data(dst, &n.nodes, properties)
}

func (n *native) labels(dst []byte, labels []string) []byte {
	joined, exact := xmlgraph.AppendLabels(append(dst, '>'), labels)
	if exact {
		return joined
	}
	list := make([]any, len(labels))
	for i, label := range labels {
		list[i] = label
	}
	return n.appendJSON(append(n.ownType(dst, asJSON), '>'), list)
}

// AppendEdge writes the type as the caption, and as a column to filter and colour by. Gephi also gets it as an attribute
// that GraphML lacks, which it takes for the edge's kind.
func (n *native) AppendEdge(dst []byte, r *graph.Relationship, properties []render.Property) []byte {
	if n.forGephi {
		dst = append(xmlgraph.AppendShown(append(dst, ` label="`...), r.Type), '"')
	} else {
		n.kinds.see(r)
	}
	dst = xmlgraph.AppendShown(append(dst, `><data key="`+edgeCaptionKey+`">`...), r.Type)
	dst = n.text(append(dst, `</data><data key="`+typeKey+`"`...), r.Type, "")
	return n.data(append(dst, "</data>"...), &n.edges, properties)
}

func (n *native) data(dst []byte, columns *xmlgraph.Columns, properties []render.Property) []byte {
	for _, p := range properties {
		column := columns.Add(p.Name, p)
		dst = openData(dst, column.ID)
		typeName := ""
		if p.Type != column.First {
			typeName = p.Type.String()
		}
		text, isText := p.Value.(string)
		switch {
		case isText:
			dst = n.text(dst, text, typeName)
		case p.Type.List || p.Type.Kind == graph.KindPoint:
			dst = n.appendJSON(append(n.ownType(dst, typeName), '>'), p.Value)
		default:
			dst = appendScalar(append(n.ownType(dst, typeName), '>'), p.Value)
		}
		dst = append(dst, "</data>"...)
	}
	return dst
}

// ownType gives an open data tag a type, unless that is empty.
func (n *native) ownType(dst []byte, typeName string) []byte {
	if typeName == "" {
		return dst
	}
	n.typedValues++
	return appendValueID(dst, n.typedValues, typeName)
}

// appendScalar spells a subnormal float out in full. The C library calls a shorter spelling an underflow, because it
// must round it, and igraph then refuses the whole file.
func appendScalar(dst []byte, value any) []byte {
	const smallestNormal, mostDigits = 0x1p-1022, 767
	f, ok := value.(float64)
	if ok && f != 0 && math.Abs(f) < smallestNormal {
		return strconv.AppendFloat(dst, f, 'g', mostDigits, 64)
	}
	return render.AppendText(dst, value)
}

// text closes an open data tag, with any type of its own, and appends a string.
func (n *native) text(dst []byte, text, typeName string) []byte {
	plain, exact := xmlgraph.AppendEscaped(append(n.ownType(dst, typeName), '>'), text)
	if exact {
		return plain
	}
	return n.appendJSON(append(n.ownType(dst, asJSON), '>'), text)
}

func (n *native) appendJSON(dst []byte, value any) []byte {
	n.json = n.report.JSON(n.json[:0], value)
	return xmlgraph.AppendJSON(dst, n.json)
}

func (n *native) TakeRule(rule *graph.SchemaRule) {
	n.captions.TakeRule(rule)
	n.rules = append(n.rules, rule)
}

func (n *native) head(dst []byte) []byte {
	n.captions.WarnOfUnused(n.warn)
	dst = appendRootDescription(dst, n.rules)
	dst = appendTextKey(dst, captionKey, "node", "label")
	dst = appendTextKey(dst, labelsKey, "node", xmlgraph.LabelsColumn)
	dst = n.keys(dst, "node", &n.nodes, reservedOnNodes)
	dst = appendTextKey(dst, edgeCaptionKey, "edge", "label")
	dst = appendTextKey(dst, typeKey, "edge", xmlgraph.TypeColumn)
	return n.keys(dst, "edge", &n.edges, reservedOnEdges)
}

func (n *native) keys(dst []byte, domain string, columns *xmlgraph.Columns, reserved []string) []byte {
	allowed := inNameToken
	if n.forGephi {
		allowed = xmlgraph.InText
	}
	titles := columns.Titles(allowed, func(title string, column *xmlgraph.Column) bool {
		// A weight that viewers can use is left for them to take.
		usable := column.Name == "weight" && column.Weights
		return slices.Contains(reserved, title) && !usable
	})
	for i, column := range columns.All {
		dst = closeKey(openKey(dst, column.ID, domain, titles[i], column.Kind()), column, titles[i], n.report)
	}
	return dst
}

// inNameToken reports whether an XML name may hold a character, which GraphML's schema demands of attr.name.
// Past ASCII it asks package xml, whose letters are those of XML 1.0's fourth edition, as in validators.
func inNameToken(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || strings.ContainsRune("0123456789._-:", r)
	}
	_, err := xml.NewDecoder(strings.NewReader("<a" + string(r) + "/>")).RawToken()
	return err == nil
}
