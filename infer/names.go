package infer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// words cuts a name such as order_items, OrderItems or HTTPLog up, in lower case.
func words(name string) (found []string) {
	separates := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) && !unicode.IsMark(r) }
	for _, part := range strings.FieldsFunc(name, separates) {
		runes, start := []rune(part), 0
		for i := 1; i < len(runes); i++ {
			rest := string(runes[i+1:])
			opensWord := rest != "" && rest != "s" && unicode.IsLower(runes[i+1])
			if unicode.IsUpper(runes[i]) && (!unicode.IsUpper(runes[i-1]) || opensWord) {
				found, start = append(found, strings.ToLower(string(runes[start:i]))), i
			}
		}
		found = append(found, strings.ToLower(string(runes[start:])))
	}
	return found
}

// noun returns a name's words with the last in the singular.
func noun(name string) []string {
	found := words(name)
	if len(found) > 0 {
		found[len(found)-1] = singular(found[len(found)-1])
	}
	return found
}

var irregular = map[string]string{
	"people": "person", "children": "child", "men": "man", "women": "woman", "indices": "index", "vertices": "vertex",
	"analyses": "analysis", "diagnoses": "diagnosis", "theses": "thesis", "heroes": "hero", "quizzes": "quiz",
	"lives": "life", "wives": "wife", "knives": "knife", "shelves": "shelf", "halves": "half", "wolves": "wolf",
	"menus": "menu", "skus": "sku", "cpus": "cpu", "apis": "api", "taxis": "taxi", "wikis": "wiki", "emojis": "emoji",
}

var (
	notPlural = regexp.MustCompile(`(ss|us|is|ics)$|^(.?.|news|series|species|alias|atlas|bias|canvas|gas|lens|sms|dns|gps)$`)
	dropsS    = regexp.MustCompile(`^(.ie|movie|cookie|calorie|zombie|cache|niche|tranche)s$|^(topic|clinic|metric|demographic|comic|epic)s$`)
	dropsES   = regexp.MustCompile(`(ss|x|ch|sh|zz|status|^bus|bonus|campus|virus|alias)es$`)
)

// singular undoes the common English plurals, and leaves a word alone when in doubt.
func singular(word string) string {
	switch {
	case irregular[word] != "":
		return irregular[word]
	case dropsS.MatchString(word):
	case notPlural.MatchString(word):
		return word
	case strings.HasSuffix(word, "ies"):
		return strings.TrimSuffix(word, "ies") + "y"
	case dropsES.MatchString(word):
		return strings.TrimSuffix(word, "es")
	}
	return strings.TrimSuffix(word, "s")
}

func pascal(parts []string) string {
	return strings.Join(each(parts, func(word string) string {
		runes := []rune(word)
		return string(unicode.ToTitle(runes[0])) + string(runes[1:])
	}), "")
}

// labelFor turns order_items into OrderItem.
func labelFor(name string) string { return cmp.Or(pascal(noun(name)), "Row") }

func upperSnake(parts []string) string { return strings.ToUpper(strings.Join(parts, "_")) }

var (
	keyWords     = []string{"id", "key", "uuid", "guid", "code", "fk", "ref", "no", "nr", "num", "number"}
	prepositions = []string{"at", "by", "for", "from", "in", "of", "on", "to", "via", "with"}
)

// role returns what a referring column's name says beyond that it is a key: support_rep_id gives support and rep.
func role(column string) []string {
	found := words(column)
	for len(found) > 0 && slices.Contains(keyWords, found[len(found)-1]) {
		found = found[:len(found)-1]
	}
	if len(found) > 0 && (found[0] == "fk" || found[0] == "id") {
		found = found[1:]
	}
	return found
}

// typeFor turns a role into a relationship's type: REPORTS_TO reads well as it is, and CUSTOMER as HAS_CUSTOMER.
func typeFor(role []string) string {
	if len(role) > 1 && slices.Contains(prepositions, role[len(role)-1]) || len(role) == 1 && (role[0] == "from" || role[0] == "to") {
		return upperSnake(role)
	}
	return upperSnake(append([]string{"has"}, role...))
}

// isNamedAfter reports whether a name such as customerid or CUSTOMER_NO only says that it is a key of the label.
func isNamedAfter(column, label string) bool {
	rest, named := strings.CutPrefix(strings.Join(words(column), ""), strings.ToLower(label))
	return named && slices.Contains(keyWords, strings.TrimPrefix(rest, "s"))
}

// joinedType names a relationship after its table, unless that name only lists the two ends, as playlist_track does.
func joinedType(table, startLabel, endLabel string, endRole []string) string {
	start, end := strings.ToLower(startLabel), strings.ToLower(endLabel)
	fillers := []string{"to", "has", "x", "xref", "map", "link", "rel"}
	parts := slices.DeleteFunc(each(words(table), singular), func(word string) bool { return slices.Contains(fillers, word) })
	joined := strings.Join(parts, "")
	if joined == start+end || joined == end+start {
		return typeFor(endRole)
	}
	return cmp.Or(upperSnake(words(table)), "RELATED_TO")
}
