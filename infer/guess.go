package infer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// A number with a zero in front, or with more digits than its type keeps, stays text.
const (
	integerDigits = 18
	floatDigits   = 15
)

var (
	pointNumber  = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?$`)
	commaNumber  = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})(,\d+)?$`)
	maybeGrouped = regexp.MustCompile(`^-?\d{1,3}(,\d{3})?$`)
	maybeDotted  = regexp.MustCompile(`^-?(0|[1-9]\d{0,2}(\.\d{3})?)$`)
	// digitsAsName matches the names of fields whose digits are no amount.
	digitsAsName = regexp.MustCompile(`(?i)zip|post(al)?.?code|phone|fax|mobile|isbn|version`)
	localDate    = regexp.MustCompile(`^(?:\d\d?[./-]\d\d?[./-]\d{4}|\d{4}/\d\d?/\d\d?)$`)
	dateFormats  = []string{"DD/MM/YYYY", "MM/DD/YYYY", "DD-MM-YYYY", "MM-DD-YYYY", "DD.MM.YYYY", "MM.DD.YYYY", "YYYY/MM/DD"}
	timeKinds    = []graph.Kind{graph.KindDate, graph.KindLocalDateTime, graph.KindDateTime}
)

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

// isInteger reports whether a text is an integer as that would be printed.
func isInteger(text string) bool {
	digits := strings.TrimPrefix(text, "-")
	return text == "0" || isDigits(digits) && digits[0] != '0'
}

func converts(text, kind, format string) bool {
	value, err := shape.Convert(text, kind, format)
	return err == nil && value != nil
}

func isPointNumber(text string) bool {
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if len(text) <= floatDigits && isInteger(whole) && (!hasPoint || isDigits(fraction)) {
		return true
	}
	return pointNumber.MatchString(text) && converts(text, "float", ".")
}

// spellings holds the ways in which all the texts of a field so far can be read.
type spellings struct {
	integer, point, comma, boolean bool
	// grouped and dotted say that a comma, or a point, may only group digits.
	grouped, dotted bool
	times           []graph.Kind
	dateFormats     []string
	// givenFormat is the format of dates that the user named.
	givenFormat string
	// longestInteger is the length up to which another integer can tell nothing new.
	longestInteger int
}

func newSpellings(o sources.Options) *spellings {
	return &spellings{
		integer: true, point: true, comma: true, boolean: true, grouped: true, dotted: true,
		times: slices.Clone(timeKinds), dateFormats: slices.Clone(dateFormats), givenFormat: o.DateFormat,
	}
}

func (s *spellings) add(text string) {
	digits := len(strings.TrimPrefix(text, "-"))
	whole := isInteger(text)
	if whole && s.givenFormat == "" {
		if digits <= s.longestInteger {
			return
		}
		s.longestInteger = digits
	}
	s.integer = s.integer && whole && digits <= integerDigits
	s.point = s.point && isPointNumber(text)
	s.comma = s.comma && commaNumber.MatchString(text) && converts(text, "float", ",")
	s.grouped = s.grouped && maybeGrouped.MatchString(text)
	s.dotted = s.dotted && maybeDotted.MatchString(text)
	s.boolean = s.boolean && (strings.EqualFold(text, "true") || strings.EqualFold(text, "false"))
	s.times = slices.DeleteFunc(s.times, func(kind graph.Kind) bool { return !s.isTime(text, kind) })
	s.dateFormats = slices.DeleteFunc(s.dateFormats, func(format string) bool {
		return !localDate.MatchString(text) || !strings.Contains(text, strings.Trim(format, "DMY")[:1]) || !converts(text, "date", format)
	})
}

func (s *spellings) isTime(text string, kind graph.Kind) bool {
	if s.givenFormat != "" {
		return converts(text, kind.String(), s.givenFormat)
	}
	_, err := graph.Parse(kind, text)
	return err == nil
}

// number returns the type of number or truth value that all the texts have, and its decimal mark. Semicolons between
// cells suggest that a point may group digits.
func (s *spellings) number(semicolons bool, decimal string) (kind, format string) {
	switch {
	case s.integer:
		return "integer", ""
	case decimal == "" && semicolons && s.dotted:
	case decimal != "," && s.point:
		return "float", decimal
	case s.comma && (decimal == "," || decimal == "" && !s.grouped):
		return "float", ","
	case s.boolean:
		return "boolean", ""
	}
	return "", ""
}

// time returns the type of time that all the texts have, and its format. Semicolons between cells suggest that a day
// comes before its month.
func (s *spellings) time(semicolons bool) (kind, format string) {
	switch {
	case len(s.times) > 0:
		return s.times[0].String(), s.givenFormat
	case len(s.dateFormats) == 1, semicolons && slices.Contains(s.dateFormats, "DD.MM.YYYY"):
		return "date", s.dateFormats[0]
	}
	return "", ""
}

// guessType gives a field's texts the type that all of them have. Numbers and booleans are guessed only in a table
// that has none of its own, since elsewhere text was meant.
func (t *dataTable) guessType(v *values, name string) {
	if v.count == 0 || v.ownKind() != graph.KindString {
		return
	}
	semicolons := t.delimiter == ";"
	if t.onlyText && !digitsAsName.MatchString(name) {
		v.kind, v.format = v.spellings.number(semicolons, t.options.Decimal)
	}
	if v.kind == "float" && v.areIntegers() && lastOf(words(name)) == "id" {
		v.kind, v.format = "integer", "" // Data frames write the ids 1 and 2 as 1.0 and 2.0.
	}
	if v.kind == "" {
		v.kind, v.format = v.spellings.time(semicolons)
	}
}

// guessTypes types the columns that the user has not.
func (t *dataTable) guessTypes() {
	untyped := slices.DeleteFunc(t.rows.allColumns(), (*column).isTypedByUser)
	t.onlyText = !slices.ContainsFunc(untyped, func(c *column) bool {
		return c.plain.kinds&^(1<<graph.KindString) != 0 || c.items != nil && c.items.kinds&^(1<<graph.KindString) != 0
	})
	for _, c := range untyped {
		if c.isPlain() {
			t.guessType(c.plain, c.name)
		}
	}
}

// typeAtSource moves the types of the table's own columns into its options, as far as their formats can go there too.
func (t *dataTable) typeAtSource() {
	columns := slices.DeleteFunc(slices.Clone(t.rows.columns), func(c *column) bool {
		return c.plain.kind == "" || c.element != nil || c.isTypedByUser()
	})
	t.shareFormat(columns, &t.options.Decimal, "float")
	t.shareFormat(columns, &t.options.DateFormat, "date")
	for _, c := range columns {
		format := c.plain.format
		c.typedAtSource = format == "" || format == t.options.Decimal || format == t.options.DateFormat
	}
	for _, c := range columns {
		if c.typedAtSource {
			t.options.Types[c.name] = c.plain.kind
		}
	}
}

// shareFormat makes a format the source's option, if all the columns that it would apply to have that format.
func (t *dataTable) shareFormat(columns []*column, option *string, kind string) {
	for _, typeName := range t.options.Types {
		if strings.Contains(typeName, kind) {
			return
		}
	}
	var formats []string
	for _, c := range columns {
		if c.plain.kind == kind {
			formats = append(formats, c.plain.format)
		}
	}
	if len(slices.Compact(formats)) == 1 {
		*option = formats[0]
	}
}
