package graphferry

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/session"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// UnfollowOptions say which job is no longer to be followed.
type UnfollowOptions struct {
	Options
	// Name, and the Schema, Table, Slot and Publication of Source, are those that [Sync] or [Run] was given.
	Name   string
	Source sources.Options
	// All removes what graphferry has made for any job and target, and needs no Neo4j.
	All bool
}

// UnfollowResult names slots and publications. It comes with an error too.
type UnfollowResult struct {
	Removed []string `json:"removed"`
	// Left are those that stay, with the reason.
	Left []string `json:"left"`
}

// Unfollow removes the replication slot and the publication that following a location or a job file has made in
// PostgreSQL. Those that a user has made stay, and so does the graph. It fails while the job runs.
func Unfollow(ctx context.Context, location string, options UnfollowOptions) (UnfollowResult, error) {
	c := options.begin()
	defer c.close()
	result := UnfollowResult{Removed: []string{}, Left: []string{}}
	databases, name, err := c.followedDatabases(location, options.Source)
	if err != nil {
		return result, err
	}
	remove := func(owner string) error {
		for _, at := range slices.Sorted(maps.Keys(databases)) {
			removal := databases[at]
			removal.Owner, removal.All = owner, options.All
			removal.Removed = func(what string) { result.Removed = append(result.Removed, what) }
			removal.Left = func(what string) { result.Left = append(result.Left, what) }
			snapshot, err := c.session.Snapshot(ctx, at)
			if err != nil {
				return err
			}
			if err := snapshot.(*sqldb.Snapshot).Unfollow(ctx, removal); err != nil {
				return err
			}
		}
		return nil
	}
	if options.All {
		err = remove("")
		return result, err
	}
	db, err := c.session.Database(ctx, configuredServer)
	if err != nil {
		return result, fmt.Errorf("%w; Neo4j tells which slot is this job's, and --all removes those of every job without it", err)
	}
	bookkeeping := target.Options{Name: target.Name{Job: WriteOptions{Name: options.Name}.nameOr(name)}}
	bookkeeping.Tally = c.tally
	err = run.Unfollow(ctx, session.Target{DB: db}, bookkeeping, remove)
	return result, err
}

// followedDatabases returns the names that a job has for its slot and publication, by the resolved location of each
// PostgreSQL database, and the usual name of its run.
func (c *call) followedDatabases(given string, o sources.Options) (databases map[string]sqldb.Removal, name string, err error) {
	followed := map[string]*job.Source{given: {Location: given, Options: o}}
	name = syncName(given, nil, o)
	if jobfile.Is(given) {
		spec, err := c.loadJobAsInput(given, Input{Source: o})
		if err != nil {
			return nil, "", err
		}
		followed, name = spec.Sources, jobName(spec, given)
	}
	databases = map[string]sqldb.Removal{}
	for _, source := range followed {
		location, err := all.Resolve(source.Location)
		if err != nil {
			return nil, "", err
		}
		scheme, _, _ := strings.Cut(strings.ToLower(location), "://")
		if scheme == "postgres" || scheme == "postgresql" {
			known := databases[location]
			databases[location] = sqldb.Removal{Slot: cmp.Or(known.Slot, source.Slot), Publication: cmp.Or(known.Publication, source.Publication)}
		}
	}
	if len(databases) == 0 {
		return nil, "", graph.Usagef("%s reads no PostgreSQL database, and only there does following leave a slot and a publication to remove", redact.Location(given))
	}
	return databases, name, nil
}
