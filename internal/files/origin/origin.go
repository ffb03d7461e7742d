// Package origin names the records of formats in which several may start on one line.
package origin

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
)

// Counter numbers the records of one source. Its zero value is ready.
type Counter struct{ records, lastLine int64 }

// Next returns the origin of the next record. It shows the record's number where its line does not single it out.
func (c *Counter) Next(source string, line int64) graph.Origin {
	c.records++
	origin := graph.Origin{Source: source, Line: line, Record: c.records}
	if line == c.lastLine {
		origin.Line = 0
		if line > 1 {
			origin.Key = fmt.Sprintf("record %d, on line %d", c.records, line)
		}
	}
	c.lastLine = line
	return origin
}
