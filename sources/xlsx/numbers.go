package xlsx

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// meaning is what a number stands for, which only its format tells.
type meaning uint8

const (
	plainNumber meaning = iota
	calendarDay
	timeOfDay
	dayAndTime
	elapsedTime
)

// builtIn returns the meaning of a format that a workbook refers to only by its number.
func builtIn(id string) meaning {
	n, _ := strconv.Atoi(id)
	switch {
	case n == 22, n == 77:
		return dayAndTime
	case n == 46, n == 79:
		return elapsedTime
	case n >= 18 && n <= 21, n == 32, n == 33, n == 45, n == 47, n == 75, n == 76, n == 78, n == 80:
		return timeOfDay
	case n >= 14 && n <= 17, n >= 27 && n <= 36, n >= 50 && n <= 58, n >= 71 && n <= 74, n == 81:
		return calendarDay
	}
	return plainNumber
}

var (
	literalPattern = regexp.MustCompile(`"[^"]*"|[\\_*].`)
	elapsedPattern = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	wordPattern    = regexp.MustCompile(`\[[^\]]*\]|general|standard|boolean|am/pm|a/p`)
)

func meaningOf(format string) meaning {
	format, _, _ = strings.Cut(literalPattern.ReplaceAllString(strings.ToLower(format), ""), ";")
	if elapsedPattern.MatchString(format) {
		return elapsedTime
	}
	format = wordPattern.ReplaceAllString(format, "")
	day, clock := strings.ContainsAny(format, "dy"), strings.ContainsAny(format, "hs")
	switch {
	case strings.ContainsAny(format, "#?") || strings.HasPrefix(strings.TrimSpace(format), "0"):
		return plainNumber // The letters are a unit.
	case day && clock:
		return dayAndTime
	case clock:
		return timeOfDay
	case day, strings.Contains(format, "m"):
		return calendarDay
	}
	return plainNumber
}

// number returns a numeric cell's value. A whole number is an integer.
func number(text string, m meaning, from1904 bool) (any, error) {
	if m == plainNumber {
		whole, err := strconv.ParseInt(text, 10, 64)
		if err == nil {
			return whole, nil
		}
	}
	f, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return text, fmt.Errorf("%.40q is not a number", text)
	case m != plainNumber:
		return temporal(f, m, from1904)
	case f == math.Trunc(f) && math.Abs(f) < 1<<53:
		return int64(f), nil
	}
	return f, nil
}

const millisPerDay = 86_400_000

// temporal reads a count of days. It is rounded to the millisecond, which is the finest that a sheet keeps.
func temporal(serial float64, m meaning, from1904 bool) (any, error) {
	const lastDay = 2_958_465 // 9999-12-31
	if !(math.Abs(serial) < lastDay+1) {
		return serial, fmt.Errorf("%v has the format of a date, and is out of the range of one", serial)
	}
	millis := int64(math.Round(serial * millisPerDay))
	days := int(math.Floor(float64(millis) / millisPerDay))
	clock := time.Duration(millis-int64(days)*millisPerDay) * time.Millisecond
	switch {
	case m == elapsedTime, m == timeOfDay && days < 0:
		return graph.Duration{Seconds: int64(days)*86_400 + int64(clock/time.Second), Nanos: int(clock % time.Second)}, nil
	case m == timeOfDay && days == 0:
		return graph.LocalTime(clock), nil
	case from1904:
		days += 1462
	case days == 60: // Excel takes 1900 for a leap year.
		return serial, errors.New("the date is 29 February 1900, a day that never was")
	case days > 0 && days < 60:
		days++
	}
	date := graph.DateOf(time.Date(1899, time.December, 30+days, 0, 0, 0, 0, time.UTC))
	if m == calendarDay && clock == 0 {
		return date, nil
	}
	return graph.LocalDateTime{Date: date, Clock: graph.LocalTime(clock)}, nil
}

// isoValue reads a cell of the type that strict workbooks have for dates and times.
func isoValue(text string, m meaning) (any, error) {
	for _, kind := range []graph.Kind{graph.KindLocalDateTime, graph.KindDate, graph.KindLocalTime, graph.KindDuration, graph.KindDateTime} {
		// Writers add a Z, though a sheet knows no zones.
		value, err := graph.Parse(kind, strings.TrimPrefix(strings.TrimSuffix(text, "Z"), "T"))
		local, ok := value.(graph.LocalDateTime)
		if ok && m == calendarDay && local.Clock == 0 {
			return local.Date, nil
		}
		if err == nil {
			return value, nil
		}
	}
	return text, fmt.Errorf("%.40q is not a date or a time", text)
}
