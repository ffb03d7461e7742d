// Package xml reads rows from XML, in the shape that apoc.load.xml gives.
//
// An element is a map with its local name in _type, its attributes, its text in _text and its child elements in
// _children. Options.Path is an XPath that picks the records; without it the root element is the one row.
package xml

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/origin"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the XML at a location: a path, a glob, a URL, an archive's member, or - for standard input.
func Open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	if _, err := compilePath(o.Path); err != nil {
		return nil, err
	}
	rows, err := location.Streaming(NewReader).Rows(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

// NewReader reads XML from raw bytes, which it does not close. It leaves Types, Skip and Limit to the caller.
func NewReader(in io.Reader, name string, o sources.Options) (graph.RowReader, error) {
	path, err := compilePath(o.Path)
	if err != nil {
		return nil, err
	}
	decoder, err := xmltoken.NewDecoder(in, name, o)
	if err != nil {
		return nil, err
	}
	return &reader{decoder: decoder, name: name, options: o, path: path, states: []states{1}}, nil
}

type reader struct {
	decoder *xmltoken.Decoder
	name    string
	options sources.Options
	path    *path
	err     error

	// states has an entry for the document and for each open element.
	states []states
	// current is the innermost open element of the tree that is being built, if one is.
	current *node
	tree    tree
	// size is about how many bytes of XML the tree stands for, and cost the memory that it takes besides those.
	size, cost int64
	// matches are the tree's records, of which the first given have been handed out.
	matches []match
	given   int

	origins         origin.Counter
	matched, warned bool
}

// match is an element, or a value that a path has found.
type match struct {
	element *node
	value   any
	line    int64
}

// largeRecord is the size at which the user hears that a path would save memory.
const largeRecord = 16 << 20

const cure = "a --path such as /root/item or //item reads one element at a time"

func (r *reader) Close() error { return nil }

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	for tokens := 1; r.err == nil; tokens++ {
		if r.current == nil && r.given < len(r.matches) {
			r.given, r.matched = r.given+1, true
			return r.row(r.matches[r.given-1])
		}
		r.err = r.step()
		if r.err == nil && tokens%1024 == 0 {
			r.err = ctx.Err()
		}
		if errors.Is(r.err, io.EOF) && !r.matched {
			r.options.Warnf("the path %s matches nothing in %s; names count as they are written, with their prefix", r.options.Path, r.name)
		}
	}
	return graph.Row{}, r.err
}

func (r *reader) row(m match) (graph.Row, error) {
	row := graph.Row{Origin: r.origins.Next(r.name, m.line)}
	switch {
	case m.element == nil:
		row.Values = map[string]any{"value": m.value}
	case r.size+r.cost+m.element.rowCost > limit.Memory(r.options.Limits):
		r.err = fmt.Errorf("%s: %w, and %s", row.Origin, limit.MemoryError(r.options.Limits, "the record"), cure)
		return graph.Row{}, r.err
	default:
		row.Values = r.fields(m.element, &row.Columns)
	}
	return row, nil
}

// step takes one token. An element that the path leads to is built as a tree, with all that lies in it.
func (r *reader) step() error {
	token, err := r.decoder.Next()
	if err != nil {
		return err
	}
	switch token.Kind {
	case xmltoken.Start:
		next, wanted := r.path.enter(r.states[len(r.states)-1], token)
		r.states = append(r.states, next)
		if r.current == nil && !wanted {
			return nil
		}
		if r.current == nil {
			r.current, r.matches, r.given = r.tree.reset(), r.matches[:0], 0
			r.size, r.cost = 0, 0
		}
		r.current = r.tree.addElement(r.current, token, r.decoder.Line())
		if wanted {
			r.matches = append(r.matches, match{element: r.current, line: r.current.line})
		}
	case xmltoken.Text:
		if r.current == nil {
			return nil
		}
		r.tree.addText(r.current, token.Text)
	case xmltoken.End:
		r.states = r.states[:len(r.states)-1]
		if r.current == nil {
			return nil
		}
		r.current.parent.rowCost += r.current.rowCost
		r.current = r.current.parent
		if r.current.parent == nil {
			return r.endTree()
		}
	}
	return r.count(token)
}

func (r *reader) endTree() (err error) {
	if r.path.expression != nil {
		r.matches, err = r.path.evaluate(r.current)
	}
	r.current = nil
	return err
}

// count adds a token of the tree to its size and cost, and holds those to the limits.
func (r *reader) count(token *xmltoken.Token) error {
	before := r.size
	r.size += int64(len(token.Name) + len(token.Text) + len("<"))
	for _, attr := range token.Attrs {
		r.size += int64(len(attr.Name) + len(attr.Value) + len(` =""`))
	}
	if token.Kind != xmltoken.End {
		r.cost += nodeCost + attributeCost*int64(len(token.Attrs))
	}
	if token.Kind == xmltoken.Start {
		r.current.rowCost = limit.MapCost + limit.ValueCost*int64(1+len(token.Attrs))
	}
	switch {
	case r.size > limit.RecordSize(r.options.Limits):
		return r.decoder.Errorf("%w, and %s", limit.RecordSizeError(r.options.Limits), cure)
	case r.size+r.cost > limit.Memory(r.options.Limits):
		return r.decoder.Errorf("%w, and %s", limit.MemoryError(r.options.Limits, "the record"), cure)
	}
	if before < largeRecord && r.size >= largeRecord {
		r.options.Notef("a large part of %s is held in memory; %s", r.name, cure)
	}
	return nil
}
