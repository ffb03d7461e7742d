package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

type results struct {
	Comparisons []comparison
	Notes       []note
}

// comparison has the seconds of each round.
type comparison struct {
	Work, Peer   string
	Goal         float64
	Ours, Theirs []float64
	PeakMemory   int64
}

// note is a measurement with no peer.
type note struct{ What, Goal, Result string }

func (r *results) note(what, goal, format string, args ...any) {
	r.Notes = append(r.Notes, note{what, goal, fmt.Sprintf(format, args...)})
	fmt.Printf("%s: %s\n", what, r.Notes[len(r.Notes)-1].Result)
}

// take removes and returns the last comparison.
func (r *results) take() comparison {
	last := r.Comparisons[len(r.Comparisons)-1]
	r.Comparisons = r.Comparisons[:len(r.Comparisons)-1]
	return last
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func (c comparison) ratios() (ratios []float64) {
	for i := range c.Ours {
		ratios = append(ratios, c.Theirs[i]/c.Ours[i])
	}
	return ratios
}

func (c comparison) ratio() string {
	ratios := c.ratios()
	return fmt.Sprintf("**%.2f×** (%.2f–%.2f)", median(ratios), slices.Min(ratios), slices.Max(ratios))
}

func megabytes(bytes int64) string {
	if bytes == 0 {
		return "–"
	}
	return fmt.Sprintf("%d MB", bytes/1e6)
}

// tables returns the results as Markdown. The goals are for whoever runs the benchmark, not for the manual.
func (r *results) tables(withGoals bool) string {
	var text strings.Builder
	row := func(cells, goal string) {
		if withGoals {
			cells += " | " + goal
		}
		text.WriteString("| " + cells + " |\n")
	}
	row("Work | Against | Ours | Theirs | Times as fast (spread) | Our memory", "Goal")
	row("--- | --- | --: | --: | --: | --:", "---")
	for _, c := range r.Comparisons {
		goal := fmt.Sprintf("%g×", c.Goal)
		if median(c.ratios()) < c.Goal {
			goal += ", missed"
		}
		row(fmt.Sprintf("%s | %s | %.1f s | %.1f s | %s | %s", c.Work, c.Peer, median(c.Ours), median(c.Theirs), c.ratio(), megabytes(c.PeakMemory)), goal)
	}
	text.WriteString("\n")
	row("Measurement | Result", "Goal")
	row("--- | ---", "---")
	for _, n := range r.Notes {
		row(n.What+" | "+n.Result, n.Goal)
	}
	return text.String()
}

// chart draws a bar for each ratio, with a line at 1.
func (r *results) chart() string {
	const left, width, rowHeight = 470, 330.0, 26
	largest := 1.0
	for _, c := range r.Comparisons {
		largest = max(largest, median(c.ratios()))
	}
	height := rowHeight*len(r.Comparisons) + 50
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 %d" font-family="sans-serif" font-size="13">`+"\n", height)
	fmt.Fprintf(&svg, `<rect width="860" height="%d" fill="#fff"/><text x="%d" y="22" font-weight="bold">How many times as fast graphferry is</text>`+"\n", height, left)
	for i, c := range r.Comparisons {
		y, ratio := 38+rowHeight*i, median(c.ratios())
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s <tspan fill="#666">against %s</tspan></text>`, left-8, y+13, html.EscapeString(c.Work), html.EscapeString(c.Peer))
		fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.1f" height="18" fill="#2b6cb0"/><text x="%.1f" y="%d">%.1f×</text>`+"\n",
			left, y, width*ratio/largest, left+width*max(ratio, 1)/largest+6, y+13, ratio)
	}
	fmt.Fprintf(&svg, `<path d="M%.1f 32V%d" stroke="#999" stroke-dasharray="3"/></svg>`+"\n", left+width/largest, height-12)
	return svg.String()
}

// replacing returns the old results with the new ones in their places, or after them.
func replacing[T any](old, fresh []T, same func(a, b T) bool) []T {
	for _, result := range fresh {
		at := slices.IndexFunc(old, func(known T) bool { return same(known, result) })
		if at >= 0 {
			old[at] = result
		} else {
			old = append(old, result)
		}
	}
	return old
}

// record merges the results into those in a folder, and rewrites the tables and the chart from them.
func (r *results) record(dir string) error {
	const begin, end = "<!-- results -->\n", "<!-- end of results -->"
	var all results
	dataFile, pageFile := filepath.Join(dir, "performance.json"), filepath.Join(dir, "performance.md")
	data, err := os.ReadFile(dataFile)
	if err == nil {
		err = json.Unmarshal(data, &all)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	all.Comparisons = replacing(all.Comparisons, r.Comparisons, func(a, b comparison) bool { return a.Work == b.Work && a.Peer == b.Peer })
	all.Notes = replacing(all.Notes, r.Notes, func(a, b note) bool { return a.What == b.What })
	data, err = json.MarshalIndent(all, "", " ")
	if err != nil {
		return err
	}
	page, err := os.ReadFile(pageFile)
	before, rest, _ := strings.Cut(string(page), begin)
	_, after, found := strings.Cut(rest, end)
	if err != nil || !found {
		return errors.Join(err, fmt.Errorf("%s has no place for the results", pageFile))
	}
	return errors.Join(
		os.WriteFile(dataFile, append(data, '\n'), 0o644),
		os.WriteFile(pageFile, []byte(before+begin+all.tables(false)+end+after), 0o644),
		os.WriteFile(filepath.Join(dir, "performance.svg"), []byte(all.chart()), 0o644))
}
