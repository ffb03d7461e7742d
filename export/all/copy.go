package all

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// countInterval is how many elements pass between two calls of OnWrite.
const countInterval = 1024

// copyGraph writes all of a graph, finishes the writer and warns of the losses; it closes neither side. It sees to the
// order and the ids that [Export] promises, unless the reader has the method NodesComeFirst() to promise them itself.
func copyGraph(ctx context.Context, to graph.ElementWriter, from graph.ElementReader, o Options) (Counts, error) {
	space := spill.NewSpace(64 << 20)
	defer space.Close()
	c := &copier{to: to, options: o, early: space.NewSpool(), excluder: excluder{o, map[string]bool{}}}
	_, trusted := from.(interface{ NodesComeFirst() })
	if !trusted {
		c.ids = space.NewTable()
	}
	if err := o.checkSchema(from); err != nil {
		return Counts{}, err
	}
	err := c.all(ctx, from)
	c.report()
	if err == nil {
		err = o.checkSchema(from) // Only now is it known what concerns a selection.
	}
	if err == nil {
		err = to.Finish(ctx)
	}
	if err != nil {
		return c.total, err
	}
	c.excluder.warnOfUnmatched()
	for _, loss := range o.losses.Warnings() {
		o.Warn(loss)
	}
	return c.total, nil
}

// checkSchema fails if losses are not allowed, and the reader has left out a part of the schema.
func (o Options) checkSchema(from graph.ElementReader) error {
	database, tells := from.(interface{ SchemaOmissions() []string })
	if !tells || o.losses != nil {
		return nil
	}
	omissions := database.SchemaOmissions()
	if len(omissions) == 0 {
		return nil
	}
	return fmt.Errorf("the export would lack a part of the schema; accept that by leaving out --strict:\n%s", strings.Join(omissions, "\n"))
}

type copier struct {
	excluder excluder
	to       graph.ElementWriter
	options  Options
	ids      *spill.Table // nil if the reader is trusted
	early    *spill.Spool // the relationships that came before an end
	scratch  []byte

	total, reported Counts
	firstEndless    string
}

func (c *copier) all(ctx context.Context, from graph.ElementReader) error {
	for {
		element, err := from.Next(ctx)
		if errors.Is(err, io.EOF) {
			return c.writeEarly(ctx)
		}
		if err == nil {
			err = c.take(ctx, element)
		}
		if err != nil {
			return err
		}
	}
}

func (c *copier) take(ctx context.Context, element graph.Element) error {
	_, isRule := element.(*graph.SchemaRule)
	if c.options.SchemaOnly && !isRule {
		return ctx.Err()
	}
	if c.ids == nil {
		return c.write(ctx, element)
	}
	switch e := element.(type) {
	case *graph.Node:
		c.scratch = append(c.scratch[:0], e.ID...)
		twice, err := c.ids.Put(c.scratch, 0)
		if twice {
			return fmt.Errorf("%s: an earlier node has the id %.80q too: give each node its own", e.Origin, e.ID)
		}
		if err != nil {
			return err
		}
	case *graph.Relationship:
		_, missing, err := c.missingEnd(e)
		if missing {
			c.scratch = codec.AppendElement(c.scratch[:0], e)
			_, err = c.early.Append(c.scratch)
		}
		if missing || err != nil {
			return err
		}
	}
	return c.write(ctx, element)
}

func (c *copier) missingEnd(r *graph.Relationship) (id string, missing bool, err error) {
	for _, id := range [...]string{r.Start, r.End} {
		c.scratch = append(c.scratch[:0], id...)
		_, found, err := c.ids.Get(c.scratch)
		if !found || err != nil {
			return id, err == nil, err
		}
	}
	return "", false, nil
}

func (c *copier) writeEarly(ctx context.Context) error {
	for records := c.early.Reader(); ; {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			d := codec.Decoder(record)
			err = c.writeIfWhole(ctx, d.Element().(*graph.Relationship))
		}
		if err != nil {
			return err
		}
	}
}

func (c *copier) writeIfWhole(ctx context.Context, r *graph.Relationship) error {
	id, missing, err := c.missingEnd(r)
	switch {
	case err != nil:
		return err
	case !missing:
		return c.write(ctx, r)
	case c.firstEndless == "":
		c.firstEndless = fmt.Sprintf("a relationship whose end is not in the input is left out, first at %s, which names the node %.80q", r.Origin, id)
	}
	return c.options.losses.Add(c.firstEndless)
}

func (c *copier) write(ctx context.Context, element graph.Element) error {
	element = c.excluder.apply(element)
	if element == nil {
		return nil
	}
	if err := c.to.Write(ctx, element); err != nil {
		return err
	}
	switch e := element.(type) {
	case *graph.Node:
		c.total.Nodes++
		c.total.Properties += int64(len(e.Properties))
	case *graph.Relationship:
		c.total.Relationships++
		c.total.Properties += int64(len(e.Properties))
	}
	if (c.total.Nodes+c.total.Relationships)%countInterval != 1 {
		return nil
	}
	c.report()
	return ctx.Err()
}

func (c *copier) report() {
	if c.options.OnWrite != nil {
		c.options.OnWrite(Counts{
			c.total.Nodes - c.reported.Nodes, c.total.Relationships - c.reported.Relationships, c.total.Properties - c.reported.Properties,
		})
	}
	c.reported = c.total
}
