package infer

import (
	"context"
	"fmt"

	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Database is a SQL database, whose tables and keys make the job.
type Database struct {
	Snapshot sources.Snapshot
	// Options choose the tables by Schema and by Table, which may list several with commas.
	Options sources.Options
	// Exclude holds patterns for the tables, and as table.column for the columns, that the job never reads.
	// One that matches nothing is an error.
	Exclude []string
	// Mirror makes the job a mirror.
	Mirror bool
}

// Text returns a commented job, which names the database as location: its URL, or an @alias.
func (d Database) Text(ctx context.Context, location string) (string, error) {
	found, err := fromTables(ctx, d)
	if err != nil {
		return "", err
	}
	return found.printFor(location, d.Options), nil
}

// Job returns the job that [Database.Text] prints, ready to run with the snapshot's Open as its [sources.Opener].
// Its sources hold the database's location, with any password.
func (d Database) Job(ctx context.Context) (*job.Job, error) {
	found, err := fromTables(ctx, d)
	if err != nil {
		return nil, err
	}
	location := d.Snapshot.(*sqldb.Snapshot).Location
	found.locate("database")
	spec, err := job.Parse([]byte(found.String()), "the job for "+redact.Location(location), ".")
	if err != nil {
		return nil, fmt.Errorf("the tables make no valid job; graphferry infer prints it, to mend and run: %w", err)
	}
	for _, source := range spec.Sources {
		source.Location = location
	}
	return spec, nil
}
