package sqldb

import (
	"bytes"
	"strconv"

	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// Rounded is what [ParseJSON] gives, as a value that does not fit, for a document in which a number lost digits.
type Rounded struct {
	Value any
	// Number is the first such number, as it was written.
	Number string
}

// ParseJSON is [Parse] for a JSON column.
func ParseJSON(text []byte) (value any, fits bool) {
	value, err := jsonvalue.Parse(text)
	if err != nil {
		return string(text), false
	}
	number := firstRounded(text)
	if number != nil {
		return Rounded{value, string(number)}, false
	}
	return value, true
}

// floatDigits is how many decimal digits a float always keeps.
const floatDigits = 15

// firstRounded returns the first number in valid JSON whose digits a float does not keep, or nil.
func firstRounded(document []byte) []byte {
	for i := 0; i < len(document); i++ {
		c := document[i]
		switch {
		case c == '"':
			for i++; document[i] != '"'; i++ {
				if document[i] == '\\' {
					i++
				}
			}
		case '0' <= c && c <= '9':
			start := i
			for i < len(document) && isInNumber(document[i]) {
				i++
			}
			number := document[start:i]
			if len(number) > floatDigits && losesDigits(number) {
				return number
			}
		}
	}
	return nil
}

func isInNumber(c byte) bool {
	return '0' <= c && c <= '9' || c == '.' || c == 'e' || c == 'E' || c == '+' || c == '-'
}

func losesDigits(number []byte) bool {
	if !bytes.ContainsAny(number, ".eE") {
		return false // An integer.
	}
	written := significantDigits(number)
	value, _ := strconv.ParseFloat(string(number), 64)
	shortest := significantDigits(strconv.AppendFloat(nil, value, 'e', -1, 64))
	// Some programs write a float with 17 digits, where fewer would do.
	padded := significantDigits(strconv.AppendFloat(nil, value, 'e', len(written)-1, 64))
	return !bytes.Equal(written, shortest) && !bytes.Equal(written, padded)
}

func significantDigits(number []byte) []byte {
	exponent := bytes.IndexAny(number, "eE")
	if exponent >= 0 {
		number = number[:exponent]
	}
	return bytes.Trim(bytes.ReplaceAll(number, []byte("."), nil), "0")
}
