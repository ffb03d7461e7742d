package graph

import (
	"strings"
	"time"
)

const maxOffset = 18 * 3600

// digits reads one to nine decimal digits and nothing else.
func digits(text string) (int, bool) {
	n := 0
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return 0, false
		}
		n = n*10 + int(text[i]-'0')
	}
	return n, len(text) > 0 && len(text) <= 9
}

// nanosOf reads the digits after a decimal point.
func nanosOf(decimals string) (int, bool) {
	n, ok := digits(decimals)
	for range 9 - len(decimals) {
		n *= 10
	}
	return n, ok
}

func parseDate(text string) (Date, bool) {
	sign, signed := 1, strings.HasPrefix(text, "+") || strings.HasPrefix(text, "-")
	if signed {
		if text[0] == '-' {
			sign = -1
		}
		text = text[1:]
	}
	n := len(text)
	if n < 10 || (n > 10 && !signed) || text[n-3] != '-' || text[n-6] != '-' {
		return Date{}, false
	}
	year, okYear := digits(text[:n-6])
	month, okMonth := digits(text[n-5 : n-3])
	day, okDay := digits(text[n-2:])
	date := Date{sign * year, time.Month(month), day}
	return date, okYear && okMonth && okDay && DateOf(date.UTC()) == date
}

func parseLocalTime(text string) (LocalTime, bool) {
	text, decimals, hasDecimals := strings.Cut(text, ".")
	if len(text) == len("15:04") && !hasDecimals {
		text += ":00"
	}
	if len(text) != len("15:04:05") || text[2] != ':' || text[5] != ':' {
		return 0, false
	}
	hour, okHour := digits(text[:2])
	minute, okMinute := digits(text[3:5])
	second, okSecond := digits(text[6:])
	nanos, okNanos := nanosOf(decimals)
	clock := time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(nanos)
	return LocalTime(clock), okHour && okMinute && okSecond && (okNanos || !hasDecimals) &&
		hour < 24 && minute < 60 && second < 60
}

// parseOffset reads Z, ±hh, ±hhmm, ±hh:mm or ±hh:mm:ss.
func parseOffset(text string) (int, bool) {
	if text == "Z" {
		return 0, true
	}
	clock := text[1:]
	switch len(clock) {
	case 2:
		clock += ":00"
	case 4:
		clock = clock[:2] + ":" + clock[2:]
	}
	span, ok := parseLocalTime(clock)
	seconds := int(time.Duration(span) / time.Second)
	ok = ok && seconds <= maxOffset && text[0] != 'Z' && !strings.Contains(clock, ".")
	if text[0] == '-' {
		return -seconds, ok
	}
	return seconds, ok
}

func parseTime(text string) (Time, bool) {
	cut := strings.IndexAny(text, "Z+-")
	if cut < 0 {
		return Time{}, false
	}
	clock, okClock := parseLocalTime(text[:cut])
	offset, okOffset := parseOffset(text[cut:])
	return Time{clock, offset}, okClock && okOffset
}

func cutDate(text string) (date Date, rest string, ok bool) {
	cut := strings.IndexAny(text, "T ")
	if cut < 0 {
		return Date{}, "", false
	}
	date, ok = parseDate(text[:cut])
	return date, text[cut+1:], ok
}

func parseLocalDateTime(text string) (LocalDateTime, bool) {
	date, rest, okDate := cutDate(text)
	clock, okClock := parseLocalTime(rest)
	return LocalDateTime{date, clock}, okDate && okClock
}

// parseDateTime needs an offset, a zone or both.
func parseDateTime(text string) (DateTime, bool) {
	text, zone, named := strings.Cut(text, "[")
	zone, closed := strings.CutSuffix(zone, "]")
	date, rest, ok := cutDate(text)
	if !ok || named != closed {
		return DateTime{}, false
	}
	clock, hasOffset := parseTime(rest)
	if !named {
		return DateTime{LocalDateTime{date, clock.Clock}, clock.Offset, ""}, hasOffset
	}
	location, err := loadZone(zone)
	if err != nil {
		return DateTime{}, false
	}
	if hasOffset {
		moved, err := DateTime{LocalDateTime{date, clock.Clock}, clock.Offset, ""}.In(zone)
		return moved, err == nil
	}
	wall, ok := parseLocalTime(rest)
	if !ok {
		return DateTime{}, false
	}
	return firstShowing(LocalDateTime{date, wall}, location)
}

// firstShowing finds the first instant at which the zone's clocks show local; there is none in a skipped hour.
func firstShowing(local LocalDateTime, location *time.Location) (DateTime, bool) {
	for _, shift := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := local.UTC().Add(shift).In(location).Zone()
		candidate := DateTime{local, offset, location.String()}
		_, actual := candidate.UTC().In(location).Zone()
		if actual == offset {
			return candidate, true
		}
	}
	return DateTime{}, false
}
