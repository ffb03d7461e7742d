package journal

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/pipeline"
)

// storedOffsets is a topic's offsets on the nodes that have its token.
type storedOffsets struct {
	journal    *Journal
	topic      string
	membership target.Membership
	// collided says that the last batch deadlocked. The next one locks every partition, so that it runs alone.
	collided bool
}

func (s *storedOffsets) Membership() target.Membership { return s.membership }

func (s *storedOffsets) params(more ...any) map[string]any {
	return s.journal.Params(append(more, "token", s.membership.Token)...)
}

func (s *storedOffsets) errGone() error {
	return fmt.Errorf("the offsets of the topic %s are gone or damaged: another run was given --restart, or a statement changed the "+
		"_Graphferry nodes. If some are left, --restart reads the topic from its start", s.topic)
}

func (s *storedOffsets) Load(ctx context.Context, partitions int) ([]int64, error) {
	offsets, err := s.read(ctx)
	if err != nil || len(offsets) >= partitions {
		return offsets, err
	}
	// The topic's node is locked first, so that two members can't both add a partition.
	_, err = s.query(ctx, `MATCH (t:_Graphferry {job: $job, kind: 'topic', token: $token}) SET t.grown = timestamp()
WITH t UNWIND range(t.partitions, $partitions - 1) AS partition
CREATE (:_Graphferry {job: $job, kind: 'offset', version: $version, token: $token, partition: partition, offset: 0})
SET t.partitions = $partitions`, "partitions", partitions)
	if err != nil {
		return nil, err
	}
	return s.read(ctx)
}

func (s *storedOffsets) read(ctx context.Context) ([]int64, error) {
	rows, err := s.query(ctx, `MATCH (t:_Graphferry {job: $job, kind: 'topic', token: $token}) WITH t.partitions AS partitions
MATCH (o:_Graphferry {job: $job, kind: 'offset', token: $token}) WHERE o.partition < partitions
RETURN partitions, o.partition AS partition, o.offset AS offset ORDER BY partition`)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 || rows[0]["partitions"] != int64(len(rows)) {
		return nil, s.errGone()
	}
	offsets := make([]int64, len(rows))
	for i, row := range rows {
		offset, isNumber := row["offset"].(int64)
		if !isNumber || row["partition"] != int64(i) {
			return nil, s.errGone()
		}
		offsets[i] = offset
	}
	return offsets, nil
}

// query takes no part in a batch's transaction, which may be open.
func (s *storedOffsets) query(ctx context.Context, statement string, params ...any) (rows []map[string]any, err error) {
	err = fault.Retry(ctx, s.journal.options.Retries, func() error {
		rows, err = s.journal.db.Query(ctx, statement, s.params(params...))
		return boltfault.Classify(ctx, err)
	})
	return rows, err
}

func (s *storedOffsets) Advance(ctx context.Context, moves map[int32]target.Move, work func() error) error {
	j := s.journal
	j.workers[j.lead()].batches++
	batch := j.run + " " + strconv.Itoa(j.workers[j.lead()].batches)
	err := j.together(work, func(joined func(*transaction.Tx) error) error {
		_, err := j.unfenced(ctx, j.lead(), j.options.Timeout, func(tx *transaction.Tx) error {
			if err := s.move(ctx, tx, moves, batch); err != nil {
				return err
			}
			return joined(tx)
		})
		if errors.Is(err, boltfault.ErrUnknownOutcome) {
			return s.settle(ctx, moves, batch)
		}
		return err
	})
	s.collided = fault.CauseOf(err) == pipeline.Collision
	return err
}

// move is the compare-and-set. The locks that it takes last until the batch has committed.
func (s *storedOffsets) move(ctx context.Context, tx *transaction.Tx, moves map[int32]target.Move, batch string) error {
	found, err := s.lock(ctx, tx, moves)
	if err != nil {
		return err
	}
	to := map[string]any{}
	for partition, move := range moves {
		if found[partition]["offset"] != move.From {
			return target.ErrOffsetMoved
		}
		to[strconv.Itoa(int(partition))] = move.To
	}
	_, err = tx.QueryUncounted(ctx, `MATCH (o:_Graphferry {job: $job, kind: 'offset', token: $token})
WITH o, $to[toString(o.partition)] AS offset WHERE offset IS NOT NULL SET o.offset = offset, o.batch = $batch`, s.params("to", to, "batch", batch))
	return err
}

// lock locks the nodes of the moves' partitions, always in one order, and then reads them.
func (s *storedOffsets) lock(ctx context.Context, tx *transaction.Tx, moves map[int32]target.Move) (map[int32]map[string]any, error) {
	var partitions []any
	for partition := range maps.Keys(moves) {
		partitions = append(partitions, int64(partition))
	}
	records, err := tx.QueryUncounted(ctx, `MATCH (o:_Graphferry {job: $job, kind: 'offset', token: $token})
WHERE $all OR o.partition IN $partitions WITH o ORDER BY o.partition
SET o.locked = timestamp() WITH o RETURN properties(o)`, s.params("partitions", partitions, "all", s.collided))
	if boltfault.Code(err) == boltfault.EntityNotFound {
		return nil, s.errGone()
	}
	if err != nil {
		return nil, err
	}
	found := map[int32]map[string]any{}
	for _, record := range records {
		node, _ := record.Values[0].(map[string]any)
		found[int32(transaction.Integer(node["partition"]))] = node
	}
	return found, nil
}

// settle finds out what became of a commit that got no answer. If another process has moved on from it by now, it
// counts as lost, and the next try finds that the offsets have moved.
func (s *storedOffsets) settle(ctx context.Context, moves map[int32]target.Move, batch string) error {
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = grace.FromNow(ctx)
		defer cancel()
	}
	j := s.journal
	var found map[int32]map[string]any
	err := fault.Retry(ctx, 0, func() error {
		_, err := j.unfenced(ctx, j.lead(), 0, func(tx *transaction.Tx) (err error) {
			found, err = s.lock(ctx, tx, moves)
			return err
		})
		return boltfault.Repeatable(err)
	})
	if err != nil {
		return fmt.Errorf("a commit got no answer, and its offsets can't be read (%w); run the same command again, which carries on from them", err)
	}
	for _, node := range found {
		if node["batch"] == batch {
			return nil
		}
	}
	return &pipeline.Fault{Cause: pipeline.Transient, Err: errors.New("lost the connection to Neo4j before a commit")}
}

// unstoredOffsets is the offsets of a run that keeps no bookkeeping.
type unstoredOffsets struct {
	journal *Journal

	mu      sync.Mutex
	offsets []int64
}

func (*unstoredOffsets) Membership() target.Membership {
	return target.Membership{IsFirstRun: true, IsAlone: true}
}

func (u *unstoredOffsets) Load(_ context.Context, partitions int) ([]int64, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.offsets = slices.Concat(u.offsets, make([]int64, max(partitions-len(u.offsets), 0)))
	return slices.Clone(u.offsets), nil
}

func (u *unstoredOffsets) Advance(ctx context.Context, moves map[int32]target.Move, work func() error) error {
	if err := u.journal.Together(ctx, work); err != nil {
		return err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	for partition, move := range moves {
		u.offsets[partition] = move.To
	}
	return nil
}
