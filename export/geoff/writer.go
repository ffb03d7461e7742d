// Package geoff writes and reads Geoff, the Cypher-like text format of py2neo and load2neo.
//
// Geoff's values are JSON's. Temporals, points, bytes, NaN and the infinities become text, and indexes and
// constraints are left out.
package geoff

import (
	"bufio"
	"context"
	"io"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/graph"
)

// Geoff has no closing mark, so a file that is cut off at a line's end would pass for whole. Ours are framed by
// these comments, the first followed by the version.
const (
	openingComment = "graphferry geoff "
	closingComment = "end of graph"
)

// Options vary a writer.
type Options struct {
	// Losses hears what Geoff can't hold.
	Losses *export.Losses
}

type writer struct {
	out        *bufio.Writer
	report     render.Reporter
	properties []render.Property
	line, id   []byte
}

// NewWriter returns a writer of Geoff to w, with one element a line.
func NewWriter(w io.Writer, o Options) graph.ElementWriter {
	out := bufio.NewWriterSize(w, 64<<10)
	_, _ = out.WriteString("/* " + openingComment + strconv.Itoa(version.Current) + " */\n") // It fits the buffer.
	return &writer{out: out, report: render.Reporter{Losses: o.Losses}}
}

func (w *writer) Write(_ context.Context, element graph.Element) (err error) {
	w.properties, err = render.Properties(w.properties, element)
	if err != nil {
		return err
	}
	line := w.line[:0]
	switch e := element.(type) {
	case *graph.Node:
		line = w.nodeName(append(line, '('), e.ID)
		for _, label := range e.Labels {
			line = w.name(append(line, ':'), label)
		}
		line = w.propertyMap(line)
		line = append(line, ")\n"...)
	case *graph.Relationship:
		line = w.name(append(w.nodeName(append(line, '('), e.Start), ")-[:"...), e.Type)
		line = w.propertyMap(line)
		line = append(w.nodeName(append(line, "]->("...), e.End), ")\n"...)
	case *graph.SchemaRule:
		w.report.LoseRule(e)
	}
	w.line = line
	if w.report.Err != nil {
		return w.report.Err
	}
	_, err = w.out.Write(line)
	return err
}

func (w *writer) nodeName(dst []byte, id string) []byte {
	if isBare(id) {
		return append(dst, id...)
	}
	w.id = render.AppendID(w.id[:0], id)
	return append(append(append(dst, '"'), w.id...), '"')
}

func (w *writer) name(dst []byte, name string) []byte {
	if isBare(name) {
		return append(dst, name...)
	}
	return w.report.JSON(dst, name)
}

// isBare reports whether a name needs no quotes.
func isBare(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r > 'z' || !isNameByte(byte(r)) })
}

func isNameByte(c byte) bool {
	return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '_' || c >= 0x80
}

func (w *writer) propertyMap(dst []byte) []byte {
	if len(w.properties) == 0 {
		return dst
	}
	separator := " {"
	for _, p := range w.properties {
		dst = append(w.report.JSON(append(dst, separator...), p.Name), ':')
		dst = w.report.JSON(dst, w.storable(p))
		separator = ","
	}
	return append(dst, '}')
}

// storable returns a property's value, or else its text. A list stays a list.
func (w *writer) storable(p render.Property) any {
	if (render.Type{Kind: p.Type.Kind}).Plain() && render.Finite(p.Value) {
		return p.Value
	}
	w.report.LoseType(p.Name, p.Type)
	list, isList := p.Value.([]any)
	if !isList {
		return graph.Text(p.Value)
	}
	texts := make([]any, len(list))
	for i, item := range list {
		texts[i] = graph.Text(item)
	}
	return texts
}

func (w *writer) Finish(context.Context) error {
	if _, err := w.out.WriteString("/* " + closingComment + " */\n"); err != nil {
		return err
	}
	return w.out.Flush()
}

func (w *writer) Close() error { return nil }
