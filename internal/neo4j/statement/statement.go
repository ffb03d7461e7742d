// Package statement prepares a user's Cypher to be run in batches, has the server check it, and runs it.
package statement

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/fallback"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// ForRows is Cypher to run for each row, as sinks/neo4j.Statement describes it.
type ForRows struct {
	Cypher string
	As     string
	Params map[string]any
}

// Prepared is a user's statement as it is sent.
type Prepared struct {
	text string
	// user is the user's text. All but its first options bytes stand at the end of text, after added lines.
	user    string
	options int
	added   int

	params map[string]any
	// batchNames are the parameters that take the batch.
	batchNames []string
	wrapAs     string
	// variable is the name of a row, if that is all that is bound.
	variable string
	// fields are the only fields that the statement can see, or nil if that is not certain.
	fields []string
	// values converts what the server can't store. It is nil before FitTo.
	values *fallback.Converter
}

// Text returns the statement as it is sent.
func (p *Prepared) Text() string { return p.text }

// Params returns its parameters, as the driver's values.
func (p *Prepared) Params() map[string]any { return p.params }

// Fields returns the only fields of a row that it can see, or nil if that is not certain or it sees none.
func (p *Prepared) Fields() []string {
	if len(p.fields) == 0 {
		return nil
	}
	return p.fields
}

// Plain prepares a statement that takes no rows.
func Plain(text string, params map[string]any) *Prepared {
	return &Prepared{text: text, user: text, params: boltvalue.ToMap(params)}
}

// Prepare binds the rows. For a Cypher source, columns has the shape of each column: see rebind.
func Prepare(s ForRows, columns map[string]any) (*Prepared, error) {
	tokens := cypher.Code(s.Cypher)
	if len(tokens) == 0 {
		return nil, graph.Usagef("the statement is empty")
	}
	if err := RefuseLoadCSV(s); err != nil {
		return nil, err
	}
	p := Plain(s.Cypher, s.Params)
	for _, name := range []string{"rows", "_batch"} {
		_, taken := s.Params[name]
		if taken {
			return nil, graph.Usagef("the parameter $%s holds the batch: give yours another name", name)
		}
		if slices.ContainsFunc(tokens, func(t cypher.Token) bool { return t.Kind == cypher.Parameter && t.Name() == name }) {
			p.batchNames = append(p.batchNames, name)
		}
	}
	if len(p.batchNames) > 0 {
		p.wrapAs = s.As
		return p, nil
	}
	variable := s.variable()
	binding := "UNWIND $rows AS " + cypher.Name(variable)
	if columns == nil {
		p.variable, p.fields = variable, fieldsUsed(tokens, variable)
	} else {
		binding = bindColumns(variable, columns)
	}
	p.batchNames, p.options, p.added = []string{"rows"}, optionsLength(tokens), strings.Count(binding, "\n")+1
	p.text = strings.TrimLeft(s.Cypher[:p.options]+" ", " ") + binding + "\n" + s.Cypher[p.options:]
	return p, nil
}

// optionsLength returns the length of a leading "CYPHER 5 runtime=slotted", which must stay in front.
func optionsLength(tokens []cypher.Token) int {
	if !tokens[0].Is("CYPHER") {
		return 0
	}
	n := 1
	for n < len(tokens) {
		if tokens[n].Kind == cypher.Number {
			n++
		} else if n+2 < len(tokens) && tokens[n+1].Is("=") {
			n += 3
		} else {
			break
		}
	}
	return tokens[n-1].Offset + len(tokens[n-1].Text)
}

// fieldsUsed returns the fields that follow the variable, or nil if it also occurs in any other way.
func fieldsUsed(tokens []cypher.Token, variable string) []string {
	fields := []string{}
	for i, token := range tokens {
		if strings.Contains(token.Text, `\u`) {
			return nil // The server reads such an escape before anything else, so it can hide a use.
		}
		if !isName(token) || token.Name() != variable {
			continue
		}
		if i+2 >= len(tokens) || !tokens[i+1].Is(".") || !isName(tokens[i+2]) {
			return nil
		}
		field := tokens[i+2].Name()
		if !slices.Contains(fields, field) {
			fields = append(fields, field)
		}
	}
	return fields
}

// bindColumns makes each column a variable, and the row one too unless a column has its name.
func bindColumns(variable string, columns map[string]any) string {
	var items []string
	_, taken := columns[variable]
	if !taken {
		items = append(items, "_row AS "+cypher.Name(variable))
	}
	for _, name := range slices.Sorted(maps.Keys(columns)) {
		items = append(items, rebind("_row."+cypher.Name(name), columns[name], 0)+" AS "+cypher.Name(name))
	}
	return "UNWIND $rows AS _row WITH " + strings.Join(items, ", ")
}

// rebind returns an expression that finds the nodes and relationships again whose element ids are in a value.
// The shape says where they are: it is "node", "relationship", a list of one shape, a map of shapes, or nil for none.
func rebind(value string, shape any, depth int) string {
	item := fmt.Sprintf("_item%d", depth)
	switch s := shape.(type) {
	case string:
		pattern := "(" + item + ")"
		if s == "relationship" {
			pattern = "()-[" + item + "]->()"
		}
		return fmt.Sprintf("head(COLLECT { MATCH %s WHERE elementId(%s) = %s RETURN %[2]s })", pattern, item, value)
	case []any:
		return fmt.Sprintf("[%s IN %s | %s]", item, value, rebind(item, s[0], depth+1))
	case map[string]any:
		fields := []string{".*"}
		for _, name := range slices.Sorted(maps.Keys(s)) {
			fields = append(fields, cypher.Name(name)+": "+rebind(item+"."+cypher.Name(name), s[name], depth+1))
		}
		return fmt.Sprintf("head([%s IN [%s] | %[1]s {%[3]s}])", item, value, strings.Join(fields, ", "))
	}
	return value
}

// FitTo has the rows' vectors and UUIDs converted, with a warning, if the database can't store them. It asks only once.
func (p *Prepared) FitTo(ctx context.Context, db *bolt.DB, warn func(string)) (err error) {
	if p.values == nil {
		p.values, err = fallback.For(ctx, db, warn)
	}
	return err
}

// paramsFor returns the parameters for a batch that follows count rows.
func (p *Prepared) paramsFor(rows []graph.Row, count int64) map[string]any {
	params := maps.Clone(p.params)
	if params == nil {
		params = map[string]any{}
	}
	_, given := params["_count"]
	if !given {
		params["_count"] = count
	}
	for _, name := range p.batchNames {
		batch := make([]any, len(rows))
		for i, row := range rows {
			batch[i] = p.visible(row.Values)
			if name == "_batch" && p.wrapAs != "" {
				batch[i] = map[string]any{p.wrapAs: batch[i]}
			}
		}
		params[name] = batch
	}
	return params
}

func (p *Prepared) visible(values map[string]any) any {
	if p.fields == nil {
		return boltvalue.To(p.values.Map(values))
	}
	used := make(map[string]any, len(p.fields))
	for _, field := range p.fields {
		value := values[field]
		if value != nil {
			used[field] = boltvalue.To(p.values.Value(field, value))
		}
	}
	return used
}
