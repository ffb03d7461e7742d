package shape

import (
	"errors"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// spelling is one of the two ways in which a column's numbers, or its dates, can be written.
type spelling int

const (
	undecided spelling = -1

	decimalPoint spelling = 0
	decimalComma spelling = 1

	dayFirst   spelling = 0
	monthFirst spelling = 1
)

// readings holds what a text means in each spelling, in the standard form, or nothing where it is not valid.
type readings [2]string

// only returns the spelling that the text must be in, if there is just one.
func (r readings) only() spelling {
	switch {
	case r[0] != "" && r[1] == "":
		return 0
	case r[0] == "" && r[1] != "":
		return 1
	}
	return undecided
}

// basis is the reason for a column's spelling.
type basis int

const (
	unknown basis = iota
	guessed       // from the rest of the input
	shown         // by one of its values
	given         // by the user
)

// column converts the values of one field, and learns from them how they are spelt.
type column struct {
	name     string
	kind     graph.Kind
	list     bool
	settings *settings
	// vector is the type of a column of vectors, and rounded is set once one has lost digits.
	vector  vectorType
	rounded bool

	spelling spelling
	basis    basis
	// witness is the value that showed the spelling, or else the first that left it in doubt.
	witness   string
	witnessAt graph.Origin
	// fractional is set once a value in doubt, with the witness's mark, is not whole if that mark is the decimal one.
	fractional bool
	// relied is set once a value has been read that means something else in the other spelling.
	relied bool
	// mixed is set once a value in the other spelling has been met.
	mixed bool
	// seen is set once a row has had the field.
	seen bool
}

func newColumn(name, typeName string, s *settings) (*column, error) {
	kind, list, err := parseType(typeName)
	c := &column{name: name, kind: kind, list: list, settings: s}
	switch {
	case kind == graph.KindVector:
		c.vector, _ = parseVectorType(typeName) // Its error is in err.
	case c.numeric() && s.decimal != undecided:
		c.spelling, c.basis = s.decimal, given
	case c.dated() && s.layout != nil && s.layout.order != undecided:
		c.spelling, c.basis = s.layout.order, given
	}
	return c, err
}

func (c *column) numeric() bool { return c.kind == graph.KindInteger || c.kind == graph.KindFloat }

func (c *column) dated() bool {
	return c.kind == graph.KindDate || c.kind == graph.KindLocalDateTime || c.kind == graph.KindDateTime
}

func (c *column) undecided() bool { return c.basis == unknown && (c.numeric() || c.dated()) }

func (c *column) inDoubt() bool { return c.basis == unknown && c.witness != "" }

func (c *column) readings(text string) readings {
	if c.numeric() {
		return readNumber(text)
	}
	return readDate(text, c.settings.layout)
}

// observe learns what it can from a value.
func (c *column) observe(value any, at graph.Origin) {
	items := []any{value}
	if c.list {
		items, _ = c.items(value) // The conversion reports the fault.
	}
	for _, item := range items {
		text, ok := item.(string)
		if !ok || c.basis != unknown || c.isNull(text) {
			continue
		}
		_, ok = c.plain(text)
		if ok {
			continue
		}
		text = tidy(text)
		r := c.readings(text)
		if r.only() != undecided {
			c.witness, c.witnessAt = text, at
			c.spelling, c.basis = r.only(), shown
			c.announce("")
		} else if r[0] != r[1] {
			c.doubt(text, at)
		}
	}
}

// doubt records a text that has two readings.
func (c *column) doubt(text string, at graph.Origin) {
	if c.witness == "" {
		c.witness, c.witnessAt = text, at
	}
	sameMark := strings.Contains(text, ".") == strings.Contains(c.witness, ".")
	c.fractional = c.fractional || sameMark && !strings.HasSuffix(text, "000")
}

// guess gives the column a spelling that none of its values has shown.
func (c *column) guess(s spelling, evidence string) {
	c.spelling, c.basis = s, guessed
	if evidence != "" {
		c.announce(", going by " + evidence)
	}
}

// announce notes the column's spelling, unless its own values show that it is the standard one.
func (c *column) announce(reason string) {
	if reason != "" || !c.isStandard() || strings.Contains(c.witness, ",") {
		c.settings.notes = append(c.settings.notes, fmt.Sprintf("%s has %s (%.40s)%s", c.name, c.describe(c.spelling), c.witness, reason))
	}
}

func (c *column) isStandard() bool { return c.numeric() && c.spelling == decimalPoint }

func (c *column) describe(s spelling) string {
	if c.numeric() {
		return [...]string{"the decimal mark '.'", "the decimal mark ','"}[s]
	}
	return [...]string{"the day first", "the month first"}[s]
}

// cure names the option that settles the spelling.
func (c *column) cure() string {
	switch {
	case c.numeric() && c.settings.single:
		return "say which, point or comma, with --decimal or with the format of a job's value"
	case c.numeric():
		return "say which with --decimal point or --decimal comma"
	case c.settings.single:
		return "say which, such as DD/MM/YYYY, with --date-format or with the format of a job's value"
	}
	return "say which with --date-format, such as DD/MM/YYYY or MM/DD/YYYY"
}

func (c *column) ambiguous(text, why string) error {
	r := c.readings(text)
	return fmt.Errorf("%.80q could be %s or %s, and %s: %s", text, r[0], r[1], why, c.cure())
}

// contradiction is a value that casts doubt on values that have been handed on already.
type contradiction struct{ error }

var errNoReading = errors.New("no reading")

// standard returns a text in the standard form, read in the column's spelling.
func (c *column) standard(text string) (string, error) {
	r := c.readings(text)
	only := r.only()
	switch {
	case r[0] == "" && r[1] == "":
		return "", errNoReading
	case r[0] == r[1]:
		return r[0], nil
	case c.basis == unknown:
		return c.unaided(text, r)
	case only == c.spelling:
		c.confirm()
	case only != undecided:
		return "", c.conflict(text, only)
	case c.mixed:
		return "", c.ambiguous(text, "the column has both spellings")
	case c.basis != given:
		c.relied = true
	}
	return r[c.spelling], nil
}

func (c *column) confirm() {
	if c.basis == guessed {
		c.basis = shown
	}
}

// unaided reads a text with no column to go by. It takes none that would show another to have been misread.
func (c *column) unaided(text string, r readings) (string, error) {
	only, semicolons := r.only(), c.settings.semicolons
	switch {
	case c.numeric() && only != undecided && (only == decimalPoint || semicolons):
		return r[only], nil
	case c.kind == graph.KindFloat && only == undecided && !semicolons && !strings.Contains(text, ","):
		return r[decimalPoint], nil
	case c.dated() && only == dayFirst && hasDottedDate(text):
		return r[dayFirst], nil
	case c.dated() && only == undecided && hasDottedDate(text) && (semicolons || c.settings.decimal == decimalComma):
		c.warn("is read with the day first, as is usual beside semicolons or decimal commas; a format such as DD.MM.YYYY confirms that")
		return r[dayFirst], nil
	case only == undecided:
		return "", c.ambiguous(text, "one value can't tell which")
	}
	return "", fmt.Errorf("%.80q has %s, which is not assumed for one value: %s", text, c.describe(only), c.cure())
}

// warn says something of the column, once.
func (c *column) warn(predicate string) {
	if c.settings.warned.IsNew(c.name, predicate, c.settings.warn) {
		c.settings.warn(c.name + " " + predicate)
	}
}

func (c *column) disagreement(text string, other spelling) error {
	return fmt.Errorf("%.80q has %s, but %.80q at %s was read with %s: %s",
		text, c.describe(other), c.witness, c.witnessAt, c.describe(c.spelling), c.cure())
}

func (c *column) conflict(text string, other spelling) error {
	if c.basis == given {
		return fmt.Errorf("%.80q is not written with %s", text, c.describe(c.spelling))
	}
	err := c.disagreement(text, other)
	switch {
	case c.isStandard() && c.basis == shown: // The stray value is the odd one out.
	case c.relied:
		return contradiction{fmt.Errorf("%w; earlier rows may have been misread", err)}
	default:
		c.mixed = true
	}
	return err
}
