package xml

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/antchfx/xpath"
)

// The library takes quadratic time for |, and for position() and last(), for which it counts a node's siblings anew
// each time, even where XPath means the nodes that a group or an earlier predicate has left. So in an expression that
// has any of them, the paths and the positions are found here, and the library only computes with the results.

// expression is a whole XPath, or a predicate.
type expression struct {
	text     string
	compiled *xpath.Expr
	// operands are the parts that are found here. The compiled expression reaches them through an operandView.
	operands []operand
}

// focus is the node that an expression is evaluated on, with the values of position() and last().
type focus struct {
	place          navigator
	position, last int
}

type operand func(focus) []navigator

// The parts of XPath's grammar, as they look in an outline. The library has checked the letters of names.
const (
	nameSyntax  = `[A-Za-z_[:^ascii:]][\w.[:^ascii:]-]*`
	testSyntax  = `(?:` + nameSyntax + `\s*::\s*|@\s*)?(?:\*|` + nameSyntax + `(?::\*|:` + nameSyntax + `)?(?:\s*\( *\))?)`
	stepSyntax  = `(?:` + testSyntax + `|\.\.?|\( *\))(?:\s*\[ *\])*`
	pathSyntax  = `(?:(?://?\s*)?` + stepSyntax + `(?:\s*//?\s*` + stepSyntax + `)*|/)`
	unionSyntax = pathSyntax + `(?:\s*\|\s*` + pathSyntax + `)*`
)

var (
	needsWalk    = regexp.MustCompile(`\||\b(position|last)\s*\(\s*\)`)
	unionOutline = regexp.MustCompile(`^\s*` + unionSyntax + `\s*$`)
	groupOutline = regexp.MustCompile(`^\( *\)$`)
	// callOutline matches a call of a function, and a group, whose name is empty.
	callOutline = regexp.MustCompile(`^(` + nameSyntax + `)?\s*\(( *)\)$`)
	// termOutline matches a text, a number or (as its group) any other operand, with the operator that follows.
	termOutline = regexp.MustCompile(`^[\s-]*(?:['"]|\.?\d[\d.]*|(` + unionSyntax + `))\s*(?:and|or|div|mod|[!<>]=|[=<>+*,-]|$)`)
)

// compilePlain leaves all of an expression to the library.
func compilePlain(text string) (*expression, error) {
	compiled, err := xpath.Compile(text)
	return &expression{text: text, compiled: compiled}, err
}

func compileExpression(text string) (*expression, error) {
	if !needsWalk.MatchString(text) {
		return compilePlain(text)
	}
	e := &expression{text: text}
	rewritten, ok := e.rewrite(text)
	if !ok {
		return compilePlain(text)
	}
	var err error
	e.compiled, err = xpath.Compile(rewritten)
	return e, err
}

// rewrite makes an operand of each path and position in a text, and returns the text with references in their places.
func (e *expression) rewrite(text string) (rewritten string, ok bool) {
	shape := outline(text)
	for strings.TrimSpace(shape) != "" {
		at := termOutline.FindStringSubmatchIndex(shape)
		if at == nil {
			return "", false
		}
		end, from, to := at[1], at[2], at[3]
		term := text[:end]
		if from >= 0 {
			replacement, ok := e.rewriteOperand(text[from:to])
			if !ok {
				return "", false
			}
			term = text[:from] + " " + replacement + " " + text[to:end]
		}
		rewritten += term
		text, shape = text[end:], shape[end:]
	}
	return rewritten, true
}

func (e *expression) rewriteOperand(text string) (rewritten string, ok bool) {
	call := callOutline.FindStringSubmatch(outline(text))
	if call == nil || isNodeTest(call[1]) {
		paths, err := compileUnion(text)
		return e.refer(func(f focus) []navigator { return paths.pick(f.place) }), err == nil
	}
	switch call[1] {
	case "position":
		return e.referToNumber(func(f focus) int { return f.position }), true
	case "last":
		return e.referToNumber(func(f focus) int { return f.last }), true
	}
	start := len(text) - len(call[2]) - len(")")
	arguments, ok := e.rewrite(text[start : len(text)-1])
	return text[:start] + arguments + ")", ok
}

func isNodeTest(name string) bool {
	return name == "node" || name == "text" || name == "comment" || name == "processing-instruction"
}

// refer adds an operand, and returns the path that leads to its nodes in an operandView.
func (e *expression) refer(o operand) string {
	e.operands = append(e.operands, o)
	return "/" + operandName(len(e.operands)-1) + "/node()"
}

func (e *expression) referToNumber(number func(focus) int) string {
	asText := func(f focus) []navigator {
		return []navigator{{node: &node{text: strconv.Itoa(number(f))}}}
	}
	return "number(" + e.refer(asText) + ")"
}

func (e *expression) evaluate(f focus) any {
	if e.operands == nil {
		return e.compiled.Evaluate(f.place.Copy())
	}
	return e.compiled.Evaluate(&operandView{navigator: f.place, focus: f, operands: e.operands})
}

// find returns the places that the expression leads to, or the value that it gives instead.
func (e *expression) find(f focus) (places []navigator, value any) {
	switch result := e.evaluate(f).(type) {
	case *xpath.NodeIterator:
		for result.MoveNext() {
			places = append(places, placeOf(result.Current()))
		}
		return places, nil
	case int:
		return nil, float64(result)
	default:
		return nil, result
	}
}

func (e *expression) pick(from navigator) []navigator {
	places, _ := e.find(focus{from, 1, 1})
	return places
}

// filter returns the candidates that a predicate is true of, or whose position it gives.
func (e *expression) filter(candidates []navigator) (kept []navigator) {
	for i, candidate := range candidates {
		if e.holds(focus{candidate, i + 1, len(candidates)}) {
			kept = append(kept, candidate)
		}
	}
	return kept
}

func (e *expression) holds(f focus) bool {
	switch result := e.evaluate(f).(type) {
	case *xpath.NodeIterator:
		return result.MoveNext()
	case float64:
		return result == float64(f.position)
	case int:
		return result == f.position
	case string:
		return result != ""
	default:
		return result == true
	}
}

// outline returns a text with spaces in place of all that lies within brackets or follows an opening quote.
func outline(text string) string {
	blanked, depth, quote := []byte(text), 0, byte(0)
	for i, c := range []byte(text) {
		hidden := depth > 0 || quote != 0
		switch {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
			hidden = depth > 0
		}
		if hidden {
			blanked[i] = ' '
		}
	}
	return string(blanked)
}

// split cuts a text at a sign, where that is outside brackets and quotes.
func split(text, sign string) (parts []string) {
	start := 0
	for shape := range strings.SplitSeq(outline(text), sign) {
		parts = append(parts, text[start:start+len(shape)])
		start += len(shape) + len(sign)
	}
	return parts
}
