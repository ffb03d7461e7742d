package xml

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/antchfx/xpath"
)

// The library counts a node's siblings anew for each position() and last(), which takes quadratic time, and it counts
// the siblings even where XPath means the nodes that a group or an earlier predicate has left. So a path that uses them
// is walked here a step at a time, and the library gets each predicate with the numbers written in.

// walk is a location path.
type walk []walkStep

// walkStep picks nodes from each node that the step before it has picked, and narrows them by its predicates.
type walkStep struct {
	pick       func(from navigator) []navigator
	predicates []predicate
}

// predicate is the text between brackets, cut at its own calls of position() and last().
type predicate struct {
	pieces []string
	// isLast says for each cut which of the two it is.
	isLast []bool
}

var (
	positionCall = regexp.MustCompile(`\b(position|last)\s*\(\s*\)`)
	// stepOutline matches the outline of a step: a group or a node test, and then predicates.
	stepOutline = regexp.MustCompile(`^\s*(\( *\)|(?:[\w-]+::|@)?(?:(?:node|text)\( *\)|[\pL\pN\pM_.:*-]+))\s*((?:\[ *\]\s*)*)$`)
	brackets    = regexp.MustCompile(`\[ *\]`)
	reverseAxis = regexp.MustCompile(`^(ancestor|preceding)[\w-]*::`)
)

// outline returns a text with spaces in place of all that lies within quotes, or within the given brackets.
func outline(text, openers, closers string) string {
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
		case strings.IndexByte(openers, c) >= 0:
			depth++
		case strings.IndexByte(closers, c) >= 0:
			depth--
			hidden = depth > 0
		}
		if hidden {
			blanked[i] = ' '
		}
	}
	return string(blanked)
}

// compileWalks returns the alternatives of a union of location paths, or nil for any other expression.
func compileWalks(text string) (walks []walk) {
	parts, _ := splitUnion(text)
	for _, part := range parts {
		w := compileWalk(strings.TrimSpace(part))
		if w == nil {
			return nil
		}
		walks = append(walks, w)
	}
	return walks
}

func compileWalk(text string) (w walk) {
	for i, shape := range strings.Split(outline(text, "([", ")]"), "/") {
		source := text[:len(shape)]
		text = text[min(len(shape)+1, len(text)):]
		switch {
		case shape == "" && i == 0:
			w = append(w, walkStep{pick: pickRoot})
		case shape == "" && text == "": // The path is / alone.
		case shape == "":
			w = append(w, walkStep{pick: pickSelfAndBelow})
		default:
			s, ok := compileStep(source, shape)
			if !ok {
				return nil
			}
			w = append(w, s)
		}
	}
	return w
}

func compileStep(source, shape string) (s walkStep, ok bool) {
	at := stepOutline.FindStringSubmatchIndex(shape)
	if at == nil {
		return s, false
	}
	for _, pair := range brackets.FindAllStringIndex(shape, -1) {
		s.predicates = append(s.predicates, compilePredicate(source[pair[0]+1:pair[1]-1]))
	}
	test := source[at[2]:at[3]]
	if test[0] == '(' {
		group := compileWalks(test[1 : len(test)-1])
		s.pick = func(from navigator) []navigator { return walkAll(group, from) }
		return s, group != nil
	}
	expression, err := xpath.Compile(test)
	isReverse := reverseAxis.MatchString(test)
	s.pick = func(from navigator) []navigator {
		places, _ := find(from, expression)
		places = inOrder(places)
		if isReverse {
			slices.Reverse(places)
		}
		return places
	}
	return s, err == nil
}

func compilePredicate(text string) (p predicate) {
	from := 0
	for _, call := range positionCall.FindAllStringIndex(outline(text, "[", "]"), -1) {
		p.pieces = append(p.pieces, text[from:call[0]])
		p.isLast = append(p.isLast, text[call[0]] == 'l')
		from = call[1]
	}
	p.pieces = append(p.pieces, text[from:])
	return p
}

func pickRoot(from navigator) []navigator {
	from.MoveToRoot()
	return []navigator{from}
}

func pickSelfAndBelow(from navigator) []navigator {
	places := []navigator{from}
	for i := 0; i < len(places) && from.attr == 0; i++ {
		for child := places[i].first; child != nil; child = child.next {
			places = append(places, navigator{node: child})
		}
	}
	return places
}

// walkAll returns the places that any of the walks leads to, in document order.
func walkAll(walks []walk, start navigator) (found []navigator) {
	for _, w := range walks {
		places := []navigator{start}
		for _, s := range w {
			places = s.take(places)
		}
		found = append(found, places...)
	}
	return inOrder(found)
}

func (s walkStep) take(from []navigator) (places []navigator) {
	for _, place := range from {
		picked := s.pick(place)
		for _, p := range s.predicates {
			picked = p.filter(picked)
		}
		places = append(places, picked...)
	}
	return inOrder(places)
}

func (p predicate) filter(candidates []navigator) (kept []navigator) {
	var expression *xpath.Expr
	for i, candidate := range candidates {
		if expression == nil || slices.Contains(p.isLast, false) {
			var err error
			expression, err = xpath.Compile(p.with(i+1, len(candidates)))
			if err != nil {
				panic(err) // The path as a whole has compiled. As with the library's panics, evaluate reports it.
			}
		}
		if holds(expression, candidate, i+1) {
			kept = append(kept, candidate)
		}
	}
	return kept
}

// with returns the predicate's text with numbers in place of its calls.
func (p predicate) with(position, last int) string {
	text := p.pieces[0]
	for i, isLast := range p.isLast {
		number := position
		if isLast {
			number = last
		}
		text += " " + strconv.Itoa(number) + " " + p.pieces[i+1]
	}
	return text
}

// holds reports whether a predicate is true of a candidate, or is the number of its position.
func holds(expression *xpath.Expr, candidate navigator, position int) bool {
	switch result := expression.Evaluate(&candidate).(type) {
	case *xpath.NodeIterator:
		return result.MoveNext()
	case float64:
		return result == float64(position)
	case int:
		return result == position
	case string:
		return result != ""
	default:
		return result == true
	}
}
