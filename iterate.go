package graphferry

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	prepare "github.com/graphferry/graphferry/internal/neo4j/statement"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

// IterateOptions say how to read a source and write its rows.
type IterateOptions struct {
	Options
	WriteOptions
	// Source says how to read the rows. Without Params of its own, a Cypher query gets the statement's. Its Follow is
	// for a Kafka topic.
	Source sources.Options
}

// Iterate runs a statement for each row of the source at a location, in batches. After an interruption, the same call
// carries on where it stopped.
func Iterate(ctx context.Context, location string, statement neo4j.Statement, options IterateOptions) (Result, error) {
	c := options.begin()
	defer c.close()
	err := c.iterate(ctx, location, statement, options)
	return c.result(), err
}

func (c *call) iterate(ctx context.Context, location string, statement neo4j.Statement, o IterateOptions) error {
	if err := prepare.RefuseLoadCSV(prepare.ForRows(statement)); err != nil {
		return err
	}
	db, err := c.session.Database(ctx, configuredServer)
	if err != nil {
		return err
	}
	source := c.reporting(o.Source)
	if source.Params == nil {
		source.Params = statement.Params
	}
	source.NamesWrappers = source.NamesWrappers || jsonvalue.NamesWrapper(statement.Cypher)
	if o.Rejects == "" { // A reject needs the whole row.
		source.Fields = statement.Fields()
	}
	rows, err := c.session.Open(ctx, location, source)
	if err != nil {
		return err
	}
	defer rows.Close()
	name := "iterate " + inputName(location) + selectionTag(source)
	_, isTopic := graph.As[topiclog.Topic](rows)
	if isTopic {
		name = topicRunName(source.Table, statement)
	} else if source.Follow {
		return graph.Usagef("iterate can follow only a Kafka topic of plain messages; to follow a database, use sync or a job")
	}
	return c.write(o.WriteOptions, name, func(write neo4j.Options) error {
		return neo4j.Iterate(ctx, db, rows, statement, write)
	})
}
