package shape

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
)

// layout is a date format that the user gave, such as DD/MM/YYYY, dd.MM.yy HH:mm or %m/%d/%Y.
type layout struct {
	text    string
	pattern *regexp.Regexp
	parts   []part // one for each group of the pattern
	// unit, if not zero, says that values are a count of it.
	unit time.Duration

	// order settles values that don't fit the format itself, such as those with other separators.
	order spelling
	// exclusive is set if a value that doesn't fit could pass for another date in a usual spelling.
	exclusive bool
	hasDate   bool
}

type part int

const (
	ignoredPart part = iota
	yearPart
	shortYearPart
	monthPart
	dayPart
	hourPart
	minutePart
	secondPart
	fractionPart
	halfPart
	offsetPart
	restPart
	partCount
)

// serialDay is the unit of a spreadsheet's dates.
const serialDay = 24 * time.Hour

var (
	units = map[string]time.Duration{"unix": time.Second, "unix_ms": time.Millisecond, "excel": serialDay}

	strftime = strings.NewReplacer("%Y", "YYYY", "%y", "YY", "%m", "MM", "%-m", "M", "%d", "DD", "%-d", "D", "%e", "D",
		"%b", "MMM", "%B", "MMMM", "%H", "HH", "%I", "hh", "%M", "mm", "%S", "ss", "%f", "SSS", "%p", "A", "%z", "Z",
		"%a", "EEE", "%A", "EEE", "%F", "YYYY-MM-DD", "%T", "HH:mm:ss")
)

func parseLayout(text string) (*layout, error) {
	l := &layout{text: text, order: undecided, unit: units[text]}
	if l.unit != 0 {
		l.hasDate = true
		return l, nil
	}
	pattern := ""
	for rest := strftime.Replace(text); rest != ""; {
		token, piece := nextToken(rest), ""
		rest = rest[len(token):]
		first, _ := utf8.DecodeRuneInString(token)
		switch {
		case first == '\'':
			piece = regexp.QuoteMeta(strings.Trim(token, "'"))
		case first == utf8.RuneError, first == '%':
		case first == 'T', first > unicode.MaxASCII, !unicode.IsLetter(first):
			piece = regexp.QuoteMeta(token)
		default:
			piece = l.add(token, rest)
		}
		if piece == "" {
			return nil, graph.Usagef("the date format %q has %q, which means nothing there: use YYYY, YY, MM, MMM, DD, HH, mm, ss, SSS, A and Z, or unix, unix_ms or excel", text, token)
		}
		pattern += piece
	}
	day, month := slices.Index(l.parts, dayPart), slices.Index(l.parts, monthPart)
	year := max(slices.Index(l.parts, yearPart), slices.Index(l.parts, shortYearPart))
	l.hasDate = year >= 0
	hasClock := slices.Contains(l.parts, hourPart)
	switch {
	case year < 0 && (day >= 0 || month >= 0 || !hasClock), day >= 0 && month < 0:
		return nil, graph.Usagef("the date format %q lacks the year or the month: write it like DD/MM/YYYY", text)
	case !hasClock:
		pattern += `(\D.*|)`
		l.parts = append(l.parts, restPart)
	}
	switch {
	case day < 0:
	case year < day:
		l.exclusive = day < month
	case day < month:
		l.order = dayFirst
	default:
		l.order = monthFirst
	}
	var err error
	l.pattern, err = regexp.Compile(`(?i)^` + pattern + `$`)
	if err != nil {
		return nil, graph.Usagef("the date format %.80q is too long", text)
	}
	return l, nil
}

// nextToken returns a run of one character, or a quoted text.
func nextToken(format string) string {
	if format[0] == '\'' {
		end := strings.IndexByte(format[1:], '\'')
		if end >= 0 {
			return format[:end+2]
		}
		return format
	}
	_, size := utf8.DecodeRuneInString(format)
	end := size
	for strings.HasPrefix(format[end:], format[:size]) {
		end += size
	}
	return format[:end]
}

// add takes a token of letters and returns its pattern, or nothing if it is unknown or repeats a part.
func (l *layout) add(token, following string) (pattern string) {
	// A leading zero may be missing only where a separator shows where the number ends.
	number := `(\d\d?)`
	next, _ := utf8.DecodeRuneInString(following)
	if len(token) == 2 && (strings.ContainsRune("YyMmDdHhSs", next) || strings.Contains(l.text, "YY"+token[:1]) ||
		!strings.ContainsFunc(l.text, func(r rune) bool { return !unicode.IsLetter(r) && r != '%' })) {
		number = `(\d\d)`
	}
	afterHour := slices.Contains(l.parts, hourPart) && !slices.Contains(l.parts, minutePart) && l.parts[len(l.parts)-1] == hourPart
	var p part
	letter, size := unicode.ToLower(rune(token[0])), len(token)
	switch {
	case letter == 'y' && size == 4:
		p, pattern = yearPart, `(\d{4})`
	case letter == 'y' && size == 2:
		p, pattern = shortYearPart, `(\d\d)`
	case letter == 'm' && size > 2:
		p, pattern = monthPart, `(\pL+)`
	case letter == 'm' && afterHour:
		p, pattern = minutePart, number
	case letter == 'm':
		p, pattern = monthPart, number
	case letter == 'e', letter == 'd' && size > 2:
		p, pattern = ignoredPart, `(\pL+)`
	case letter == 'd':
		p, pattern = dayPart, number
	case letter == 'h':
		p, pattern = hourPart, number
	case letter == 's' && !slices.Contains(l.parts, secondPart):
		p, pattern = secondPart, number
	case letter == 's', letter == 'f':
		p, pattern = fractionPart, `(\d{1,9})`
	case letter == 'a':
		p, pattern = halfPart, `([ap]m)`
	case letter == 'z', letter == 'x':
		p, pattern = offsetPart, `(Z|[-+]\d\d(?::?\d\d)?)`
	}
	if slices.Contains(l.parts, p) {
		return ""
	}
	l.parts = append(l.parts, p)
	return pattern
}

// read returns a text's standard form, if it fits the format.
func (l *layout) read(text string) (standard string, ok bool) {
	if l.unit == serialDay {
		return readSerial(text)
	}
	if l.unit != 0 {
		return l.readCount(text)
	}
	match := l.pattern.FindStringSubmatch(text)
	if match == nil {
		return "", false
	}
	v := [partCount]string{monthPart: "1", dayPart: "1"}
	for i, p := range l.parts {
		v[p] = match[i+1]
	}
	short := v[shortYearPart]
	if short >= "69" { // The century is the one that POSIX gives.
		v[yearPart] = "19" + short
	} else if short != "" {
		v[yearPart] = "20" + short
	}
	if v[hourPart] != "" {
		v[restPart] = joinClock(v[hourPart], v[minutePart], v[secondPart], v[fractionPart], v[halfPart], strings.ToUpper(v[offsetPart]))
		if v[restPart] == "" || !l.hasDate {
			return v[restPart], v[restPart] != ""
		}
	}
	standard = joinDate(v[yearPart], v[monthPart], v[dayPart], v[restPart])
	return standard, standard != ""
}

// readSerial reads a spreadsheet's count of days, from March 1900, since which all spreadsheets agree.
func readSerial(text string) (string, bool) {
	const firstDay, unixEpoch, lastDay = 61, 25_569, 2_958_465
	days, ok := plainFloat(strings.Replace(text, ",", ".", 1), true)
	if !ok || days < firstDay || days > lastDay {
		return "", false
	}
	millis := math.Round((days - unixEpoch) * float64(serialDay.Milliseconds()))
	return graph.LocalDateTimeOf(time.UnixMilli(int64(millis)).UTC()).String(), true
}

func (l *layout) readCount(text string) (string, bool) {
	whole, fraction, _ := strings.Cut(text, ".")
	count, err := strconv.ParseInt(whole, 10, 64)
	perSecond := int64(time.Second / l.unit)
	// The years up to 9999 are allowed, so that milliseconds don't pass for seconds.
	if err != nil || count/perSecond > 253402300799 || count/perSecond < -62135596800 || !allDigits(fraction) {
		return "", false
	}
	rest, err := time.ParseDuration("0." + fraction + "0" + l.unit.String()[1:])
	if strings.HasPrefix(whole, "-") {
		rest = -rest
	}
	return graph.DateTimeOf(time.Unix(count/perSecond, count%perSecond*int64(l.unit)).Add(rest).UTC()).String(), err == nil
}
