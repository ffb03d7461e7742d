package statement

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// loadCSV is a statement that starts with LOAD CSV from a fixed address.
type loadCSV struct {
	address, variable, delimiter string
	hasHeaders                   bool
	// body is what is done with each row, and batchSize how many rows the statement puts in a transaction.
	body      []cypher.Token
	batchSize string
}

// RefuseLoadCSV returns a usage error, with the command that does the same, for a statement that reads its own rows
// with LOAD CSV. One that loads something for each row, as from row.url, passes.
func RefuseLoadCSV(s ForRows) error {
	load, found := parseLoadCSV(cypher.Code(s.Cypher))
	if !found {
		return nil
	}
	usesOurRows := func(t cypher.Token) bool {
		isBatch := t.Kind == cypher.Parameter && (t.Name() == "rows" || t.Name() == "_batch")
		return isBatch || isName(t) && t.Name() == s.variable() && load.variable != s.variable()
	}
	if slices.ContainsFunc(load.body, usesOurRows) {
		return nil
	}
	return graph.Usagef("graphferry reads the file and makes the batches itself, so leave LOAD CSV out:\n  %s", load.command())
}

// clauses reads tokens from the front.
type clauses []cypher.Token

// take drops the given words if they come next.
func (c *clauses) take(words ...string) bool {
	for i, word := range words {
		if i >= len(*c) || !(*c)[i].Is(word) {
			return false
		}
	}
	*c = (*c)[len(words):]
	return true
}

// takeValue drops a token of that kind if it comes next, and returns what it stands for.
func (c *clauses) takeValue(kinds ...cypher.TokenKind) string {
	if len(*c) == 0 || !slices.Contains(kinds, (*c)[0].Kind) {
		return ""
	}
	token := (*c)[0]
	*c = (*c)[1:]
	if isName(token) {
		return token.Name()
	}
	value, _, _ := cypher.ParseConstant(token.Text)
	return graph.Text(value)
}

func parseLoadCSV(rest clauses) (load loadCSV, found bool) {
	rest.take(":", "auto")
	if rest.take("USING", "PERIODIC", "COMMIT") {
		load.batchSize = rest.takeValue(cypher.Number)
	}
	if !rest.take("LOAD", "CSV") {
		return load, false
	}
	load.hasHeaders = rest.take("WITH", "HEADERS")
	rest.take("FROM")
	load.address = rest.takeValue(cypher.String)
	if load.address == "" || !rest.take("AS") {
		return load, false
	}
	load.variable = rest.takeValue(cypher.Word, cypher.QuotedName)
	if rest.take("FIELDTERMINATOR") {
		load.delimiter = rest.takeValue(cypher.String)
	}
	load.body = rest
	load.unwrapTransactions()
	return load, true
}

// unwrapTransactions takes IN TRANSACTIONS out of the body, and the CALL around all the rest.
func (l *loadCSV) unwrapTransactions() {
	closing := -1
	for i := range l.body {
		after := clauses(l.body[i:])
		if !after.take("}", "IN") {
			continue
		}
		after.takeValue(cypher.Number)
		after.take("CONCURRENT")
		if after.take("TRANSACTIONS") {
			closing = i
			after.take("OF")
			l.batchSize = after.takeValue(cypher.Number)
		}
	}
	if closing < 0 {
		return
	}
	l.body = l.body[:closing+1]
	inner := clauses(l.body[:closing])
	if !inner.take("CALL") {
		return
	}
	if inner.take("(", l.variable, ")", "{") || inner.take("(", "*", ")", "{") || inner.take("{", "WITH", l.variable) {
		l.body = inner
	}
}

// command returns the command line that does what the statement does.
func (l *loadCSV) command() string {
	path := redact.Location(strings.TrimPrefix(l.address, "file:///"))
	words := []string{"graphferry", "iterate", shellWord(path)}
	if !l.hasHeaders {
		words = append(words, "--no-header")
	}
	for _, flag := range [][2]string{{"--delimiter", l.delimiter}, {"--batch-size", l.batchSize}} {
		if flag[1] != "" {
			words = append(words, flag[0], shellWord(flag[1]))
		}
	}
	if l.variable != "row" {
		words = append(words, "--as", shellWord(l.variable))
	}
	return strings.Join(append(words, "--cypher", shellWord(l.bodyText())), " ")
}

// bodyText returns the body on one line. Without headers, row[0] becomes row.column_1.
func (l *loadCSV) bodyText() string {
	var line strings.Builder
	for rest, end := clauses(l.body), 0; len(rest) > 0; {
		token := rest[0]
		if end > 0 && token.Offset > end {
			line.WriteString(" ")
		}
		length, written := 1, token.Text
		if !l.hasHeaders && len(rest) >= 4 && token.Name() == l.variable && rest[1].Is("[") && rest[3].Is("]") {
			position, err := strconv.Atoi(rest[2].Text)
			if err == nil {
				length, written = 4, token.Text+".column_"+strconv.Itoa(position+1)
			}
		}
		line.WriteString(written)
		end, rest = rest[length-1].Offset+len(rest[length-1].Text), rest[length:]
	}
	return strings.TrimSuffix(line.String(), ";")
}

var plainWord = regexp.MustCompile(`^[\w./:-]+$`)

// shellWord quotes a text for a POSIX shell.
func shellWord(text string) string {
	switch {
	case plainWord.MatchString(text):
		return text
	case strings.Contains(text, "'") && !strings.ContainsAny(text, "\"$`\\!"):
		return `"` + text + `"`
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
