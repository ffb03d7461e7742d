package shape

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

var epoch = time.Unix(0, 0).UTC()

const weekday = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?`

// The usual spellings of a date. The last group of each is what follows it.
var (
	yearFirstPattern = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(\D.*|)$`)
	compactPattern   = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(\D.*|)$`)
	dayNamePattern   = regexp.MustCompile(`(?i)^` + weekday + `(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(\pL+)\.?,?[-/ ]?(\d{4})(\D.*|)$`)
	nameDayPattern   = regexp.MustCompile(`(?i)^` + weekday + `(\pL+)\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})(\D.*|)$`)

	clockPattern = regexp.MustCompile(`(?i)^(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9})0*)?)?)?[ \x{a0}\x{202f}]*(?:([ap])\.?m\.?)? *` +
		`(?:(z|utc|gmt)? *([-+]\d\d(?::?\d\d){0,2})?)(\[[^\]]+\])?$`)
	compactClockPattern = regexp.MustCompile(`^T(\d\d)(\d\d)(\d\d)`)
)

// hasDottedDate reports whether a date has points between its numbers. Those who write so put the day first.
func hasDottedDate(text string) bool {
	return strings.HasPrefix(strings.TrimLeft(text, "0123456789"), ".")
}

// readDate reads a date, with or without a time of day and an offset.
func readDate(text string, format *layout) readings {
	if format != nil {
		standard, ok := format.read(text)
		if ok || format.exclusive {
			return readings{standard, standard}
		}
	}
	n, rest, ok := cutYearLast(text)
	if ok {
		return readings{dayFirst: joinDate(n[2], n[1], n[0], rest), monthFirst: joinDate(n[2], n[0], n[1], rest)}
	}
	standard := joinDate(splitDate(text))
	return readings{standard, standard}
}

// splitDate returns the parts of a date whose order is not in doubt, or empty ones.
func splitDate(text string) (year, month, day, rest string) {
	m := yearFirstPattern.FindStringSubmatch(text)
	if m != nil {
		return m[1], m[2], m[3], m[4]
	}
	m = compactPattern.FindStringSubmatch(text)
	if m != nil { // DDMMYYYY fails here: no month is 19 or 20.
		return m[1], m[2], m[3], compactClockPattern.ReplaceAllString(m[4], "T$1:$2:$3")
	}
	m = dayNamePattern.FindStringSubmatch(text)
	if m != nil {
		return m[3], m[2], m[1], m[4]
	}
	m = nameDayPattern.FindStringSubmatch(text)
	if m != nil {
		return m[3], m[1], m[2], m[4]
	}
	return "", "", "", ""
}

// cutYearLast takes the numbers of a date such as 1/2/2024 off a text. Being the commonest, it uses no pattern.
func cutYearLast(text string) (numbers [3]string, rest string, ok bool) {
	for i := range numbers {
		size := 0
		for size < len(text) && text[size] >= '0' && text[size] <= '9' {
			size++
		}
		numbers[i], text = text[:size], text[size:]
		switch {
		case i == 2:
			ok = size == 4
		case size < 1 || size > 2 || text == "" || !strings.Contains("-/.", text[:1]):
			return numbers, "", false
		default:
			text = strings.TrimPrefix(text[1:], " ")
		}
	}
	return numbers, text, ok
}

// joinDate returns the standard form of a date and of the time after it, or nothing if there is no such day or time.
func joinDate(year, month, day, rest string) string {
	y, err := strconv.Atoi(year)
	d, _ := strconv.Atoi(day) // No month has a day 0.
	meant := graph.Date{Year: y, Month: time.Month(monthNumber(month)), Day: d}
	if err != nil || graph.DateOf(meant.UTC()) != meant {
		return ""
	}
	date := meant.String()
	if rest == "" {
		return date
	}
	clock := readClock(strings.TrimPrefix(strings.TrimLeft(rest, "Tt, "), "at "))
	if clock == "" {
		return ""
	}
	return date + "T" + clock
}

// monthNames are in English, German, French and Spanish.
var monthNames = [12]string{
	"january januar jänner janvier enero", "february februar février febrero", "march märz mrz mars marzo",
	"april avril abril", "may mai mayo", "june juni juin junio", "july juli juillet julio", "august août agosto",
	"september septembre septiembre", "october oktober octobre octubre", "november novembre noviembre",
	"december dezember décembre diciembre",
}

// monthNumber reads a number, a name, or three or more letters that start the names of one month. It gives 0 if not.
func monthNumber(month string) (number int) {
	if allDigits(month) || len(month) < 3 {
		number, _ = strconv.Atoi(month)
		return number
	}
	for i, names := range monthNames {
		if strings.Contains(" "+names, " "+strings.ToLower(month)) {
			if number != 0 {
				return 0
			}
			number = i + 1
		}
	}
	return number
}

// readTime reads a time of day, with or without an offset.
func readTime(text string, format *layout) string {
	if format != nil && !format.hasDate {
		standard, ok := format.read(text)
		if ok {
			return standard
		}
	}
	return readClock(text)
}

func readClock(text string) string {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[5] == "" {
		return ""
	}
	offset := m[7]
	if offset == "" && m[6] != "" {
		offset = "Z"
	}
	return joinClock(m[1], m[2], m[3], m[4], m[5], offset+m[8])
}

func joinClock(hour, minute, second, fraction, half, zone string) string {
	h, _ := strconv.Atoi(hour)
	if half != "" {
		if h < 1 || h > 12 {
			return ""
		}
		h %= 12
		if half[0] == 'p' || half[0] == 'P' {
			h += 12
		}
	}
	if fraction != "" {
		fraction = "." + fraction
	}
	return fmt.Sprintf("%02d:%02s:%02s%s%s", h, minute, second, fraction, zone)
}

// parseDated gives the standard form of a date or a time on it the column's type.
func (c *column) parseDated(standard, text string) (any, error) {
	kind := graph.KindDate
	_, clock, hasClock := strings.Cut(standard, "T")
	if strings.ContainsAny(clock, "Z+-[") {
		kind = graph.KindDateTime
	} else if hasClock {
		kind = graph.KindLocalDateTime
	}
	value, err := graph.Parse(kind, standard)
	if err != nil {
		return nil, c.invalid(text)
	}
	converted, ok := c.castTemporal(value)
	if ok {
		return converted, nil
	}
	if c.kind == graph.KindDateTime {
		return nil, fmt.Errorf("%.80q is a time that the clocks skip in %s", text, c.settings.zone)
	}
	return nil, fmt.Errorf("%.80q has a time or an offset that a %s would lose: use the type %s", text, c.kind, kind)
}

// castTemporal converts between dates and times. A date is its midnight, and a time with no offset is in the zone
// of the settings, or else in UTC.
func (c *column) castTemporal(value any) (any, bool) {
	var local graph.LocalDateTime
	switch v := value.(type) {
	case graph.Date:
		local.Date = v
	case graph.LocalDateTime:
		local = v
	case graph.DateTime:
		if c.kind == graph.KindDateTime {
			return v, true
		}
		if c.settings.zone != "" {
			v, _ = v.In(c.settings.zone) // The zone has been checked.
		} else if v.Offset != 0 {
			return nil, false
		}
		local = v.Local
	case graph.LocalTime:
		return graph.Duration{Seconds: int64(v / 1e9), Nanos: int(v % 1e9)}, c.kind == graph.KindDuration
	default:
		return nil, false
	}
	switch {
	case c.kind == graph.KindDate:
		return local.Date, local.Clock == 0
	case c.kind != graph.KindDateTime:
		return local, c.kind == graph.KindLocalDateTime
	case c.settings.zone != "":
		zoned, err := graph.Parse(graph.KindDateTime, local.String()+"["+c.settings.zone+"]")
		return zoned, err == nil
	}
	c.warn("has times with no offset, which are read as UTC; --timezone names their zone, and the type localdatetime needs none")
	return graph.DateTime{Local: local}, true
}

var (
	stopwatchPattern = regexp.MustCompile(`^(-?)(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)$`)
	// daysPattern matches durations as Python, pandas and SQL databases print them: -1 days +23:59:58.5.
	daysPattern     = regexp.MustCompile(`^(-?\d+) days?(?:,? (?:\+|(-))?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?))?$`)
	fractionPattern = regexp.MustCompile(`^(P(?:\d+[YMW])*)(\d+)[.,](\d{1,9})D$|^(P(?:\d+[YMWD])*T(?:\d+H)?)(\d+)[.,](\d{1,9})([HM])$`)
)

// readDuration also reads days in words, hours, minutes and seconds with colons, and a fraction of a last day, hour or minute.
func readDuration(text string) string {
	m := stopwatchPattern.FindStringSubmatch(text)
	if m != nil {
		return m[1] + "PT" + m[2] + "H" + m[3] + "M" + m[4] + "S"
	}
	m = daysPattern.FindStringSubmatch(text)
	if m != nil {
		return fmt.Sprintf("P%sDT%s%sH%[2]s%[4]sM%[2]s%[5]sS", m[1], m[2], cmp.Or(m[3], "0"), cmp.Or(m[4], "0"), cmp.Or(m[5], "0"))
	}
	m = fractionPattern.FindStringSubmatch(text)
	if m == nil {
		return text
	}
	unit := cmp.Or(m[7], "DT")
	billionths, _ := strconv.ParseInt((m[3] + m[6] + "00000000")[:9], 10, 64)
	nanos := billionths * map[string]int64{"DT": 86400, "H": 3600, "M": 60}[unit]
	return fmt.Sprintf("%s%s%s%d.%09dS", m[1]+m[4], m[2]+m[5], unit, nanos/1e9, nanos%1e9)
}
