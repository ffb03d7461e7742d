package journal

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
)

// Entry is what a database's bookkeeping says of one job.
type Entry struct {
	Name string
	Job  state.Job
	// Unfinished says that a run has written part of its input.
	Unfinished bool
	// Offsets has, by topic, the stored offset of each partition.
	Offsets map[string][]int64
	// Lease is nil unless a run holds one that has not expired.
	Lease *Lease
}

// Lease says which process runs a job.
type Lease struct {
	Host    string
	PID     int64
	Expires time.Time
}

// List returns the jobs that have bookkeeping in a database, by name, or only the one with a name that is not empty.
func List(ctx context.Context, db *bolt.DB, name string) ([]Entry, error) {
	rows, err := transaction.Read(ctx, db, `MATCH (n:_Graphferry) WHERE n.kind <> 'ids' AND ($name IN ['', n.job] OR $name CONTAINS '***')
RETURN n.job AS name, collect(properties(n)) AS nodes, timestamp() AS now ORDER BY name`, map[string]any{"name": name})
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, row := range rows {
		public := PublicName(graph.Text(row["name"]))
		if name != "" && name != public && name != row["name"] {
			continue
		}
		var nodes []map[string]any
		for _, node := range row["nodes"].([]any) {
			nodes = append(nodes, node.(map[string]any))
		}
		job, err := jobOf(nodes)
		if err != nil {
			return nil, err
		}
		lease := liveLease(nodes, transaction.Integer(row["now"]))
		entries = append(entries, Entry{Name: public, Job: job, Unfinished: progressOf(nodes) != nil, Offsets: offsetsOf(nodes), Lease: lease})
	}
	return entries, nil
}

// offsetsOf returns nil for a job that has read no topic.
func offsetsOf(nodes []map[string]any) (byTopic map[string][]int64) {
	for _, topic := range nodes {
		if topic["kind"] != "topic" {
			continue
		}
		var partitions []map[string]any
		for _, node := range nodes {
			if node["kind"] == "offset" && node["token"] == topic["token"] {
				partitions = append(partitions, node)
			}
		}
		slices.SortFunc(partitions, func(a, b map[string]any) int {
			return cmp.Compare(transaction.Integer(a["partition"]), transaction.Integer(b["partition"]))
		})
		if byTopic == nil {
			byTopic = map[string][]int64{}
		}
		name := graph.Text(topic["topic"])
		for _, partition := range partitions {
			byTopic[name] = append(byTopic[name], transaction.Integer(partition["offset"]))
		}
	}
	return byTopic
}

func liveLease(nodes []map[string]any, now int64) *Lease {
	for _, node := range nodes {
		expires := transaction.Integer(node["expires"])
		if (node["kind"] == "lease" || node["kind"] == "member") && expires > now {
			return &Lease{Host: graph.Text(node["host"]), PID: transaction.Integer(node["pid"]), Expires: time.UnixMilli(expires).UTC()}
		}
	}
	return nil
}
