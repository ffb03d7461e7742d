// Package export holds what the graph file formats share. The formats are in its sub-packages, each with its writer
// beside its reader.
package export

import "fmt"

// Losses counts what a format could not hold. Its zero value is ready, and with a nil one the first loss is an error.
type Losses struct {
	order  []string
	counts map[string]int64
}

// Add records one loss. What names its kind, not its instance, as in "an empty list in property tags is left out".
// The writer must stop if Add returns an error.
func (l *Losses) Add(what string) error {
	if l == nil {
		return fmt.Errorf("the format would lose data: %s; choose a lossless format, or accept the loss by leaving out --strict", what)
	}
	if l.counts == nil {
		l.counts = map[string]int64{}
	}
	if l.counts[what] == 0 {
		l.order = append(l.order, what)
	}
	l.counts[what]++
	return nil
}

// Warnings returns a line for each kind of loss, with how often it occurred.
func (l *Losses) Warnings() []string {
	if l == nil {
		return nil
	}
	var lines []string
	for _, what := range l.order {
		times := "once"
		n := l.counts[what]
		if n > 1 {
			times = fmt.Sprintf("%d times", n)
		}
		lines = append(lines, fmt.Sprintf("%s (%s)", what, times))
	}
	return lines
}
