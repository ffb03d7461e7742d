package infer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// field is what a sample shows of one field.
type field struct {
	name string
	// values are those that are not null.
	values []any
}

// fieldsOf returns the fields of some records, in the order in which they first come.
func fieldsOf(records []graph.Row) (fields []*field) {
	byName := map[string]*field{}
	for _, record := range records {
		for _, name := range record.Names() {
			if byName[name] == nil {
				byName[name] = &field{name: name}
				fields = append(fields, byName[name])
			}
			if value := record.Values[name]; value != nil {
				byName[name].values = append(byName[name].values, value)
			}
		}
	}
	return fields
}

// allAre reports whether there are values, and each is of one of the kinds.
func allAre(values []any, kinds ...graph.Kind) bool {
	return len(values) > 0 && !slices.ContainsFunc(values, func(value any) bool { return !slices.Contains(kinds, graph.KindOf(value)) })
}

// A number with a zero in front, or with more digits than its type keeps, stays text.
var (
	wholeNumber  = regexp.MustCompile(`^(0|-?[1-9]\d{0,17})$`)
	pointNumber  = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?$`)
	commaNumber  = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})(,\d+)?$`)
	maybeGrouped = regexp.MustCompile(`^-?\d{1,3}(,\d{3})?$`)
	maybeDotted  = regexp.MustCompile(`^-?(0|[1-9]\d{0,2}(\.\d{3})?)$`)
	trueOrFalse  = regexp.MustCompile(`(?i)^(true|false)$`)
	// digitsAsName matches the names of fields whose digits are no amount.
	digitsAsName = regexp.MustCompile(`(?i)zip|post(al)?.?code|phone|fax|mobile|isbn|version`)
	localDate    = regexp.MustCompile(`^(?:\d\d?([./-])\d\d?[./-]\d{4}|\d{4}/\d\d?/\d\d?)$`)
	// dateFormats are tried by the mark after a date's day or month, or by none if its year comes first.
	dateFormats = map[string][]string{
		"/": {"DD/MM/YYYY", "MM/DD/YYYY"}, "-": {"DD-MM-YYYY", "MM-DD-YYYY"}, ".": {"DD.MM.YYYY", "MM.DD.YYYY"}, "": {"YYYY/MM/DD"},
	}
)

// guessType returns the type that all of a field's texts have, and their format if the options don't give it. Numbers
// and booleans are guessed only in a source that has none of its own, since elsewhere text was meant. Semicolons
// between cells suggest that a point may group digits, and that a day comes before its month.
func (f *field) guessType(onlyText, semicolons bool, o sources.Options) (kind, format string) {
	if !allAre(f.values, graph.KindString) {
		return "", ""
	}
	texts := each(f.values, graph.Text)
	match := func(pattern *regexp.Regexp) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !pattern.MatchString(text) })
	}
	parse := func(kind graph.Kind) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { _, err := graph.Parse(kind, text); return err != nil })
	}
	convert := func(kind, format string) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { v, err := shape.Convert(text, kind, format); return err != nil || v == nil })
	}
	switch {
	case !onlyText || digitsAsName.MatchString(f.name):
	case match(wholeNumber):
		return "integer", ""
	case o.Decimal == "" && semicolons && match(maybeDotted):
	case o.Decimal != "," && match(pointNumber) && convert("float", "."):
		return "float", ""
	case match(commaNumber) && (o.Decimal == "," || o.Decimal == "" && !match(maybeGrouped)) && convert("float", ","):
		return "float", strings.TrimPrefix(",", o.Decimal)
	case match(trueOrFalse) && convert("boolean", ""):
		return "boolean", ""
	}
	for _, kind := range []graph.Kind{graph.KindDate, graph.KindLocalDateTime, graph.KindDateTime} {
		if (o.DateFormat != "" || parse(kind)) && convert(kind.String(), o.DateFormat) {
			return kind.String(), ""
		}
	}
	if !match(localDate) {
		return "", ""
	}
	formats := slices.Clone(dateFormats[localDate.FindStringSubmatch(texts[0])[1]])
	fitting := slices.DeleteFunc(formats, func(format string) bool { return !convert("date", format) })
	if len(fitting) == 1 || semicolons && slices.Contains(fitting, "DD.MM.YYYY") {
		return "date", fitting[0]
	}
	return "", ""
}

// keyRank says how much a field's name sounds like the key of a label: 0 is most, and unlikely is not at all.
func keyRank(name, label string) int {
	found := words(strings.TrimPrefix(name, "@"))
	switch {
	case name == "_id":
		return 0
	case len(found) == 1 && slices.Contains(keyWords[:4], found[0]):
		return 1
	case isNamedAfter(name, label):
		return 2
	case len(found) > 0 && slices.Contains(keyWords, found[len(found)-1]) && !digitsAsName.MatchString(name):
		return 3
	case len(found) == 1 && slices.Contains([]string{"email", "sku", "slug", "isbn", "url", "username", "login", "name"}, found[0]):
		return 4
	}
	return unlikely
}

const unlikely = 5

// keyCandidates returns the fields that sound like keys and that every record has, the likeliest first.
func keyCandidates(fields []*field, records int, label string) []*field {
	candidates := slices.DeleteFunc(slices.Clone(fields), func(f *field) bool {
		return len(f.values) < records || !allAre(f.values, graph.KindString, graph.KindInteger, graph.KindBytes) || keyRank(f.name, label) == unlikely
	})
	slices.SortStableFunc(candidates, func(a, b *field) int { return keyRank(a.name, label) - keyRank(b.name, label) })
	return candidates
}

// distinct reports whether no two records agree in all these fields, which every record has.
func distinct(fields ...*field) bool {
	seen := map[string]bool{}
	for i := range fields[0].values {
		var key []byte
		for _, f := range fields {
			key = append(graph.AppendJSON(key, f.values[i]), 0)
		}
		if seen[string(key)] {
			return false
		}
		seen[string(key)] = true
	}
	return true
}

// guessKey returns a field, or else two, that sound like a key and tell the records apart.
func guessKey(fields []*field, records int, label string) []*field {
	const mostPaired = 6
	candidates := keyCandidates(fields, records, label)
	for _, f := range candidates {
		if distinct(f) {
			return []*field{f}
		}
	}
	candidates = candidates[:min(mostPaired, len(candidates))]
	for i, first := range candidates {
		for _, second := range candidates[i+1:] {
			if distinct(first, second) {
				return []*field{first, second}
			}
		}
	}
	return nil
}
