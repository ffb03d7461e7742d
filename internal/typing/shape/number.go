package shape

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

func plainInteger(text string) (n int64, ok bool) {
	digits, negative := strings.CutPrefix(text, "-")
	for i := range len(digits) {
		digit := digits[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	if negative {
		n = -n
	}
	return n, len(digits) > 0 && len(digits) <= 18
}

// plainFloat reads digits, with a decimal point if one is allowed.
func plainFloat(text string, pointAllowed bool) (float64, bool) {
	whole, fraction, hasPoint := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	if whole == "" || len(whole) > 15 || hasPoint && !pointAllowed || !allDigits(whole) || !allDigits(fraction) {
		return 0, false
	}
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil
}

func readNumber(text string) readings {
	sign := ""
	first, size := utf8.DecodeRuneInString(text)
	switch first {
	case '-', '−':
		sign, text = "-", text[size:]
	case '+':
		text = text[size:]
	}
	word := strings.ToLower(text)
	if word == "inf" || word == "infinity" || word == "nan" && sign == "" {
		return readings{sign + word, sign + word}
	}
	exponent := ""
	cut := strings.IndexAny(text, "eE")
	if cut >= 0 {
		if _, err := strconv.ParseInt(text[cut+1:], 10, 16); err != nil {
			return readings{}
		}
		text, exponent = text[:cut], text[cut:]
	}
	var r readings
	for s, mark := range [...]string{decimalPoint: ".", decimalComma: ","} {
		whole, fraction, hasMark := strings.Cut(text, mark)
		digits, ok := ungroup(whole)
		if !ok || !allDigits(fraction) || digits+fraction == "" || exponent != "" && digits != whole {
			continue
		}
		if hasMark {
			digits += "." + fraction
		}
		r[s] = sign + digits + exponent
	}
	return r
}

// ungroup takes one kind of separator out from between thousands, or from between India's lakhs and crores.
func ungroup(whole string) (string, bool) {
	cut := strings.IndexFunc(whole, func(r rune) bool { return r < '0' || r > '9' })
	if cut < 0 {
		return whole, true
	}
	separator, _ := utf8.DecodeRuneInString(whole[cut:])
	if cut == 0 || cut > 3 || whole[0] == '0' || !strings.ContainsRune(".,' ’\u00a0\u202f\u2009", separator) {
		return "", false
	}
	groups := strings.Split(whole, string(separator))
	size := 3
	if separator == ',' && cut <= 2 && len(groups[1]) == 2 {
		size = 2
	}
	for i, group := range groups[1:] {
		if i == len(groups)-2 {
			size = 3
		}
		if len(group) != size || !allDigits(group) {
			return "", false
		}
	}
	return strings.Join(groups, ""), true
}

// exactInteger reads a number in the standard form that is whole, such as 12, 12.00 or 1e3.
func exactInteger(standard, text string) (any, error) {
	mantissa, power, _ := strings.Cut(strings.ToLower(standard), "e")
	exponent, _ := strconv.Atoi(power) // It has been checked, or is absent.
	whole, fraction, _ := strings.Cut(mantissa, ".")
	if exponent >= 11 && exponent > len(fraction) && fraction != "" && strings.Contains(standard, "E+") {
		return nil, fmt.Errorf("%.80q is how a spreadsheet shortens a long number, whose last digits are lost: save the column as text", text)
	}
	digits := whole + fraction + strings.Repeat("0", min(max(exponent-len(fraction), 0), 20))
	cut := max(len(digits)-max(len(fraction)-exponent, 0), 0)
	if strings.Trim(digits[cut:], "-0") != "" {
		return nil, fmt.Errorf("%.80q is not a whole number, so it is not a valid integer%s", text, groupingHint(text))
	}
	digits = digits[:cut]
	if digits == "" || digits == "-" {
		return int64(0), nil
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil {
		return nil, fmt.Errorf("%.80q is not a valid integer (a whole number of at most 64 bits)", text)
	}
	return n, nil
}

func groupingHint(text string) string {
	if readNumber(text).only() != undecided {
		return ""
	}
	return "; if its mark separates thousands, name the other one with --decimal"
}

// exactFloat reads a number in the standard form, unless a float would turn it into another whole number or lose it.
func exactFloat(standard, text string) (any, error) {
	f, err := strconv.ParseFloat(standard, 64)
	mantissa, _, _ := strings.Cut(strings.ToLower(standard), "e")
	if err != nil || f == 0 && strings.Trim(mantissa, "-0.") != "" {
		return nil, fmt.Errorf("%.80q is out of the range of a float", text)
	}
	n, err := strconv.ParseInt(standard, 10, 64)
	if err == nil && (math.Abs(f) >= 1<<63 || int64(f) != n) && strconv.FormatFloat(f, 'f', -1, 64) != standard {
		return nil, fmt.Errorf("%.80q has more digits than a float holds: use the type integer or string", text)
	}
	return f, nil
}
