package neo4j

import "github.com/graphferry/graphferry/internal/neo4j/statement"

// Statement is Cypher to run for each row. One that mentions $rows or $_batch gets the whole batch and is sent as it is.
type Statement struct {
	Cypher string
	// As is the row's variable; "row" if empty. If it is set, each item of $_batch is a map with the row under that name.
	As     string
	Params map[string]any
}

// Fields returns the only fields of a row that the statement can see, or nil if that is not certain. It is for
// sources.Options.Fields, where no rejects need the whole row.
func (s Statement) Fields() []string {
	prepared, err := statement.Prepare(statement.ForRows(s), nil)
	if err != nil {
		return nil
	}
	return prepared.Fields()
}
