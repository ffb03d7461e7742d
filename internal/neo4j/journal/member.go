package journal

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/grace"
)

// A member's node is renewed like a lease, but keeps out only a run that would forget the offsets.
const putMember = `MERGE (l:_Graphferry {run: $run, kind: 'member'})
SET l += {job: $job, version: $version, host: $host, pid: $pid, expires: timestamp() + $length, renewed: true}`

// IsSharing reports whether other processes of the job may be writing the same elements.
func (j *Journal) IsSharing() bool { return j.sharing }

// memberTag marks the transactions of members, which a run that takes the job over must leave alone.
func (j *Journal) memberTag() string { return j.name + " (member)" }

// Share implements target.Sharer.
func (j *Journal) Share(ctx context.Context, topic target.Topic, work func(target.Offsets) error) error {
	if !j.IsOn() {
		return work(&unstoredOffsets{journal: j, offsets: topic.Starts})
	}
	stored, err := j.findOffsets(ctx, topic)
	for errors.Is(err, target.ErrFenced) { // The lease has run out, and another of the job's processes was waiting for it.
		j.renewer.stop()
		if err := j.takeBack(ctx); err != nil {
			return err
		}
		stored, err = j.findOffsets(ctx, topic)
	}
	if err != nil {
		return err
	}
	if err := j.becomeMember(ctx); err != nil {
		return err
	}
	failure := work(stored)
	j.renewer.stop()
	j.leave(ctx)
	if failure == nil {
		return j.takeBack(ctx)
	}
	tidying, cancel := grace.FromNow(ctx)
	defer cancel()
	_ = j.takeBack(tidying) // It only serves to record the failure.
	return failure
}

// findOffsets makes the nodes of a new topic. The lease keeps two runs from both doing so.
func (j *Journal) findOffsets(ctx context.Context, topic target.Topic) (*storedOffsets, error) {
	token := strings.ToLower(rand.Text()[:10])
	var found map[string]any
	_, err := j.Do(ctx, target.Lead, func(tx *transaction.Tx) error {
		records, err := tx.QueryUncounted(ctx, `MERGE (t:_Graphferry {job: $job, kind: 'topic', topic: $topic})
ON CREATE SET t += {version: $version, id: $id, token: $token, partitions: size($starts)}
FOREACH (partition IN CASE t.token WHEN $token THEN range(0, size($starts) - 1) ELSE [] END |
  MERGE (:_Graphferry {job: $job, kind: 'offset', version: $version, token: $token, partition: partition, offset: $starts[partition]}))
RETURN properties(t)`, j.Params("topic", topic.Name, "id", topic.ID, "token", token, "starts", boltvalue.List(topic.Starts)))
		if err != nil {
			return err
		}
		found, _ = records[0].Values[0].(map[string]any)
		return nil
	})
	if err != nil {
		return nil, err
	}
	id, _ := found["id"].(string)
	if id != "" && topic.ID != "" && id != topic.ID {
		return nil, fmt.Errorf("the topic %s is not the one that this run's offsets belong to: it has been deleted and created again, or is in "+
			"another cluster (its id is %s, not %s). Nothing of it was read; --restart reads it from its start, and so does another name for the run",
			topic.Name, topic.ID, id)
	}
	others, err := j.dismissSilentMembers(ctx)
	if err != nil {
		return nil, err
	}
	membership := target.Membership{IsFirstRun: found["token"] == token, IsAlone: others == 0}
	membership.Token, _ = found["token"].(string)
	return &storedOffsets{journal: j, topic: topic.Name, membership: membership}, nil
}

// becomeMember exchanges the lease for a member's node. The job's state and progress stay, as after an interruption.
func (j *Journal) becomeMember(ctx context.Context) error {
	if _, err := transaction.Query(ctx, j.db, putMember, j.leaseParams()); err != nil {
		return err
	}
	err := j.surelyRelease(ctx, false, nil, true)
	if err != nil && !errors.Is(err, target.ErrFenced) { // A run that has taken the lease has done as much.
		j.leave(ctx)
		return err
	}
	j.renewer.stop()
	j.sharing = true
	j.renewer = keepRenewing(ctx, func(ctx context.Context) {
		// Both are tried again at the next renewal.
		_, _ = j.db.Query(ctx, putMember, j.leaseParams())
		_, _ = j.dismissSilentMembers(ctx)
	})
	return nil
}

// dismissSilentMembers ends the transactions of members that have died or stand still, whose locks would hold up the
// rest, and returns how many others are left. One that wakes up becomes a member again.
func (j *Journal) dismissSilentMembers(ctx context.Context) (others int, err error) {
	members, err := transaction.Query(ctx, j.db, `MATCH (l:_Graphferry {job: $job, kind: 'member'}) WHERE l.run <> $run
RETURN l.run AS run, l.host AS host, l.pid AS pid, l.expires > timestamp() AS live`, j.Params())
	if err != nil {
		return 0, err
	}
	for _, member := range members {
		if member["live"] == true && !isOfDeadProcess(member) {
			others++
			continue
		}
		j.terminate(ctx, "metaData.graphferry = $tag AND metaData.run = $silent", "tag", j.memberTag(), "silent", member["run"])
		// Another member may be deleting it too.
		_, _ = j.db.Query(ctx, "MATCH (l:_Graphferry {run: $silent, kind: 'member'}) DELETE l", j.Params("silent", member["run"]))
	}
	return others, nil
}

// leave removes the member's node. If that fails, it runs out.
func (j *Journal) leave(ctx context.Context) {
	ctx, cancel := grace.FromNow(ctx)
	defer cancel()
	_, _ = j.db.Query(ctx, "MATCH (l:_Graphferry {run: $run, kind: 'member'}) DELETE l", j.Params())
}

// takeBack waits for the lease, which other runs hold only while they start and end. Until it succeeds, the journal has
// nothing to give up.
func (j *Journal) takeBack(ctx context.Context) error {
	j.options.Restart = false
	j.options.WaitsForLease = true
	j.sharing = false
	err := j.acquire(ctx)
	j.sharing = err != nil
	return err
}
