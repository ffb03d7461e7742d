package xml

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"github.com/antchfx/xpath"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
)

// path is an XPath. If its start tags alone tell an element, it streams and is only steps. Otherwise its one step
// leads to the root element, and the expression is evaluated on the whole document.
type path struct {
	steps      []step
	expression *expression
}

// step is /name or //name, perhaps with [@attribute] or [@attribute='value'].
type step struct {
	anyDepth               bool
	name, attribute, value string
	hasValue               bool
}

// states has the bit i set if step i is to be tried on an element's children.
type states uint64

const maxSteps = 63

var stepPattern = regexp.MustCompile(strings.ReplaceAll(
	`^(//?)(\*|NAME)(?:\[\s*@(NAME)\s*(?:=\s*('[^']*'|"[^"]*")\s*)?\])?`, "NAME", `[\pL_][\pL\pN\pM_.-]*(?::[\pL_][\pL\pN\pM_.-]*)?`))

func compilePath(text string) (*path, error) {
	root := []step{{name: "*"}}
	text = strings.TrimSpace(text)
	if text == "" || text == "/" {
		return &path{steps: root}, nil
	}
	var steps []step
	for rest := "/" + strings.TrimPrefix(text, "/"); len(steps) < maxSteps; {
		part := stepPattern.FindStringSubmatch(rest)
		if part == nil {
			break
		}
		s := step{anyDepth: part[1] == "//", name: part[2], attribute: part[3], hasValue: part[4] != ""}
		if s.hasValue {
			s.value = part[4][1 : len(part[4])-1]
		}
		steps, rest = append(steps, s), rest[len(part[0]):]
		if rest == "" {
			return &path{steps: steps}, nil
		}
	}
	whole, err := compileWhole(text)
	if err != nil {
		return nil, graph.Usagef("--path %s is not an XPath such as /catalog/book or //book[@lang='en']: %w", text, err)
	}
	return &path{steps: root, expression: whole}, nil
}

// compileWhole compiles an expression that nothing may follow.
func compileWhole(text string) (*expression, error) {
	if _, err := xpath.Compile(text); err != nil {
		return nil, err
	}
	// The library ignores whatever follows a whole expression, but not within parentheses.
	grouped := "(" + text + ")"
	_, err := xpath.Compile(grouped)
	if err != nil || !groupOutline.MatchString(outline(grouped)) {
		return nil, errors.New("there is more after its end")
	}
	return compileExpression(text)
}

// enter returns an element's states from its parent's, and whether the steps end at it.
func (p *path) enter(parent states, token *xmltoken.Token) (own states, wanted bool) {
	for ; parent != 0; parent &= parent - 1 {
		i := bits.TrailingZeros64(uint64(parent))
		if p.steps[i].anyDepth {
			own |= 1 << i
		}
		if p.steps[i].accepts(token) {
			own |= 1 << (i + 1)
		}
	}
	last := states(1) << len(p.steps)
	return own &^ last, own&last != 0
}

func (s *step) accepts(token *xmltoken.Token) bool {
	if s.name != "*" && s.name != token.Name {
		return false
	}
	if s.attribute == "" {
		return true
	}
	value, ok := token.Attr(s.attribute)
	return ok && (!s.hasValue || string(value) == s.value)
}

// evaluate returns what the expression finds, each once and in document order.
func (p *path) evaluate(document *node) (matches []match, err error) {
	defer func() {
		cause := recover()
		if cause != nil { // That is how the library reports an argument of the wrong type.
			err = fmt.Errorf("--path %s can't be evaluated: %v", p.expression.text, cause)
		}
	}()
	places, value := p.expression.find(focus{navigator{node: document}, 1, 1})
	if value != nil {
		return []match{{value: value, line: document.first.line}}, nil
	}
	for _, place := range inOrder(places) {
		switch place.NodeType() {
		case xpath.RootNode:
			matches = append(matches, match{element: document.first, line: document.first.line})
		case xpath.ElementNode:
			matches = append(matches, match{element: place.node, line: place.line})
		default:
			matches = append(matches, match{value: place.Value(), line: place.line})
		}
	}
	return matches, nil
}

// inOrder sorts places as the document has them, and leaves each once.
func inOrder(places []navigator) []navigator {
	slices.SortFunc(places, func(a, b navigator) int { return cmp.Or(a.order-b.order, a.attr-b.attr) })
	return slices.Compact(places)
}
