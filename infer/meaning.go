package infer

import (
	"slices"
	"strings"
)

// What English names say of references. The values must always bear it out.
var (
	// idWords make a name that of an id for sure. A number or a code may be a position or a status too.
	idWords = []string{"id", "key", "uuid", "guid", "fk", "ref"}
	// tableMarks are words in the names of tables that say nothing of their rows, and decorations those that may not.
	tableMarks  = []string{"tbl", "dim", "fct", "dataset", "dbo"}
	decorations = append([]string{"tb", "t", "fact", "stg", "raw", "data", "table", "list", "master", "export", "dump", "public"}, tableMarks...)
	// measures are words of amounts, which lie among small ids by chance.
	measures = []string{
		"age", "amount", "avg", "count", "display", "duration", "grade", "height", "length", "level", "limit", "max", "min", "n",
		"num", "per", "percent", "price", "priority", "qty", "quantity", "rank", "rating", "score", "size", "sort", "sum", "total",
		"weight", "width", "year", "month", "day", "hour", "week", "has", "is", "no", "number",
	}
	// foreign are words of ids that another system gave.
	foreign = []string{"external", "ext", "legacy", "old", "remote"}
	// endpoints are the words for the two ends of an edge.
	endpoints = []string{"src", "dst", "source", "target", "from", "to", "origin", "destination", "dest", "start", "end", "node"}

	staff  = []string{"employee", "staff", "worker", "personnel", "user", "person"}
	people = append([]string{"member", "account", "customer"}, staff...)
	// kin are roles that a row of the same table has, and superiors those that it has if the rows are people.
	kin       = []string{"parent", "predecessor", "successor", "replyto", "inreplyto", "duplicateof", "replacedby", "mother", "father", "spouse"}
	superiors = []string{"manager", "mgr", "boss", "supervisor", "mentor", "reportsto", "managedby", "referredby", "referrer"}
	// roles lists the tables that hold those who have a role.
	roles = []struct{ words, nouns []string }{
		{[]string{"rep", "representative", "manager", "mgr", "boss", "supervisor", "agent", "clerk", "cashier", "salesperson", "technician", "approver"}, staff},
		{[]string{
			"by", "author", "owner", "creator", "editor", "reviewer", "assignee", "reporter", "requester", "sender", "recipient",
			"receiver", "buyer", "seller", "follower", "followee", "friend", "actor", "mention",
		}, people},
		{[]string{"client"}, []string{"customer"}},
		{[]string{"customer"}, []string{"client"}},
		{[]string{"vendor"}, []string{"supplier"}},
		{[]string{"supplier"}, []string{"vendor"}},
	}
)

func lastOf(parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	return parts[len(parts)-1]
}

func hasAny(parts, wanted []string) bool {
	return slices.ContainsFunc(parts, func(word string) bool { return slices.Contains(wanted, word) })
}

func isMeasure(parts []string) bool { return hasAny(parts, measures) }

// columnName is a column's name, taken apart: billing_customer_ids has the role billing customer, and the suffix id.
type columnName struct {
	// role ends in a singular. plural says that the name does not.
	role   []string
	suffix string
	plural bool
}

func (n columnName) stem() string { return strings.Join(n.role, "") }

// isID reports whether the name says for sure that it holds ids.
func (n columnName) isID() bool { return slices.Contains(idWords, n.suffix) }

// isMarked reports whether the name says that it points at something, as ship_via and emp_no do.
func (n columnName) isMarked() bool {
	return n.suffix != "" || len(n.role) > 1 && slices.Contains(prepositions, lastOf(n.role))
}

func parseName(c *column) (n columnName) {
	for _, word := range words(c.bareName) {
		word = strings.TrimRight(word, "0123456789") // As in user1_id.
		if word != "" {
			n.role = append(n.role, word)
		}
	}
	if len(n.role) == 0 {
		return n
	}
	n.plural = namesList(c.name)
	if lastOf(n.role) == "list" && len(n.role) > 1 {
		n.role = n.role[:len(n.role)-1]
	}
	n.role[len(n.role)-1] = strings.Replace(singular(lastOf(n.role)), "ids", "id", 1)
	n.takeSuffix()
	if len(n.role) == 0 && n.suffix == "ref" {
		n.role = noun(c.owner.name) // As in <node ref="7"/>.
	}
	if len(n.role) > 0 {
		n.role[len(n.role)-1] = singular(lastOf(n.role))
	}
	return n
}

func (n *columnName) takeSuffix() {
	const shortestStem = 3
	if len(n.role) > 1 && (n.role[0] == "id" || n.role[0] == "fk") {
		n.suffix, n.role = n.role[0], n.role[1:]
	}
	for slices.Contains(keyWords, lastOf(n.role)) {
		n.suffix, n.role = lastOf(n.role), n.role[:len(n.role)-1]
	}
	for _, suffix := range []string{"id", "key", "no", "code"} {
		stem, joined := strings.CutSuffix(lastOf(n.role), suffix)
		if n.suffix == "" && joined && len(stem) >= shortestStem {
			n.suffix, n.role[len(n.role)-1] = suffix, stem
		}
	}
}

// columnPrefix returns a short start that the names of all columns share, such as the o_ of o_orderkey.
func (r *records) columnPrefix() string {
	const longest = 3
	if len(r.columns) < 3 {
		return ""
	}
	start, _, found := strings.Cut(r.columns[0].name, "_")
	lacks := func(c *column) bool { return !strings.HasPrefix(c.name, start+"_") }
	if !found || start == "" || len(start) > longest || slices.ContainsFunc(r.columns, lacks) {
		return ""
	}
	return start + "_"
}

// plainWords returns the words of what one of the records is, each in the singular.
func plainWords(r *records) []string {
	all := each(words(r.name), singular)
	plain := slices.DeleteFunc(slices.Clone(all), func(word string) bool { return slices.Contains(decorations, word) || isDigits(word) })
	if len(plain) == 0 {
		return all
	}
	return plain
}

// possibleNouns returns what other tables may call one of the records, with the words run together.
func possibleNouns(r *records, commonWord string) []string {
	plain := r.noun
	nouns := []string{strings.Join(noun(r.name), ""), strings.Join(plain, "")}
	if len(plain) > 1 && plain[0] == commonWord {
		nouns = append(nouns, strings.Join(plain[1:], ""))
	}
	return nouns
}

// readNames works out once what the names of all records and columns say.
func (s *survey) readNames() {
	for _, t := range s.tables {
		for _, r := range t.rows.family() {
			r.noun = plainWords(r)
		}
	}
	common := s.commonWord()
	for _, t := range s.tables {
		for _, r := range t.rows.family() {
			r.nouns = possibleNouns(r, common)
			prefix := r.columnPrefix()
			for _, c := range r.columns {
				c.bareName = strings.TrimPrefix(c.name, prefix)
				c.meaning = parseName(c)
				c.rank = rankOf(c)
			}
		}
	}
}

// commonWord returns a word that starts the names of all tables, such as the shop of shop_orders, or nothing.
func (s *survey) commonWord() (common string) {
	for i, t := range s.tables {
		if len(s.tables) < 2 || len(t.rows.noun) < 2 || i > 0 && t.rows.noun[0] != common {
			return ""
		}
		common = t.rows.noun[0]
	}
	return common
}

// abbreviates reports whether a word is the start of a noun, as cust is, or its outline, as dept and acct are.
func abbreviates(word, noun string) bool {
	const shortest, longest = 2, 4
	if len(word) < shortest || len(word) > longest || len(noun) < len(word)+2 {
		return false
	}
	if strings.HasPrefix(noun, word) {
		return len(word) > shortest
	}
	if word[0] != noun[0] || strings.ContainsAny(word[len(word)-2:], "aeiou") {
		return false
	}
	for _, letter := range word {
		_, rest, found := strings.Cut(noun, string(letter))
		if !found {
			return false
		}
		noun = rest
	}
	return true
}

// fitsRole reports whether those who have a role, such as support rep, are kept in a table of one of these nouns.
func fitsRole(role, nouns []string) bool {
	return slices.ContainsFunc(roles, func(r struct{ words, nouns []string }) bool {
		return slices.Contains(r.words, lastOf(role)) && hasAny(nouns, r.nouns)
	})
}

// hint is what a column's name says for one target, from least to most.
type hint int

const (
	noHint hint = iota
	// vague says only that the column holds some id, as batch_id does where there are no batches.
	vague
	// endpoint is an end of an edge, such as src.
	endpoint
	// fitting is a role or an abbreviation that fits the target, such as author or cust_id.
	fitting
	// kindred is a role within the column's own table, such as parent_id.
	kindred
	// likeKey is the name of the target's key, which is not named after its table.
	likeKey
	// qualified ends in the target's name, as billing_customer_id does.
	qualified
	// named is the target's name.
	named
)

// hintFor returns what a column's name says for a target.
func hintFor(c *column, n columnName, to *target) hint {
	key, own := to.columns[0], to.entity == c.owner.entity
	nouns := to.entity.nouns()
	best := hintByNoun(c, n, to)
	switch {
	case own && best == named: // That is the table's own id, or a second one.
		return noHint
	case best != noHint:
		return best
	case !to.primary:
		return noHint
	case key.lendsName() && endsWith(n.role, key.meaning.stem()) && n.suffix == key.meaning.suffix && (!own || n.stem() != key.meaning.stem()):
		return likeKey
	case own && (slices.Contains(kin, n.stem()) || slices.Contains(superiors, n.stem()) && hasAny(nouns, people)):
		return kindred
	case !own && (fitsRole(n.role, nouns) && !slices.Contains(kin, n.stem()) || n.abbreviates(key.owner.noun)):
		return fitting
	case isEndpoint(n) && c.owner.hasEndpoints():
		return endpoint
	case n.isMarked():
		return vague
	}
	return noHint
}

// hintByNoun looks for the target's table in a name.
func hintByNoun(c *column, n columnName, to *target) hint {
	key := to.columns[0]
	nouns, role := to.entity.nouns(), n.role
	theirs, ours := key.owner.noun, c.owner.noun
	if len(theirs) > 1 && len(ours) > 0 && theirs[0] == ours[0] {
		nouns = append(nouns, strings.Join(theirs[1:], "")) // In orders, status_id means order_statuses.
	}
	keyName := key.meaning
	spelled := keyName.suffix == "" && len(role) > 1 && lastOf(role) == lastOf(keyName.role) && !slices.Contains(nouns, n.stem()) // As in customer_email.
	if spelled {
		role = role[:len(role)-1]
	}
	sameSuffix := n.suffix != "" && n.suffix == keyName.suffix && (len(keyName.role) == 0 || key.rank == ownID)
	isOwnKey := to.primary && (key.rank != someID || key == key.owner.columns[0] || len(keyName.role) == 0)
	if !isOwnKey && !spelled && !sameSuffix && key.plain.areNumeric() {
		return noHint
	}
	switch {
	case slices.Contains(nouns, strings.Join(role, "")):
		return named
	case slices.ContainsFunc(nouns, func(noun string) bool { return endsWith(role, noun) }):
		return qualified
	}
	return noHint
}

// endsWith reports whether the last words, run together, are a noun.
func endsWith(parts []string, noun string) bool {
	for _, word := range slices.Backward(parts) {
		rest, ends := strings.CutSuffix(noun, word)
		if !ends || rest == "" {
			return ends
		}
		noun = rest
	}
	return false
}

// lendsName reports whether a key's name is its table's own, so that other columns of that name mean it.
func (c *column) lendsName() bool {
	n := c.meaning
	isFirst := c == c.owner.columns[0] || !c.owner.table.hasHeader
	return isFirst && len(n.role) > 0 && c.rank != naturalName && (n.suffix != "" || !c.plain.areNumeric())
}

func (n columnName) abbreviates(noun []string) bool {
	role := slices.DeleteFunc(slices.Clone(n.role), func(word string) bool { return slices.Contains(prepositions, word) })
	return n.isMarked() && len(noun) == 1 && len(role) == 1 && (abbreviates(role[0], noun[0]) || isForeignPlural(noun[0], role[0]))
}

// isForeignPlural reports whether a noun, less any English s, is a word's plural in a language such as German, Dutch or
// Spanish: kunden of kunde, or paises of pais.
func isForeignPlural(noun, word string) bool {
	const shortest = 4
	ending, extends := strings.CutPrefix(noun, word)
	return extends && len(word) >= shortest && slices.Contains([]string{"n", "en", "e"}, ending)
}

func isEndpoint(n columnName) bool {
	isPosition := n.suffix == "" && (n.stem() == "start" || n.stem() == "end")
	return len(n.role) > 0 && !isPosition && !slices.ContainsFunc(n.role, func(word string) bool { return !slices.Contains(endpoints, word) })
}

func (r *records) hasEndpoints() bool {
	count := 0
	for _, c := range r.columns {
		count += oneIf(isEndpoint(c.meaning))
	}
	return count == 2
}
