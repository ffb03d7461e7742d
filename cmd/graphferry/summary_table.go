package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"

	"github.com/graphferry/graphferry/pipeline"
)

const (
	// mostTableRows is how many labels, and how many types, get a row of their own.
	mostTableRows = 20
	widestName    = 32
	narrowestName = 13
)

// totalOf adds up the changes to nodes or to relationships.
func totalOf(all []pipeline.Changes, what string) (total pipeline.Changes) {
	for _, changes := range all {
		if changes.What == what {
			total.Add(changes)
		}
	}
	return total
}

func touched(c pipeline.Changes) int64 { return c.Created + c.Updated + c.Deleted + c.Rejected }

// changesTable returns a row for all nodes and one for all relationships, each followed by its labels or types.
// It fits a width, where that is possible with no number lost.
func changesTable(all []pipeline.Changes, width int) []string {
	rows := [][]string{{"", "created", "updated", "deleted", "unchanged", "rejected"}}
	add := func(name string, c pipeline.Changes) {
		row := []string{name}
		for _, count := range []int64{c.Created, c.Updated, c.Deleted, c.Unchanged, c.Rejected} {
			row = append(row, humanize.Comma(count))
		}
		rows = append(rows, row)
	}
	for _, what := range []string{pipeline.OfNodes, pipeline.OfRelationships} {
		shown := slices.DeleteFunc(slices.Clone(all), func(c pipeline.Changes) bool { return c.What != what })
		if len(shown) == 0 {
			continue
		}
		add(what, totalOf(shown, what))
		shown, rest := busiest(shown)
		for _, changes := range shown {
			add("  "+cmp.Or(oneLine(changes.Name), "(no label)"), changes)
		}
		if len(rest) > 0 {
			add(fmt.Sprintf("  (%d more)", len(rest)), totalOf(rest, what))
		}
	}
	return aligned(narrowed(rows, width), width)
}

// narrowed leaves out the columns that have only zeros, and then shortens the titles, if the rows are too wide.
func narrowed(rows [][]string, width int) [][]string {
	fits := func() bool { return runewidth.StringWidth(aligned(rows, width)[0]) <= width }
	for column := len(rows[0]) - 1; column > 0 && !fits(); column-- {
		if slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != "0" }) {
			continue
		}
		for i := range rows {
			rows[i] = slices.Delete(rows[i], column, column+1)
		}
	}
	if fits() {
		return rows
	}
	short := map[string]string{"created": "new", "updated": "upd.", "deleted": "del.", "unchanged": "same", "rejected": "rej."}
	for i, title := range rows[0] {
		rows[0][i] = short[title]
	}
	return rows
}

// busiest picks the rows with the most changes, in the order of their names, if there are too many to show.
func busiest(all []pipeline.Changes) (shown, rest []pipeline.Changes) {
	if len(all) <= mostTableRows+1 {
		return all, nil
	}
	slices.SortStableFunc(all, func(a, b pipeline.Changes) int {
		return cmp.Or(cmp.Compare(touched(b), touched(a)), cmp.Compare(b.Unchanged, a.Unchanged))
	})
	shown, rest = all[:mostTableRows], all[mostTableRows:]
	slices.SortFunc(shown, func(a, b pipeline.Changes) int { return cmp.Compare(a.Name, b.Name) })
	return shown, rest
}

// oneLine spells out the characters of a name that would break a line or steer the terminal.
func oneLine(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return name
	}
	return strconv.QuoteToGraphic(name)
}

// aligned sets names to the left and numbers to the right.
func aligned(rows [][]string, width int) (lines []string) {
	const gap = 2
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	for _, numbers := range widths[1:] {
		width -= numbers + gap
	}
	nameWidth := min(widths[0], widestName, max(width, narrowestName))
	for _, row := range rows {
		var line strings.Builder
		line.WriteString(runewidth.FillRight(runewidth.Truncate(row[0], nameWidth, "…"), nameWidth))
		for i, cell := range row[1:] {
			fmt.Fprintf(&line, "%*s", widths[i+1]+gap, cell)
		}
		lines = append(lines, line.String())
	}
	return lines
}
