package xml

import (
	"strings"

	"github.com/antchfx/xpath"

	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
)

// node is an element, a run of text, or the document above the outermost element.
type node struct {
	name, local string // empty unless it is an element
	text        string
	attrs       []attribute
	line        int64
	// order is the node's place in the document.
	order int
	// rowCost is about how much memory an element takes as a row, with all that lies in it.
	rowCost int64

	parent, first, last, previous, next *node
}

type attribute struct{ name, local, value string }

// The memory that a node and an attribute take in a tree.
const nodeCost, attributeCost = 136, 48

// tree hands out nodes in blocks, and uses the last block again for the next record.
type tree struct {
	block []node
	attrs []attribute
	nodes int
}

// reset begins a new tree and returns its document node.
func (t *tree) reset() *node {
	t.block, t.attrs, t.nodes = t.block[:0], t.attrs[:0], 0
	return t.add(nil, node{})
}

func (t *tree) add(parent *node, content node) *node {
	if len(t.block) == cap(t.block) {
		t.block = make([]node, 0, 256)
	}
	t.block = append(t.block, content)
	n := &t.block[len(t.block)-1]
	n.parent, n.order = parent, t.nodes
	t.nodes++
	if parent == nil {
		return n
	}
	if parent.first == nil {
		parent.first = n
	} else {
		parent.last.next, n.previous = n, parent.last
	}
	parent.last = n
	return n
}

func (t *tree) addElement(parent *node, token *xmltoken.Token, line int64) *node {
	if len(t.attrs)+len(token.Attrs) > cap(t.attrs) {
		t.attrs = make([]attribute, 0, max(256, len(token.Attrs)))
	}
	first := len(t.attrs)
	for _, attr := range token.Attrs {
		t.attrs = append(t.attrs, attribute{attr.Name, attr.Local, string(attr.Value)})
	}
	return t.add(parent, node{name: token.Name, local: token.Local, attrs: t.attrs[first:], line: line})
}

func (t *tree) addText(parent *node, text []byte) {
	t.add(parent, node{text: string(text), line: parent.line})
}

func (n *node) writeText(to *strings.Builder) {
	to.WriteString(n.text)
	for child := n.first; child != nil; child = child.next {
		child.writeText(to)
	}
}

// navigator lets XPath walk a tree. It stands on a node, or on its attribute with the number attr, from 1.
type navigator struct {
	*node
	attr int
}

func (v *navigator) NodeType() xpath.NodeType {
	switch {
	case v.attr > 0:
		return xpath.AttributeNode
	case v.parent == nil:
		return xpath.RootNode
	case v.name == "":
		return xpath.TextNode
	}
	return xpath.ElementNode
}

func (v *navigator) names() (name, local string) {
	if v.attr > 0 {
		return v.attrs[v.attr-1].name, v.attrs[v.attr-1].local
	}
	return v.name, v.local
}

func (v *navigator) LocalName() string {
	_, local := v.names()
	return local
}

func (v *navigator) Prefix() string {
	name, local := v.names()
	return strings.TrimSuffix(strings.TrimSuffix(name, local), ":")
}

func (v *navigator) Value() string {
	if v.attr > 0 {
		return v.attrs[v.attr-1].value
	}
	var text strings.Builder
	v.writeText(&text)
	return text.String()
}

func (v *navigator) Copy() xpath.NodeNavigator { return new(*v) }

func (v *navigator) MoveToRoot() {
	for v.attr = 0; v.parent != nil; {
		v.node = v.parent
	}
}

func (v *navigator) MoveToParent() bool {
	if v.attr > 0 {
		v.attr = 0
		return true
	}
	return v.move(v.parent)
}

func (v *navigator) MoveToNextAttribute() bool {
	if v.attr == len(v.attrs) {
		return false
	}
	v.attr++
	return true
}

func (v *navigator) MoveToChild() bool    { return v.move(v.first) }
func (v *navigator) MoveToFirst() bool    { return v.previous != nil && v.move(v.parent.first) }
func (v *navigator) MoveToNext() bool     { return v.move(v.next) }
func (v *navigator) MoveToPrevious() bool { return v.move(v.previous) }

func (v *navigator) MoveTo(other xpath.NodeNavigator) bool {
	place, ok := other.(*navigator)
	if ok {
		*v = *place
	}
	return ok
}

func (v *navigator) move(to *node) bool {
	if v.attr > 0 || to == nil {
		return false
	}
	v.node = to
	return true
}
