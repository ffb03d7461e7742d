// Package cypher writes a graph as a Cypher script that recreates it, and reads such a script back without a server.
package cypher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Options choose the form of a script. The zero value is for cypher-shell, and creates everything anew.
type Options struct {
	// Plain writes only statements, for clients that lack cypher-shell's :param.
	Plain bool
	// Merge writes a script that can be replayed on existing data. A node is found by its key, and created each time if
	// it has none.
	Merge bool
	// Keys gives the properties that identify the nodes of a label, for Merge. They come before the graph's constraints.
	Keys map[string][]string
	// SchemaOnly leaves out nodes and relationships.
	SchemaOnly bool
	// BatchSize is the most elements in a statement; 1,000 if zero.
	BatchSize int

	// Losses hears of what a script can't spell.
	Losses *export.Losses
	// Warn hears of nodes that Merge can't find again.
	Warn func(message string)
}

// NewWriter returns a writer of a script. It does not close w.
func NewWriter(w io.Writer, o Options) graph.ElementWriter {
	s := &writer{out: w, options: o, space: spill.NewSpace(32 << 20)}
	s.later = s.space.NewSpool()
	size := cmp.Or(o.BatchSize, defaultBatchSize)
	s.nodes = batcher{plain: o.Plain, size: size, emit: s.write}
	s.relationships = batcher{plain: o.Plain, size: size, emit: func(text []byte) error {
		_, err := s.later.Append(text)
		return err
	}}
	if o.Merge {
		s.merging = newMerging(s.space)
	}
	return s
}

type writer struct {
	out     io.Writer
	options Options
	space   *spill.Space

	rules                []*graph.SchemaRule
	nodes, relationships batcher
	later                *spill.Spool // the relationships' statements, which must follow all nodes
	merging              *merging     // nil unless the script merges
	nodeCount            int64
	begun                bool
}

func (w *writer) Write(ctx context.Context, element graph.Element) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	rule, isRule := element.(*graph.SchemaRule)
	if isRule {
		w.rules = append(w.rules, rule)
		return cypher.CheckRule(rule)
	}
	if w.options.SchemaOnly {
		return nil
	}
	r, isRelationship := element.(*graph.Relationship)
	if isRelationship {
		return w.writeRelationship(r)
	}
	return w.writeNode(element.(*graph.Node))
}

func (w *writer) writeNode(n *graph.Node) error {
	_, hasID := n.Properties[helperID]
	if hasID || slices.Contains(n.Labels, helperLabel) {
		return placed(n.Origin, fmt.Errorf("the node is left from an unfinished replay: first remove the label %s and the property %s", helperLabel, helperID))
	}
	if err := w.check(n.Labels, n.Properties); err != nil {
		return placed(n.Origin, err)
	}
	w.nodeCount++
	if w.merging != nil {
		return w.merging.holdNode(n)
	}
	if w.nodeCount == 1 {
		if err := w.statements(createHelperConstraint(false)); err != nil {
			return err
		}
	}
	return w.nodes.add(row{action: createNode, tokens: n.Labels, start: n.ID, properties: n.Properties})
}

func (w *writer) writeRelationship(r *graph.Relationship) error {
	tokens := []string{r.Type}
	if err := w.check(tokens, r.Properties); err != nil {
		return placed(r.Origin, err)
	}
	if w.merging != nil {
		return w.merging.holdRelationship(r)
	}
	return w.relationships.add(row{action: createRelationship, tokens: tokens, start: r.Start, end: r.End, properties: r.Properties})
}

func placed(origin graph.Origin, err error) error {
	if origin == (graph.Origin{}) {
		return err
	}
	return fmt.Errorf("%s: %w", origin, err)
}

// check refuses what would make the script fail halfway, and reports what it can't spell.
func (w *writer) check(tokens []string, properties map[string]any) error {
	for _, token := range tokens {
		if err := cypher.CheckName(token); err != nil {
			return fmt.Errorf("label or type %.80q: %w", token, err)
		}
	}
	for name, value := range properties {
		err := cypher.CheckName(name)
		if err == nil && !graph.Storable(value) {
			err = fmt.Errorf("a database can't store the value %.80s", cypher.Literal(value))
		}
		if err == nil {
			err = w.checkValue(name, value)
		}
		if err != nil {
			return fmt.Errorf("property %.80q: %w", name, err)
		}
	}
	return nil
}

func (w *writer) checkValue(name string, value any) error {
	switch v := value.(type) {
	case string:
		if !utf8.ValidString(v) {
			return errors.New("the text is not valid UTF-8")
		}
	case []byte:
		return w.options.Losses.Add(fmt.Sprintf(
			"Cypher can't spell bytes, so those in property %s become a list of integers unless graphferry import runs the script", cypher.ReadableName(name)))
	case []any:
		for _, item := range v {
			if err := w.checkValue(name, item); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) Finish(ctx context.Context) error {
	// Indexes are built faster after the data than along with it. But a merge needs them to find its nodes.
	steps := []func(context.Context) error{w.finishData, w.writeSchema}
	if w.merging != nil {
		steps = []func(context.Context) error{w.writeSchema, w.writeMerges, w.finishData}
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return w.write([]byte(cypher.Trailer + "\n"))
}

func (w *writer) finishData(ctx context.Context) error {
	if err := cmp.Or(w.nodes.flush(), w.relationships.flush()); err != nil {
		return err
	}
	err := replay(ctx, w.later, w.write)
	if err != nil || w.nodeCount == 0 {
		return err
	}
	return w.statements(append(w.cleanup(), dropHelperConstraint)...)
}

// cleanup returns the statements that take the helpers from as many nodes as the script has.
func (w *writer) cleanup() []string {
	return slices.Repeat([]string{removeHelpers}, int((w.nodeCount+cleanupSize-1)/cleanupSize))
}

func (w *writer) writeSchema(context.Context) error {
	var statements []string
	for _, rule := range cypher.PortableFirst(w.rules) {
		statements = append(statements, cypher.SchemaStatement(rule, true))
	}
	if len(statements) == 0 {
		return nil
	}
	return w.statements(append(statements, cypher.AwaitIndexes)...)
}

func (w *writer) statements(statements ...string) error {
	return w.write([]byte(strings.Join(statements, ";\n") + ";\n"))
}

func (w *writer) write(text []byte) error {
	if !w.begun {
		w.begun = true
		if _, err := io.WriteString(w.out, cypher.Header+"\n"); err != nil {
			return err
		}
	}
	_, err := w.out.Write(text)
	return err
}

func replay(ctx context.Context, spool *spill.Spool, each func(record []byte) error) error {
	for records := spool.Reader(); ; {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = cmp.Or(ctx.Err(), each(record))
		}
		if err != nil {
			return err
		}
	}
}

func (w *writer) Close() error { return w.space.Close() }
