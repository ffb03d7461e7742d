// Package infer writes jobs: from a SQL database's tables and keys, from the data of any other tables, or from a model
// of Neo4j's Data Importer or neo4j_arrow. It links no driver.
//
// A printed job holds no secret: an @alias stays one, and a password becomes ${NAME}.
package infer

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/address/alias"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Text returns a commented job for the rows that open gives for a location, as [Data] does for one table. A location
// that is a model gets the job for the model's files.
func Text(ctx context.Context, open sources.Opener, location string, o sources.Options) (string, error) {
	resolved, err := alias.Resolve(location)
	if err != nil {
		return "", err
	}
	file := findImporterFile(ctx, resolved, o)
	if file != nil {
		d, err := fromImporterFile(file, o)
		if err != nil {
			return "", err
		}
		d.tellOfVariables(o)
		return d.String(), nil
	}
	model := readArrowModel(resolved, o)
	if model != nil {
		d, err := fromArrowModel(model, resolved, o)
		if err != nil {
			return "", err
		}
		return d.String(), nil
	}
	return Data{Open: open, Tables: []sources.Table{{Location: location, Table: o.Table}}, Options: o}.Text(ctx)
}

// IsModel reports whether a location is a model of Data Importer or neo4j_arrow, and so no data.
func IsModel(ctx context.Context, location string, o sources.Options) bool {
	return findImporterFile(ctx, location, o) != nil || readArrowModel(location, o) != nil
}

// SQLText returns a commented job for a whole SQL database, which the job names as location: its URL, or an @alias.
// o.Schema and o.Table, which may list several with commas, choose the tables.
func SQLText(ctx context.Context, database sources.Snapshot, location string, o sources.Options) (string, error) {
	return Database{Snapshot: database, Options: o}.Text(ctx, location)
}

// SQL returns the job that [SQLText] prints, ready to run with database.Open as its [sources.Opener]. Its sources hold
// the database's location, with any password. Running it again changes nothing.
func SQL(ctx context.Context, database sources.Snapshot, o sources.Options) (*job.Job, error) {
	return Database{Snapshot: database, Options: o}.Job(ctx)
}

// printFor returns the job for a location, and tells of the variables that stand for its secrets.
func (d *draft) printFor(location string, o sources.Options) string {
	d.locate(location)
	d.tellOfVariables(o)
	return d.String()
}

func (d *draft) tellOfVariables(o sources.Options) {
	if len(d.variables) > 0 {
		o.Notef("the job holds no secret: set %s before you run it", strings.Join(slices.Sorted(maps.Keys(d.variables)), " and "))
	}
}
