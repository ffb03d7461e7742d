package statement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/pipeline"
)

func (s ForRows) variable() string { return cmp.Or(s.As, "row") }

// fieldsNamed returns each field that follows a variable, unless the statement binds that variable itself.
func fieldsNamed(tokens []cypher.Token, variable string) (fields []string) {
	for i, token := range tokens {
		if !isName(token) || token.Name() != variable || i > 0 && tokens[i-1].Is(".") {
			continue
		}
		if i > 0 && tokens[i-1].Is("AS") || i+1 < len(tokens) && (tokens[i+1].Is("IN") || tokens[i+1].Is(":")) {
			return nil
		}
		if i+2 < len(tokens) && tokens[i+1].Is(".") && isName(tokens[i+2]) && !slices.Contains(fields, tokens[i+2].Name()) {
			fields = append(fields, tokens[i+2].Name())
		}
	}
	return fields
}

var undefinedVariable = regexp.MustCompile("Variable `([^`]+)` not defined")

// rowHint returns the cure for a statement that knows the row by another name, or nothing.
func (p *Prepared) rowHint(refusal string) string {
	match := undefinedVariable.FindStringSubmatch(refusal)
	tokens := cypher.Code(p.user)
	if match == nil || p.added == 0 || p.variable == "" || len(fieldsNamed(tokens, match[1])) == 0 {
		return ""
	}
	if slices.ContainsFunc(tokens, func(t cypher.Token) bool { return isName(t) && t.Name() == p.variable }) {
		return ""
	}
	return fmt.Sprintf("\nEach row is called %s here. Use that name, or give yours:\n  graphferry iterate SOURCE --as %s --cypher ...", p.variable, shellWord(match[1]))
}

// Watch returns a reader that warns of the fields which a statement names and the rows don't have: of a table before
// its first row, and of documents once enough have come.
func Watch(rows graph.RowReader, s ForRows, tally *pipeline.Tally) graph.RowReader {
	w := newWatcher(s, tally)
	w.RowReader = rows
	return w
}

func newWatcher(s ForRows, tally *pipeline.Tally) *watcher {
	w := &watcher{variable: s.variable(), tally: tally, seen: map[string]bool{}}
	w.unseen = fieldsNamed(cypher.Code(s.Cypher), w.variable)
	return w
}

// enoughRows is how many documents may lack a field before that is told.
const enoughRows = 1000

type watcher struct {
	graph.RowReader
	variable string
	tally    *pipeline.Tally
	unseen   []string
	seen     map[string]bool
	rows     int
}

func (w *watcher) Unwrap() graph.RowReader { return w.RowReader }

func (w *watcher) Next(ctx context.Context) (graph.Row, error) {
	row, err := w.RowReader.Next(ctx)
	switch {
	case len(w.unseen) == 0:
	case err == nil:
		w.look(row)
	case errors.Is(err, io.EOF) && w.rows > 0:
		w.warn("no row has a field")
	}
	return row, err
}

func (w *watcher) look(row graph.Row) {
	const mostNames = 10_000
	w.rows++
	for _, name := range slices.Concat(row.Columns, slices.Collect(maps.Keys(row.Values))) {
		if len(w.seen) < mostNames {
			w.seen[name] = true
		}
		w.unseen = slices.DeleteFunc(w.unseen, func(field string) bool { return field == name })
	}
	_, isTable := graph.As[graph.Table](w.RowReader)
	if isTable {
		w.warn("the source has no column")
	} else if w.rows == enoughRows {
		w.warn(fmt.Sprintf("none of the first %d rows has a field", enoughRows))
	}
}

func (w *watcher) warn(lack string) {
	for _, field := range w.unseen {
		cure := suggest.Cure(field, slices.Sorted(maps.Keys(w.seen)))
		w.tally.Warn(fmt.Sprintf("%s %q, so %s.%s is null; %s", lack, field, w.variable, cypher.ReadableName(field), cure))
	}
	w.unseen = nil
}

// TellOfNoChange says that rows were committed and the graph is as it was. That is usual when a MERGE is run again,
// and after a MATCH mostly a slip.
func (p *Prepared) TellOfNoChange(tally *pipeline.Tally) {
	tokens := cypher.Code(p.user)
	has := func(word string) bool {
		return slices.ContainsFunc(tokens, func(t cypher.Token) bool { return t.Is(word) })
	}
	switch {
	case !slices.ContainsFunc([]string{"CREATE", "INSERT", "MERGE", "SET", "REMOVE", "DELETE"}, has):
		// The server does not count what a procedure changes.
	case has("MATCH"):
		tally.Warn("nothing changed: either the graph was like this already, or a MATCH found nothing; " +
			"text never equals a number, and the cells of CSV are text until --types says otherwise")
	default:
		tally.Note("nothing changed: the graph was like this already")
	}
}
