package xml

import (
	"strconv"

	"github.com/antchfx/xpath"
)

// operandView hands an expression's operands to the library, which has no variables. It starts on the focus, for
// functions such as name(). Its root has an element for each operand, whose children are that operand's nodes.
type operandView struct {
	// navigator is the focus, or the operand's node that the view stands on.
	navigator
	focus    focus
	operands []operand

	level   viewLevel
	operand int
	// following are the operand's further nodes.
	following []navigator
}

type viewLevel int

const (
	onNode viewLevel = iota
	onRoot
	onOperand
)

func operandName(number int) string { return "operand" + strconv.Itoa(number) }

// placeOf returns the place in the document that the library has found.
func placeOf(found xpath.NodeNavigator) navigator {
	view, ok := found.(*operandView)
	if ok {
		return view.navigator
	}
	return *found.(*navigator)
}

func (v *operandView) NodeType() xpath.NodeType {
	switch v.level {
	case onRoot:
		return xpath.RootNode
	case onOperand:
		return xpath.ElementNode
	default:
		return v.navigator.NodeType()
	}
}

func (v *operandView) LocalName() string {
	if v.level == onOperand {
		return operandName(v.operand)
	}
	return v.navigator.LocalName()
}

func (v *operandView) Prefix() string {
	if v.level == onOperand {
		return ""
	}
	return v.navigator.Prefix()
}

func (v *operandView) Copy() xpath.NodeNavigator { return new(*v) }

func (v *operandView) MoveTo(other xpath.NodeNavigator) bool {
	view, ok := other.(*operandView)
	if ok {
		*v = *view
	}
	return ok
}

func (v *operandView) MoveToRoot() { v.level = onRoot }

func (v *operandView) MoveToChild() bool {
	if v.level == onRoot {
		v.level, v.operand = onOperand, 0
		return true
	}
	return v.level == onOperand && v.moveToFirstOf(v.operands[v.operand](v.focus))
}

func (v *operandView) MoveToNext() bool {
	if v.level == onOperand && v.operand+1 < len(v.operands) {
		v.operand++
		return true
	}
	return v.level == onNode && v.moveToFirstOf(v.following)
}

func (v *operandView) moveToFirstOf(places []navigator) bool {
	if len(places) == 0 {
		return false
	}
	v.level, v.navigator, v.following = onNode, places[0], places[1:]
	return true
}
