package shape

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// enoughRows is how far a column that has a likely spelling is searched for a value that settles it.
// Only rows are counted, never time, so that an input gives the same result at any speed.
const enoughRows = 10_000

// isLive reports whether the next row may be long in coming, as that of a pipe may.
func (t *typed) isLive() bool {
	stream, ok := graph.As[interface{ Live() bool }](t.source)
	return ok && stream.Live()
}

// lookAhead holds back the row and those after it until no column is in doubt.
func (t *typed) lookAhead(ctx context.Context, row graph.Row) error {
	var bad error
	for live := t.isLive(); ; {
		if err := t.held.add(row, bad); err != nil {
			return err
		}
		if !t.observe(row, bad) {
			return nil
		}
		if t.endless || live || t.held.rows >= enoughRows {
			open := t.unguessable()
			switch {
			case open == nil || t.endless:
				return t.guess()
			case live && t.held.rows == 1:
				t.options.Notef("%s: rows are held back until %s shows how to read %.40q; to let them flow, %s",
					open.witnessAt, open.name, open.witness, open.cure())
			}
		}
		var err error
		row, bad, err = t.pull(ctx)
		if errors.Is(err, io.EOF) {
			t.held.ended = true
			return t.guess()
		} else if err != nil {
			return err
		}
	}
}

// unguessable returns a column in doubt that has no likely spelling, or nil.
func (t *typed) unguessable() *column {
	for _, c := range t.columns {
		if c.inDoubt() {
			likely, _ := t.likely(c)
			if likely == undecided {
				return c
			}
		}
	}
	return nil
}

// guess gives each column in doubt its likely spelling, or fails.
func (t *typed) guess() error {
	c := t.unguessable()
	if c != nil {
		return fmt.Errorf("%s: %s: %w", c.witnessAt, c.name, c.ambiguous(c.witness, "no other value of the column tells which"))
	}
	for _, c := range t.columns {
		if c.inDoubt() {
			c.guess(t.likely(c))
		}
	}
	return nil
}

// showing returns a column of numbers whose values have shown this decimal mark, or nil.
func (t *typed) showing(mark spelling) *column {
	at := slices.IndexFunc(t.columns, func(c *column) bool { return c.numeric() && c.basis == shown && c.spelling == mark })
	if at < 0 {
		return nil
	}
	return t.columns[at]
}

// likely returns the spelling that the rest of the input gives a column in doubt, if any, and the evidence for it.
// A float in the standard form needs none, unless the input has semicolons or decimal commas.
func (t *typed) likely(c *column) (s spelling, evidence string) {
	points, commas, semicolons := t.showing(decimalPoint), t.showing(decimalComma), t.settings.semicolons
	if c.dated() {
		switch {
		case !hasDottedDate(c.witness):
		case semicolons:
			return dayFirst, "the semicolons"
		case commas != nil || t.settings.decimal == decimalComma:
			return dayFirst, "the decimal commas"
		}
		return undecided, ""
	}
	hasPoint := strings.Contains(c.witness, ".")
	switch {
	case points != nil && commas != nil:
	case points != nil:
		return decimalPoint, points.name
	case commas != nil:
		// Coordinates and the like keep their points in files that have decimal commas.
		if c.kind == graph.KindInteger || !hasPoint {
			return decimalComma, commas.name
		}
	case c.kind == graph.KindFloat:
		if hasPoint && !semicolons {
			return decimalPoint, ""
		}
	// An integer has no fraction. But where the mark is the file's likely decimal one, the value may just be bad.
	case c.fractional && hasPoint && semicolons:
		return decimalComma, "its type and the semicolons"
	case c.fractional && !hasPoint && !semicolons:
		return decimalPoint, "its type"
	}
	return undecided, ""
}

// checkGuesses fails if decimal commas have turned up since a column was read with points for want of any.
func (t *typed) checkGuesses() error {
	for _, c := range t.columns {
		if c.basis != guessed || !c.isStandard() {
			continue
		}
		commas := t.showing(decimalComma)
		if commas != nil && t.showing(decimalPoint) == nil {
			return fmt.Errorf("%s: %s: %w; earlier rows may have been misread", commas.witnessAt, commas.name, c.disagreement(commas.witness, decimalComma))
		}
	}
	return nil
}
