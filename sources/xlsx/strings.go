package xlsx

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/sources"
)

// stringMemory is how much of the shared strings stays in memory. The first are the most used, as a rule.
const stringMemory = 16 << 20

// sharedStrings is the table of texts to which cells refer by number.
type sharedStrings struct {
	first []any // as values, so that a cell takes one with no allocation
	size  int
	rest  *spilledTexts
}

func (s *sharedStrings) add(text string) error {
	const overhead = 40
	s.size += len(text) + overhead
	if s.size <= stringMemory {
		s.first = append(s.first, text)
		return nil
	}
	if s.rest == nil {
		s.rest = newSpilledTexts()
	}
	return s.rest.add(text)
}

func (s *sharedStrings) at(number string) (any, error) {
	i, err := strconv.Atoi(number)
	switch {
	case err == nil && i >= 0 && i < len(s.first):
		return s.first[i], nil
	case err == nil && i >= 0 && s.rest != nil && i-len(s.first) < s.rest.count:
		return s.rest.at(i - len(s.first))
	}
	return nil, fmt.Errorf("the workbook is damaged: it has no shared text %.20q", number)
}

func (s *sharedStrings) close() (err error) {
	if s.rest != nil {
		err = s.rest.space.Close()
	}
	*s = sharedStrings{}
	return err
}

// richText joins the runs of text in the open element, without the hints for their pronunciation.
func richText(decoder *xmltoken.Decoder, limits sources.Limits) (string, error) {
	var text strings.Builder
	for depth := decoder.Depth(); ; {
		token, err := decoder.Next()
		switch {
		case err != nil:
		case decoder.Depth() < depth:
			return unescape(text.String()), nil
		case token.Kind == xmltoken.Start && token.Local == "rPh":
			err = decoder.Skip()
		case token.Kind == xmltoken.Start && token.Local == "t":
			var run []byte
			run, _, err = decoder.Content()
			text.Write(run)
			if int64(text.Len()) > limit.RecordSize(limits) {
				err = decoder.Errorf("%w", limit.RecordSizeError(limits))
			}
		}
		if err != nil {
			return "", err
		}
	}
}

var escapePattern = regexp.MustCompile(`(?:_x[0-9A-Fa-f]{4}_)+`)

// unescape restores the characters that XML can't hold, which are written like _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapePattern.ReplaceAllStringFunc(text, func(escapes string) string {
		var units []uint16
		for ; escapes != ""; escapes = escapes[len("_x000D_"):] {
			unit, _ := strconv.ParseUint(escapes[2:6], 16, 16) // The pattern has checked it.
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}
