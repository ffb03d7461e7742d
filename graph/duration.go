package graph

import (
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// Duration is a span of time whose months, days and seconds don't convert into each other.
// Nanos is from 0 to 999,999,999, so a quarter second back is Seconds -1 and Nanos 750,000,000.
type Duration struct {
	Months, Days, Seconds int64
	Nanos                 int
}

func (d Duration) String() string {
	part := func(n int64, unit string) string {
		if n == 0 {
			return ""
		}
		return strconv.FormatInt(n, 10) + unit
	}
	seconds, nanos, sign := d.Seconds, d.Nanos, ""
	if seconds < 0 && nanos > 0 {
		seconds, nanos = seconds+1, 1e9-nanos
		if seconds%60 == 0 {
			sign = "-"
		}
	}
	calendar := part(d.Months/12, "Y") + part(d.Months%12, "M") + part(d.Days, "D")
	clock := part(seconds/3600, "H") + part(seconds/60%60, "M")
	if seconds%60 != 0 || nanos != 0 || calendar+clock == "" {
		clock += sign + strconv.FormatInt(seconds%60, 10) + fraction(nanos) + "S"
	}
	return strings.TrimSuffix("P"+calendar+"T"+clock, "T")
}

var durationPattern = regexp.MustCompile(strings.ReplaceAll(
	`^([-+])?P(?:(N)Y)?(?:(N)M)?(?:(N)W)?(?:(N)D)?(?:T(?:(N)H)?(?:(N)M)?(?:(N)(?:[.,](\d{1,9}))?S)?)?$`,
	"N", `[-+]?\d{1,19}`))

func parseDuration(text string) (Duration, bool) {
	match := durationPattern.FindStringSubmatch(text)
	if match == nil || strings.HasSuffix(text, "P") || strings.HasSuffix(text, "T") {
		return Duration{}, false
	}
	// sum adds up consecutive groups of the match in their units, without overflow.
	sum := func(first int, units ...int64) *big.Int {
		total := new(big.Int)
		for i, unit := range units {
			n, ok := new(big.Int).SetString(match[first+i], 10)
			if ok {
				total.Add(total, n.Mul(n, big.NewInt(unit)))
			}
		}
		return total
	}
	months, days, nanos := sum(2, 12, 1), sum(4, 7, 1), sum(6, 3600e9, 60e9, 1e9)
	decimals, _ := nanosOf(match[9])
	if strings.HasPrefix(match[8], "-") {
		decimals = -decimals
	}
	nanos.Add(nanos, big.NewInt(int64(decimals)))
	if match[1] == "-" {
		months.Neg(months)
		days.Neg(days)
		nanos.Neg(nanos)
	}
	seconds, rest := new(big.Int).DivMod(nanos, big.NewInt(1e9), new(big.Int))
	return Duration{months.Int64(), days.Int64(), seconds.Int64(), int(rest.Int64())},
		months.IsInt64() && days.IsInt64() && seconds.IsInt64()
}
