package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"
)

// lineParts are the words of a reading. Those that are unknown are empty.
type lineParts struct{ bar, percent, step, task, count, rate, left, elapsed string }

func (r reading) parts() (p lineParts) {
	p.task = oneLine(r.task)
	if r.whole >= 0 {
		p.percent = fmt.Sprintf("%d%%", int(100*r.whole))
	}
	if r.step > 0 && r.steps > 1 {
		p.step = fmt.Sprintf("step %d of %d:", r.step, r.steps)
	}
	if r.total > 0 {
		p.count = humanize.Comma(r.count) + " of " + humanize.Comma(r.total)
	} else if r.count > 0 {
		p.count = humanize.Comma(r.count) + " " + r.unit
	}
	if r.rate >= 1 {
		p.rate = humanize.Comma(int64(r.rate)) + "/s"
	}
	if r.left > 0 {
		p.left = max(r.left.Round(time.Second), time.Second).String() + " left"
	}
	if r.left > 0 && r.step < r.steps {
		p.left += " in this step"
	}
	return p
}

func (p lineParts) String() string {
	join := func(separator string, parts ...string) string {
		return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
	}
	return join(" ", p.bar, p.percent, p.step, join(", ", p.task, p.count, p.rate, p.left, p.elapsed))
}

// String returns a line for a log.
func (r reading) String() string { return r.parts().String() }

// fit returns a line for a terminal, which gives up what matters least until it is no wider than width.
// Where the time left is unknown it has the time so far, so that it moves even while a server gives no news.
func (r reading) fit(width int) string {
	p := r.parts()
	if r.whole >= 0 {
		const barWidth = 16
		filled := int(r.whole * barWidth)
		p.bar = "[" + strings.Repeat("=", filled) + ">" + strings.Repeat(" ", barWidth-filled-1) + "]"
	}
	if p.left == "" {
		p.elapsed = r.elapsed.Truncate(time.Second).String() + " so far"
	}
	excess := func() int { return runewidth.StringWidth(p.String()) - width }
	cutTask := func(least int) {
		p.task = runewidth.Truncate(p.task, max(runewidth.StringWidth(p.task)-excess(), least), "…")
	}
	const roomForBar, roomForCount = 110, 90 // They go by the width alone, so that they don't come and go.
	if width < roomForBar {
		p.bar = ""
	}
	if width < roomForCount {
		p.left = strings.Replace(p.left, "in this step", "in step", 1)
		if p.left != "" {
			p.count = ""
		}
	}
	for _, shorten := range []func(){
		func() { cutTask(16) },
		func() { p.bar = "" },
		func() { p.rate = "" },
		func() { p.step = strings.NewReplacer("step ", "", " of ", "/").Replace(p.step) },
		func() { p.count = "" },
		func() { cutTask(8) },
	} {
		if excess() > 0 {
			shorten()
		}
	}
	return runewidth.Truncate(p.String(), max(width, 0), "")
}
