package jsonl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/export/internal/apocvalue"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/sources"
)

// level is where the reader is in one of APOC's forms.
type level int

const (
	// inList is in an array of records, or in an object of them by id.
	inList level = iota
	// inSections is in {"nodes": …, "rels": …}.
	inSections
)

// apocReader also gives the nodes that a file has only as the ends of its relationships. Those come last.
type apocReader struct {
	*records
	restorer *apocvalue.Restorer
	fields   map[string]any
	levels   []level
	err      error

	space *spill.Space
	// seen holds the id of each node and end so far, with 1 for a node.
	seen *spill.Table
	// ends holds the ends that came before any node of their id, and leftOver reads them after the file.
	ends     *spill.Spool
	leftOver *spill.SpoolReader
}

func newAPOCReader(records *records, o sources.Options) (graph.ElementReader, error) {
	restorer, err := apocvalue.New(records.name, o)
	if err != nil {
		return nil, err
	}
	space := spill.NewSpace(64 << 20)
	return &apocReader{
		records: records, restorer: restorer, fields: map[string]any{},
		space: space, seen: space.NewTable(), ends: space.NewSpool(),
	}, nil
}

func (r *apocReader) Close() error {
	r.err = cmp.Or(r.err, errors.New("the reader is closed"))
	return r.space.Close()
}

func (r *apocReader) Next(ctx context.Context) (element graph.Element, err error) {
	for element == nil && r.err == nil {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		element, r.err = r.step()
	}
	if r.err != nil {
		return nil, r.err
	}
	return element, nil
}

// step reads on a little, and may find an element.
func (r *apocReader) step() (graph.Element, error) {
	switch {
	case r.leftOver != nil:
		return r.nextLeftOver()
	case len(r.levels) == 0:
		return r.topLevel()
	}
	key, more, err := r.decoder.More()
	switch {
	case !more:
		r.levels = r.levels[:len(r.levels)-1]
		return nil, err
	case r.levels[len(r.levels)-1] == inList:
		return r.element()
	case !isSection(key):
		return nil, fmt.Errorf("%s:%d: found the key %.80q, want nodes or rels, as APOC writes them", r.name, r.decoder.Line(), key)
	}
	return nil, r.enter(inList)
}

func isSection(key string) bool { return key == "nodes" || key == "rels" }

func (r *apocReader) enter(next level) error {
	r.levels = append(r.levels, next)
	return r.decoder.Enter()
}

func (r *apocReader) topLevel() (graph.Element, error) {
	first, err := r.decoder.Peek()
	switch {
	case errors.Is(err, io.EOF):
		r.restorer.WarnOfUnused()
		r.leftOver = r.ends.Reader()
		return nil, nil
	case err != nil:
		return nil, err
	case first == '[':
		return nil, r.enter(inList)
	case isSection(r.firstKey()):
		return nil, r.enter(inSections)
	}
	return r.element()
}

func (r *apocReader) element() (graph.Element, error) {
	if err := r.read(r.fields); err != nil {
		return nil, err
	}
	_, plainStart := r.fields["start"].(string)
	kind, _ := r.fields["type"].(string)
	switch {
	case kind == "header":
		return nil, r.errorf("graphferry's own form has one record a line, and its header on the first")
	case kind == "schema" || kind == "end" || kind == "relationship" && plainStart:
		return nil, r.errorf("this is a line of graphferry's own form, but the file lacks its first line, the header")
	case kind == "node":
		node, err := r.node(r.fields)
		if err == nil {
			_, err = r.seen.Put([]byte(node.ID), 1)
		}
		return node, err
	case kind == "relationship":
		return r.relationship()
	}
	return nil, r.errorf(`this is no graph file: the record's "type" is neither node nor relationship. For rows, see the commands iterate and run`)
}

func (r *apocReader) node(fields map[string]any) (*graph.Node, error) {
	id, hasID := apocvalue.ID(fields["id"])
	labels, hasLabels := typedjson.Strings(fields["labels"])
	if !hasID || !hasLabels {
		return nil, r.errorf("a node needs an id, and its labels must be a list of texts")
	}
	properties, err := r.properties(fields)
	return &graph.Node{ID: id, Labels: labels, Properties: properties, Origin: r.origin}, err
}

func (r *apocReader) properties(fields map[string]any) (map[string]any, error) {
	values, err := r.propertiesIn(fields)
	if err != nil {
		return nil, err
	}
	properties, err := r.restorer.Properties(values)
	if err != nil {
		return nil, r.errorf("%w", err)
	}
	return properties, nil
}

func (r *apocReader) relationship() (graph.Element, error) {
	relationship := &graph.Relationship{Type: cmp.Or(graph.Text(r.fields["label"]), "RELATED"), Origin: r.origin}
	var startErr, endErr, err error
	relationship.Start, startErr = r.end("start")
	relationship.End, endErr = r.end("end")
	relationship.Properties, err = r.properties(r.fields)
	return relationship, cmp.Or(startErr, endErr, err)
}

// end returns the id of a relationship's end, and keeps that node if the file has not had it yet.
func (r *apocReader) end(key string) (string, error) {
	fields, _ := r.fields[key].(map[string]any)
	id, ok := apocvalue.ID(fields["id"])
	if !ok {
		return "", r.errorf("a relationship's %s must be an object with an id", key)
	}
	if _, seen, err := r.seen.Get([]byte(id)); seen || err != nil {
		return id, err
	}
	node, err := r.node(fields)
	if err != nil {
		return "", err
	}
	if _, err := r.ends.Append(codec.AppendElement(nil, node)); err != nil {
		return "", err
	}
	_, err = r.seen.Put([]byte(id), 0)
	return id, err
}

func (r *apocReader) nextLeftOver() (graph.Element, error) {
	record, err := r.leftOver.Next()
	if err != nil {
		return nil, err
	}
	decoder := codec.Decoder(record)
	node := decoder.Element().(*graph.Node)
	asNode, _, err := r.seen.Get([]byte(node.ID))
	if asNode == 1 || err != nil {
		return nil, err
	}
	return node, nil
}
