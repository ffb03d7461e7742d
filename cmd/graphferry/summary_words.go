package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/pipeline"
)

// wording puts into short lines what the table of a run's changes does not say.
type wording struct {
	runReport
	finished bool
	// toFile says that there are no commits to speak of.
	toFile bool
	width  int
}

// phrases are counts in words. Those of 0 are left out.
type phrases []string

func (p *phrases) add(n int64, one, many string) {
	if n == 1 {
		*p = append(*p, "1 "+one)
	} else if n > 1 {
		*p = append(*p, humanize.Comma(n)+" "+many)
	}
}

// lines returns the phrases after a lead, on as many lines of a width as it takes.
func (p phrases) lines(lead string, width int) (lines []string) {
	for i, phrase := range p {
		switch {
		case i == 0:
			lines = append(lines, lead+phrase)
		case len(lines[len(lines)-1]+", "+phrase+",") > width:
			lines[len(lines)-1] += ","
			lines = append(lines, "  "+phrase)
		default:
			lines[len(lines)-1] += ", " + phrase
		}
	}
	return lines
}

// sentences end with the line that says how the run ended.
func (w wording) sentences() []string {
	lead := ""
	if len(w.Changes) > 0 {
		lead = "not in the table: "
	}
	outcome := fmt.Sprintf("done in %.1f s: ", w.Seconds)
	if !w.finished {
		outcome = fmt.Sprintf("stopped after %.1f s: ", w.Seconds)
	}
	return slices.Concat(w.otherChanges().lines(lead, w.width), w.leftOut(), w.work().lines(outcome, w.width))
}

func (w wording) total() pipeline.Changes {
	total := totalOf(w.Changes, pipeline.OfNodes)
	total.Add(totalOf(w.Changes, pipeline.OfRelationships))
	return total
}

func (w wording) changedNothing() bool { return touched(w.total()) == 0 && len(w.otherChanges()) == 0 }

// otherChanges are those that can't be told by label or type, as those of statements.
func (w wording) otherChanges() (p phrases) {
	nodes, relationships := totalOf(w.Changes, pipeline.OfNodes), totalOf(w.Changes, pipeline.OfRelationships)
	p.add(w.NodesCreated-nodes.Created, "node created", "nodes created")
	p.add(w.RelationshipsCreated-relationships.Created, "relationship created", "relationships created")
	if touched(w.total()) == 0 { // Otherwise the server has counted those of the mappings too.
		p.add(w.PropertiesSet, "property set", "properties set")
		if w.NodesCreated == 0 { // Otherwise most are those of the new nodes.
			p.add(w.LabelsAdded, "label added", "labels added")
		}
		p.add(w.LabelsRemoved, "label removed", "labels removed")
	}
	p.add(w.NodesDeleted-nodes.Deleted, "node deleted", "nodes deleted")
	p.add(w.RelationshipsDeleted-relationships.Deleted, "relationship deleted", "relationships deleted")
	if len(w.Changes) > 0 {
		p.add(w.Rejected-w.total().Rejected, "row rejected", "rows rejected")
	}
	return p
}

// leftOut has a line for each reason why the input gave more than was written.
func (w wording) leftOut() (p phrases) {
	p.add(w.Resumed, "done earlier, by the interrupted run", "done earlier, by the interrupted run")
	p.add(w.Skipped, "relationship skipped for a missing end", "relationships skipped for a missing end")
	p.add(w.NullEnds, "relationship left out for a null end", "relationships left out for a null end")
	p.add(w.Folded, "row folded into an earlier row's element", "rows folded into an earlier row's element")
	return p
}

// work says how much was read and committed.
func (w wording) work() (p phrases) {
	hasTable := len(w.Changes) > 0
	p.add(w.Rows, "row read", "rows read")
	if !hasTable || w.Rows == 0 {
		p.add(w.Nodes, "node", "nodes")
		p.add(w.Relationships, "relationship", "relationships")
	}
	if w.changedNothing() {
		p.add(max(w.total().Unchanged, w.Unchanged), "unchanged", "unchanged")
	}
	if !w.toFile && (!hasTable || !w.finished) {
		committed := "committed in " + humanize.Comma(w.Batches) + " batches"
		committed = strings.Replace(committed, " 1 batches", " 1 batch", 1)
		p.add(w.Committed, committed, committed)
	}
	p.add(w.Retries, "retry", "retries")
	p.add(w.Rejected, "row rejected", "rows rejected")
	switch {
	case !w.finished && w.Batches == 0 && !w.toFile:
		return append(p, "nothing committed")
	case len(p) > 0:
		return p
	case w.toFile:
		return phrases{"nothing read"}
	case w.changedNothing():
		return phrases{"nothing to do"}
	}
	return phrases{"no rows read"}
}
