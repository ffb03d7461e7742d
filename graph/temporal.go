package graph

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Named zones must resolve on machines that have no zone database.
)

// Date is a day of the proleptic Gregorian calendar.
type Date struct {
	Year  int
	Month time.Month
	Day   int
}

// LocalTime is a time of day with no zone, as nanoseconds since midnight.
type LocalTime time.Duration

// Time is a time of day with an offset, in seconds east of UTC.
type Time struct {
	Clock  LocalTime
	Offset int
}

// LocalDateTime is a date and a time of day with no zone.
type LocalDateTime struct {
	Date  Date
	Clock LocalTime
}

// DateTime is an instant as a clock in one place shows it. Offset, in seconds east of UTC, always fixes the instant.
// Zone is the IANA name, or empty when there is only the offset.
type DateTime struct {
	Local  LocalDateTime
	Offset int
	Zone   string
}

// DateOf returns the date that t shows in its own location.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date{year, month, day}
}

// LocalTimeOf returns the time of day that t shows in its own location.
func LocalTimeOf(t time.Time) LocalTime {
	hour, minute, second := t.Clock()
	return LocalTime(time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(t.Nanosecond()))
}

// LocalDateTimeOf returns the date and time that t shows in its own location.
func LocalDateTimeOf(t time.Time) LocalDateTime { return LocalDateTime{DateOf(t), LocalTimeOf(t)} }

// DateTimeOf returns t with its offset and no zone name. [DateTime.In] gives it one.
func DateTimeOf(t time.Time) DateTime {
	_, offset := t.Zone()
	return DateTime{Local: LocalDateTimeOf(t), Offset: offset}
}

// UTC returns midnight UTC at the start of the date.
func (d Date) UTC() time.Time { return time.Date(d.Year, d.Month, d.Day, 0, 0, 0, 0, time.UTC) }

// UTC returns the instant at which a UTC clock shows this date and time.
func (l LocalDateTime) UTC() time.Time { return l.Date.UTC().Add(time.Duration(l.Clock)) }

// UTC returns the instant.
func (d DateTime) UTC() time.Time { return d.Local.UTC().Add(-time.Duration(d.Offset) * time.Second) }

// In returns the same instant in the zone with the given IANA name.
func (d DateTime) In(zone string) (DateTime, error) {
	location, err := loadZone(zone)
	if err != nil {
		return DateTime{}, err
	}
	moved := DateTimeOf(d.UTC().In(location))
	moved.Zone = zone
	return moved, nil
}

var zones sync.Map

func loadZone(name string) (*time.Location, error) {
	known, ok := zones.Load(name)
	if ok {
		return known.(*time.Location), nil
	}
	location, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %q: use an IANA name such as Europe/Vienna", name)
	}
	zones.Store(name, location)
	return location, nil
}

func (d Date) String() string {
	switch {
	case d.Year < 0:
		return fmt.Sprintf("-%04d-%02d-%02d", -d.Year, d.Month, d.Day)
	case d.Year > 9999:
		return fmt.Sprintf("+%d-%02d-%02d", d.Year, d.Month, d.Day)
	}
	text := make([]byte, 0, len(time.DateOnly))
	text = appendPair(appendPair(text, d.Year/100), d.Year%100)
	text = appendPair(append(text, '-'), int(d.Month))
	return string(appendPair(append(text, '-'), d.Day))
}

func (t LocalTime) String() string {
	seconds := int(time.Duration(t) / time.Second)
	text := appendPair(make([]byte, 0, 18), seconds/3600)
	text = appendPair(append(text, ':'), seconds/60%60)
	text = appendPair(append(text, ':'), seconds%60)
	return string(text) + fraction(int(time.Duration(t)%time.Second))
}

func (t Time) String() string { return t.Clock.String() + offsetText(t.Offset) }

func (l LocalDateTime) String() string { return l.Date.String() + "T" + l.Clock.String() }

func (d DateTime) String() string {
	text := d.Local.String() + offsetText(d.Offset)
	if d.Zone != "" {
		text += "[" + d.Zone + "]"
	}
	return text
}

func appendPair(dst []byte, n int) []byte { return append(dst, byte('0'+n/10), byte('0'+n%10)) }

func fraction(nanos int) string {
	if nanos == 0 {
		return ""
	}
	return "." + strings.TrimRight(strconv.Itoa(1e9 + nanos)[1:], "0")
}

func offsetText(offset int) string {
	if offset == 0 {
		return "Z"
	}
	sign := byte('+')
	if offset < 0 {
		sign, offset = '-', -offset
	}
	text := appendPair(append(appendPair([]byte{sign}, offset/3600), ':'), offset/60%60)
	if offset%60 != 0 {
		text = appendPair(append(text, ':'), offset%60)
	}
	return string(text)
}
