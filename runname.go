package graphferry

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"os"
	"path/filepath"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

// The names of runs are stored in the database, so a change here would keep an interrupted run from resuming.

// inputName names a location so that it is the same from any folder, with no secret.
func inputName(location string) string {
	_, err := os.Stat(location)
	if err == nil || strings.ContainsAny(location, "*?!") && !strings.Contains(location, ":") {
		absolute, err := filepath.Abs(location)
		if err == nil {
			return absolute
		}
	}
	return redact.Location(location)
}

// jobName names the run of a job file, with no secret.
func jobName(spec *job.Job, path string) string {
	return cmp.Or(redact.Location(spec.Name), inputName(path))
}

// syncName names the run that syncs a source with no job file.
func syncName(location string, more []string, o sources.Options) string {
	return "sync " + inputName(location) + moreTag(more) + selectionTag(o)
}

// selectionTag returns a short tag for the options that choose which rows of a location are read, or nothing if they are
// not set. Two runs over one location with different tags are different runs.
func selectionTag(o sources.Options) string {
	chosen := fmt.Sprintf("%#v", []any{o.Table, o.Schema, o.Query, o.Bind, o.Path, o.Body, o.Skip, o.Limit})
	if chosen == fmt.Sprintf("%#v", []any{"", "", "", []string(nil), "", "", 0, 0}) {
		return ""
	}
	hash := fnv.New32a()
	hash.Write([]byte(chosen))
	return fmt.Sprintf(" (%08x)", hash.Sum32())
}

// topicRunName names a statement's run over a topic. It leaves out the brokers and the limit, since the offsets must
// outlast a change of either.
func topicRunName(topic string, statement neo4j.Statement) string {
	hash := fnv.New32a()
	hash.Write(graph.AppendJSON(nil, []any{statement.Cypher, statement.As, statement.Params}))
	return fmt.Sprintf("iterate topic %s #%08x", topic, hash.Sum32())
}
