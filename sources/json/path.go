package json

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
)

// path is a JSONPath, cut into the steps that stream and the rest, which needs the value that they lead to in memory.
type path struct {
	whole, rest *spec.PathQuery
	// steps are names, indexes and wildcards, and perhaps a filter at the end.
	steps []spec.Selector
	// expands is true if an array at the path stands for its items. It does not if it was itself picked as an item.
	expands bool
}

var quoted = regexp.MustCompile(`"(\\.|[^"\\])*"|'(\\.|[^'\\])*'`)

func compilePath(text string) (*path, error) {
	rooted := cmp.Or(strings.TrimSpace(text), "$")
	if rooted[0] == '.' || rooted[0] == '[' {
		rooted = "$" + rooted
	} else if rooted[0] != '$' {
		rooted = "$." + rooted
	}
	parsed, err := jsonpath.Parse(rooted)
	if err != nil {
		return nil, graph.Usagef("--path %s is not a JSONPath such as $.data.items[*] or $['odd name']: %w", text, err)
	}
	p := &path{whole: parsed.Query(), expands: true}
	segments := p.whole.Segments()
	if len(segments) > 0 {
		switch segments[len(segments)-1].Selectors()[0].(type) {
		case spec.Name, spec.Index:
		default:
			p.expands = false
		}
	}
	// A filter that looks back at the root needs all of it.
	filtered := strings.Count(quoted.ReplaceAllString(rooted, ""), "$") > 1
	for ; !filtered && len(segments) > 0 && streams(segments[0]); segments = segments[1:] {
		p.steps = append(p.steps, segments[0].Selectors()[0])
		_, filtered = segments[0].Selectors()[0].(*spec.FilterSelector)
	}
	if len(segments) > 0 {
		p.rest = spec.Query(true, segments...)
	}
	return p, nil
}

func streams(segment *spec.Segment) bool {
	if segment.IsDescendant() || len(segment.Selectors()) != 1 {
		return false
	}
	switch selector := segment.Selectors()[0].(type) {
	case spec.Name, spec.WildcardSelector, *spec.FilterSelector:
		return true
	case spec.Index:
		return selector >= 0
	}
	return false
}

// frame is a container whose items are tried against a step. Past the last step, its items are the records.
type frame struct {
	step, items int
	isObject    bool
}

// visit deals with the next value, which the steps before this one have led to.
func (r *reader) visit(step int) (graph.Row, bool, error) {
	d := r.decoder
	first, err := d.Peek()
	if err != nil {
		return graph.Row{}, false, err
	}
	onTheWay := step < len(r.path.steps)
	switch {
	case onTheWay && first != '[' && first != '{':
		return graph.Row{}, false, d.Skip()
	case onTheWay || first == '[' && r.path.expands && r.path.rest == nil:
		r.matched = r.matched || !onTheWay
		r.frames = append(r.frames, frame{step: step, isObject: first == '{'})
		return graph.Row{}, false, d.Enter()
	}
	record, keys, err := r.record()
	if err != nil {
		return graph.Row{}, false, err
	}
	return r.arrive(record, keys)
}

func (r *reader) record() (record any, keys []string, err error) {
	if _, err := r.decoder.Peek(); err != nil {
		return nil, nil, err
	}
	r.line = r.decoder.Line()
	return r.decoder.RecordOf(r.wanted())
}

// nextItem moves on in the innermost frame.
func (r *reader) nextItem() (graph.Row, bool, error) {
	f := &r.frames[len(r.frames)-1]
	key, more, err := r.decoder.More()
	if !more {
		// An empty list is a match that has no records, and no sign of a wrong path.
		r.matched = r.matched || f.items == 0 && !f.isObject
		r.frames = r.frames[:len(r.frames)-1]
		if len(r.frames) == 0 && f.isObject {
			err = r.endValue('{', err)
		}
		return graph.Row{}, false, err
	}
	f.items++
	if f.step == len(r.path.steps) {
		record, keys, err := r.record()
		if err != nil {
			return graph.Row{}, false, err
		}
		return r.row(record, keys)
	}
	wanted := true
	switch step := r.path.steps[f.step].(type) {
	case spec.Name:
		wanted = f.isObject && key == string(step)
	case spec.Index:
		wanted = !f.isObject && f.items-1 == int(step)
	case *spec.FilterSelector:
		record, keys, err := r.record()
		if err != nil || !step.Eval(record, nil) {
			return graph.Row{}, false, err
		}
		return r.arrive(record, keys)
	}
	if !wanted {
		return graph.Row{}, false, r.decoder.Skip()
	}
	return r.visit(f.step + 1)
}

// arrive takes a value to which all the steps have led.
func (r *reader) arrive(value any, keys []string) (graph.Row, bool, error) {
	if r.path.rest != nil {
		return graph.Row{}, false, r.selectFrom(value, r.path.rest)
	}
	r.matched = true
	return r.row(value, keys)
}

// selectFrom queues the records that a query finds.
func (r *reader) selectFrom(value any, query *spec.PathQuery) error {
	most := limit.Memory(r.options.Limits) / limit.ValueCost
	s := selection{segments: query.Segments(), root: value, found: func(match any) bool {
		r.matched = true
		items, isList := match.([]any)
		if isList && r.path.expands {
			r.pending = append(r.pending, items...)
			most -= int64(len(items))
		} else {
			r.pending = append(r.pending, match)
		}
		most--
		return most >= 0
	}}
	ways := make([]int, len(s.segments)+1)
	ways[0] = 1
	if !s.walk(value, ways) {
		return fmt.Errorf("%s:%d: %w", r.name, r.line, limit.MemoryError(r.options.Limits, "what the path finds"))
	}
	return nil
}
