// Package jsonl writes a graph as JSON Lines that lose nothing, and reads those and the four JSON forms of APOC.
//
// The first line gives the version and the last one the counts, so a file that is cut off is never taken for whole:
//
//	{"type":"header","format":"graphferry","version":1}
//	{"type":"schema","rule":{"name":"by_name","kind":"range index","tokens":["Person"],"properties":["name"]}}
//	{"type":"node","id":"0","labels":["Person"],"properties":{"born":{"$date":"1964-09-02"},"name":"Kai"}}
//	{"type":"relationship","label":"KNOWS","start":"0","end":"0","properties":{}}
//	{"type":"end","nodes":1,"relationships":1,"rules":1}
package jsonl

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

const (
	formatName = "graphferry"
	bufferSize = 64 << 10
)

// Options is empty, since the format loses nothing and offers no choice.
type Options struct{}

type counts struct{ nodes, relationships, rules int64 }

type writer struct {
	out   io.Writer
	lines []byte
	counts
}

// NewWriter returns a writer that keeps the elements' order. It does not close out.
func NewWriter(out io.Writer, _ Options) graph.ElementWriter {
	header := fmt.Appendf(nil, `{"type":"header","format":%q,"version":%d}`+"\n", formatName, version.Current)
	return &writer{out: out, lines: header}
}

func (w *writer) Write(ctx context.Context, element graph.Element) error {
	line := w.lines
	switch e := element.(type) {
	case *graph.Node:
		w.nodes++
		line = typedjson.AppendString(append(line, `{"type":"node","id":`...), e.ID)
		line = typedjson.AppendStrings(append(line, `,"labels":`...), e.Labels)
		line = typedjson.AppendFields(append(line, `,"properties":`...), e.Properties)
	case *graph.Relationship:
		w.relationships++
		line = typedjson.AppendString(append(line, `{"type":"relationship","label":`...), e.Type)
		line = typedjson.AppendString(append(line, `,"start":`...), e.Start)
		line = typedjson.AppendString(append(line, `,"end":`...), e.End)
		line = typedjson.AppendFields(append(line, `,"properties":`...), e.Properties)
	case *graph.SchemaRule:
		w.rules++
		listOfOne := render.AppendSchema(nil, []*graph.SchemaRule{e})
		line = append(append(line, `{"type":"schema","rule":`...), bytes.Trim(listOfOne, "[\n]")...)
	}
	w.lines = append(line, "}\n"...)
	if len(w.lines) < bufferSize {
		return nil
	}
	return w.flush(ctx)
}

func (w *writer) flush(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := w.out.Write(w.lines)
	w.lines = w.lines[:0]
	return err
}

func (w *writer) Finish(ctx context.Context) error {
	w.lines = fmt.Appendf(w.lines, `{"type":"end","nodes":%d,"relationships":%d,"rules":%d}`+"\n", w.nodes, w.relationships, w.rules)
	return w.flush(ctx)
}

func (w *writer) Close() error { return nil }
