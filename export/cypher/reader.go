package cypher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/sources"
)

const needsServer = "only a server can tell what graph it makes, so import it into an empty database and use that"

// NewReader returns the graph that a script of [NewWriter] makes in an empty database. Any other script is a usage
// error, and so that an edit is never misread, each statement must be exactly as the writer spells it.
func NewReader(r io.Reader, name string, o sources.Options) (graph.ElementReader, error) {
	text, err := textenc.NewReader(r, name, o)
	if err != nil {
		return nil, err
	}
	s := &reader{name: name, limits: o.Limits, scanner: cypher.NewScanner(text, name, limit.RecordSize(o.Limits))}
	s.end = s.advance()
	if !s.scanner.MetExport() && (s.end == nil || errors.Is(s.end, io.EOF) || errors.Is(s.end, errForeign)) {
		return nil, graph.Usagef("%s is not a script that graphferry exported: %s", name, needsServer)
	}
	if s.end != nil && !errors.Is(s.end, io.EOF) {
		return nil, s.end
	}
	return s, nil
}

var errForeign = errors.New("this is not as graphferry exported it: " + needsServer)

type reader struct {
	name    string
	limits  sources.Limits
	scanner *cypher.Scanner
	param   []any // the rows of the last :param
	end     error

	// The statement that is being handed out is a rule, or rows of a shape.
	origin graph.Origin
	rule   *graph.SchemaRule
	shape  shape
	rows   []any
	taken  int
}

func (r *reader) Next(ctx context.Context) (element graph.Element, err error) {
	for element == nil && r.end == nil {
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case r.rule != nil:
			element, r.rule = r.rule, nil
		case r.taken == len(r.rows):
			r.end = r.advance()
		default:
			r.taken++
			element, err = r.shape.element(r.rows[r.taken-1], r.origin)
			if err != nil {
				r.end = fmt.Errorf("%s: row %d: %w", r.origin, r.taken, err)
			}
		}
	}
	return element, r.end
}

func (*reader) Close() error { return nil }

// advance reads one part of the script.
func (r *reader) advance() error {
	part, err := r.scanner.Next()
	if err != nil {
		return err
	}
	r.origin, r.rows, r.taken = graph.Origin{Source: r.name, Line: part.Line}, nil, 0
	if err := r.take(part); err != nil {
		return placed(r.origin, err)
	}
	return nil
}

func (r *reader) take(part cypher.Part) error {
	if !part.Exported {
		return errForeign
	}
	switch part.Text {
	case createHelperConstraint(false), createHelperConstraint(true), removeHelpers, dropHelperConstraint, cypher.AwaitIndexes:
		return nil
	}
	list, isParam := strings.CutPrefix(part.Text, ":param {rows:")
	if isParam {
		value, rest, ok := cypher.ParseConstant(list)
		r.param, _ = value.([]any)
		if !ok || rest != "}" || r.param == nil {
			return errForeign
		}
		return nil
	}
	rule, ok := cypher.ParseRule(part.Text)
	if ok {
		r.rule = rule
		return nil
	}
	rows := r.param
	r.param = nil
	statement, isVersion25 := strings.CutPrefix(part.Text, cypher.Version25)
	rest, ok := strings.CutPrefix(statement, "UNWIND $rows")
	if !ok {
		rows, rest, ok = cypher.CutUnwind(statement)
	}
	s, isShape := parseShape(strings.TrimSpace(rest))
	switch {
	case !ok || !isShape || rows == nil || isVersion25 != (s.language() != ""):
		return errForeign
	case len(s.columns) > limit.Columns(r.limits):
		return limit.ColumnsError(r.limits)
	}
	r.shape, r.rows = s, rows
	return nil
}

func (s shape) element(row any, origin graph.Origin) (graph.Element, error) {
	cells, _ := row.([]any)
	lead := s.action.lead()
	if len(cells) < lead || len(cells) > lead+len(s.columns) {
		return nil, errForeign
	}
	properties := make(map[string]any, len(cells)-lead)
	for i, cell := range cells[lead:] {
		c := s.columns[i]
		_, filled := properties[c.name]
		if cell == nil || filled {
			continue
		}
		value, err := c.value(cell)
		if err == nil && !graph.Storable(value) {
			err = errForeign
		}
		if err != nil {
			return nil, fmt.Errorf("property %s: %w", cypher.ReadableName(c.name), err)
		}
		properties[c.name] = value
	}
	if s.action.onNodes() {
		return &graph.Node{ID: idOf(cells[0]), Labels: append([]string(nil), s.tokens...), Properties: properties, Origin: origin}, nil
	}
	return &graph.Relationship{Type: s.tokens[0], Start: idOf(cells[0]), End: idOf(cells[1]), Properties: properties, Origin: origin}, nil
}

func idOf(cell any) string {
	n, isNumber := cell.(int64)
	if isNumber {
		return strconv.FormatInt(n, 10)
	}
	return graph.Text(cell)
}

// value is the inverse of [argument].
func (c column) value(cell any) (any, error) {
	list, isList := cell.([]any)
	switch {
	case c.function == graph.KindInvalid:
		return cell, nil
	case c.function == graph.KindVector && isList:
		return graph.VectorOf(c.coordinates, list)
	case isList != c.isList || c.function == graph.KindVector:
		return nil, errForeign
	case !isList:
		return cypher.Apply(c.function, cell)
	}
	for i, item := range list {
		var err error
		list[i], err = cypher.Apply(c.function, item)
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}
