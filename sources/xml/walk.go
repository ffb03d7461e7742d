package xml

import (
	"regexp"
	"slices"
	"strings"
)

// union is location paths with | between them.
type union []*walk

// walk is a location path that is taken a step at a time.
type walk struct {
	steps []walkStep
	// A path that begins with / or with .. leads to the same places from many nodes, so it keeps its last result.
	// ascent counts those first steps, and turn is where they led.
	ascent int
	turn   navigator
	found  []navigator
}

// walkStep picks nodes from each node that the step before it has picked, and narrows them by its predicates.
type walkStep struct {
	pick       func(from navigator) []navigator
	predicates []*expression
}

var (
	// stepOutline matches the outline of a step: a group or a node test, and then predicates.
	stepOutline = regexp.MustCompile(`^\s*(\( *\)|(?:[\w-]+\s*::\s*|@)?(?:(?:node|text)\( *\)|[\w[:^ascii:].:*-]+))\s*((?:\[ *\]\s*)*)$`)
	brackets    = regexp.MustCompile(`\[ *\]`)
	reverseAxis = regexp.MustCompile(`^(ancestor|preceding)[\w-]*\s*::`)
)

func compileUnion(text string) (union, error) {
	var u union
	for _, part := range split(text, "|") {
		w, err := compileWalk(strings.TrimSpace(part))
		if err != nil {
			return nil, err
		}
		u = append(u, w)
	}
	return u, nil
}

// compileWalk leaves a path to the library in one piece if that is as good, or if it has steps that are not XPath 1.0.
func compileWalk(text string) (*walk, error) {
	if needsWalk.MatchString(text) {
		w, ok := compileSteps(text)
		if ok {
			return w, nil
		}
	}
	whole, err := compilePlain(text)
	if err != nil {
		return nil, err
	}
	steps := []walkStep{{pick: whole.pick}}
	if strings.HasPrefix(text, "/") {
		return &walk{steps: slices.Insert(steps, 0, walkStep{pick: pickRoot}), ascent: 1}, nil
	}
	return &walk{steps: steps}, nil
}

func compileSteps(text string) (w *walk, ok bool) {
	w = &walk{}
	for i, source := range split(text, "/") {
		var s walkStep
		source = strings.TrimSpace(source)
		switch {
		case source == "" && i == 0:
			s.pick = pickRoot
			w.ascent++
		case source == "":
			s.pick = pickSelfAndBelow
		default:
			s, ok = compileStep(source)
			if !ok {
				return nil, false
			}
		}
		if source == ".." && w.ascent == i {
			w.ascent++
		}
		w.steps = append(w.steps, s)
	}
	return w, true
}

func compileStep(source string) (s walkStep, ok bool) {
	shape := outline(source)
	at := stepOutline.FindStringSubmatchIndex(shape)
	if at == nil {
		return s, false
	}
	for _, pair := range brackets.FindAllStringIndex(shape, -1) {
		predicate, err := compileExpression(source[pair[0]+1 : pair[1]-1])
		if err != nil {
			return s, false
		}
		s.predicates = append(s.predicates, predicate)
	}
	test := source[at[2]:at[3]]
	if test[0] == '(' {
		inner := test[1 : len(test)-1]
		group, err := compileUnion(inner)
		s.pick = group.pick
		return s, err == nil && unionOutline.MatchString(outline(inner))
	}
	axis, err := compilePlain(test)
	isReverse := reverseAxis.MatchString(test)
	s.pick = func(from navigator) []navigator {
		places := inOrder(axis.pick(from))
		if isReverse {
			slices.Reverse(places)
		}
		return places
	}
	return s, err == nil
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

// pick returns the places that any of the paths leads to, in document order. The caller must not change them.
func (u union) pick(from navigator) []navigator {
	if len(u) == 1 {
		return u[0].pick(from)
	}
	var found []navigator
	for _, w := range u {
		found = append(found, w.pick(from)...)
	}
	return inOrder(found)
}

func (w *walk) pick(from navigator) []navigator {
	turns := takeSteps(w.steps[:w.ascent], []navigator{from})
	if len(turns) == 0 {
		return nil
	}
	if turns[0] != w.turn {
		w.turn, w.found = turns[0], takeSteps(w.steps[w.ascent:], turns)
	}
	return w.found
}

func takeSteps(steps []walkStep, places []navigator) []navigator {
	for _, s := range steps {
		places = s.take(places)
	}
	return places
}

func (s walkStep) take(from []navigator) (places []navigator) {
	for _, place := range from {
		picked := s.pick(place)
		for _, predicate := range s.predicates {
			picked = predicate.filter(picked)
		}
		places = append(places, picked...)
	}
	return inOrder(places)
}
