// Package decimal holds the rule for decimal columns: the column decides what its values become, never the value.
package decimal

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
)

// Kind returns the kind of a decimal column's values: integer if it has no scale and at most 18 digits, float at up
// to 15 digits, and otherwise string, for their exact text. A precision of 0 means that the column sets no limit.
// A negative scale stands for that many zeros before the point.
func Kind(precision, scale int) graph.Kind {
	switch {
	case precision <= 0:
		return graph.KindString
	case scale <= 0 && precision-scale <= 18:
		return graph.KindInteger
	case precision <= 15 && -290 < scale && scale < 290:
		return graph.KindFloat
	}
	return graph.KindString
}

// Warning is what to say, once, of a column whose [Kind] is string, unless the types option names it.
func Warning(column string) string {
	return fmt.Sprintf("the decimal column %s can hold more digits than a number keeps, so its values are exact text; types can make it a float or an integer", column)
}
