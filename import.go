package graphferry

import (
	"context"
	"fmt"

	"github.com/graphferry/graphferry/bolt"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

// ImportOptions say how to import a graph.
type ImportOptions struct {
	Options
	WriteOptions
	Input
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
	// Append allows a database that already holds nodes.
	Append bool
	// NoConstraints keeps the import of tables from creating the constraints that their keys need.
	NoConstraints bool
	// Strict makes the import of a graph fail at its end if a rule or a value had to be weakened or left out.
	Strict bool
}

// Import copies the graph at a location into the configured server. A SQL database, or tables in files or MongoDB,
// are merged through the job that infer prints, and a Cypher script is run. Any other graph is created, which needs an
// empty database or Append.
func Import(ctx context.Context, location string, options ImportOptions) (Result, error) {
	c := options.begin()
	defer c.close()
	err := c.importGraph(ctx, location, options)
	return c.result(), err
}

func (c *call) importGraph(ctx context.Context, given string, o ImportOptions) error {
	c.tally.Expect(pipeline.Writing)
	name := "import " + inputName(given)
	location, err := all.Resolve(given)
	if err != nil {
		return err
	}
	if location == configuredServer {
		return graph.Usagef("neo4j is the server that import writes to: name the one to read by its URL")
	}
	if jobfile.Is(given) {
		return graph.Usagef("%s is a job: load it with graphferry run, or mirror it with graphferry sync", given)
	}
	db, err := c.session.Database(ctx, configuredServer)
	if err != nil {
		return err
	}
	if all.IsSQL(location) && len(o.More) == 0 {
		return c.importSQL(ctx, db, location, name+selectionTag(o.Source), o)
	}
	var elements graph.ElementReader
	if all.IsNeo4j(location) || all.IsSQL(location) || o.Selection.Selects() || len(o.Selection.Params) > 0 {
		elements, err = c.openGraph(ctx, location, o.Input)
	} else {
		var spec *job.Job
		elements, spec, err = c.openFileOrData(ctx, location, o.Input, o.Memory)
		if spec != nil {
			return c.importJob(ctx, db, spec, name+moreTag(o.More)+selectionTag(o.Source), o)
		}
	}
	if err != nil {
		return err
	}
	defer elements.Close()
	if err := refuse("a graph that is not made of tables", setting{"no-constraints", o.NoConstraints}); err != nil {
		return err
	}
	file, isFile := elements.(*formats.Reader)
	if isFile && file.Format() == "cypher" {
		return c.importScript(ctx, db, file, o)
	}
	return c.write(o.WriteOptions, name, func(write neo4j.Options) error {
		return neo4j.Import(ctx, db, elements, neo4j.ImportOptions{Options: write, Append: o.Append, Strict: o.Strict, Memory: o.Memory})
	})
}

func (c *call) importScript(ctx context.Context, db *bolt.DB, file *formats.Reader, o ImportOptions) error {
	err := refuse("a Cypher script, which is simply run", setting{"rejects", o.Rejects != ""},
		setting{"batch-size", o.BatchSize != 0}, setting{"workers", o.Workers != 0}, setting{"timeout", o.Timeout != 0})
	if err != nil {
		return err
	}
	script, name, err := file.Script()
	if err != nil {
		return err
	}
	return neo4j.RunScript(ctx, db, script, neo4j.ScriptOptions{Name: name, MaxRecordSize: o.Source.MaxRecordSize, Tally: c.tally, Strict: o.Strict})
}

func (c *call) importSQL(ctx context.Context, db *bolt.DB, location, name string, o ImportOptions) error {
	chosen := o.Selection
	err := refuse("a SQL database", setting{"format", o.Source.Format != ""}, setting{"query", chosen.Query != ""},
		setting{"param", len(chosen.Params) > 0}, setting{"induced", chosen.Induced}, setting{"id-property", o.Source.IDProperty != ""},
		setting{"labels", len(chosen.Labels) > 0}, setting{"rel-types", len(chosen.RelationshipTypes) > 0})
	if err != nil {
		return err
	}
	spec, err := c.sqlJob(ctx, location, o.Input)
	if err != nil {
		return err
	}
	return c.importJob(ctx, db, spec, name, o)
}

func (c *call) importJob(ctx context.Context, db *bolt.DB, spec *job.Job, name string, o ImportOptions) error {
	if err := refuse("an import of tables", setting{"strict", o.Strict}); err != nil {
		return err
	}
	if err := c.warnOfEarlierImport(ctx, db, spec); err != nil {
		return err
	}
	return c.write(o.WriteOptions, name, func(write neo4j.Options) error {
		return neo4j.Run(ctx, db, spec, c.session.Open, neo4j.RunOptions{Options: write, Memory: o.Memory, NoConstraints: o.NoConstraints, OneOff: true})
	})
}

// warnOfEarlierImport tells what merging won't do, if the graph already has nodes of the tables' labels.
// An import leaves no bookkeeping, so they are the only sign of an earlier one.
func (c *call) warnOfEarlierImport(ctx context.Context, db *bolt.DB, spec *job.Job) error {
	for _, mapping := range spec.Nodes {
		label, isStatic := mapping.Label.Static()
		if !isStatic {
			continue
		}
		found, err := db.Read(ctx, "MATCH (n"+cypher.Labels(label)+") RETURN 1 LIMIT 1", nil)
		if err != nil {
			return fmt.Errorf("looking for the nodes of an earlier import: %w", err)
		}
		if len(found) > 0 {
			c.tally.Warn("the graph already has " + label + " nodes, and import only adds and updates: a deleted row keeps its node, " +
				"and a changed foreign key its old relationship too; graphferry sync makes the graph equal to its source")
			return nil
		}
	}
	return nil
}
