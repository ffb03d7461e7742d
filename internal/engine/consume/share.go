package consume

import (
	"fmt"
	"slices"
	"time"
)

// patience is how long another member's partition may have messages waiting while its offset stands still.
const patience = 30 * time.Second

// assignment is what the group has given this process.
type assignment struct {
	partitions []int32
	isKnown    bool
}

// share decides which partitions a process reads. It follows the group, but never leaves a partition unread because of
// it: the group may be out of reach, or have members that write to another database or not at all.
type share struct {
	topic string
	// isAlone lets the process read everything until the group answers, which takes long after a member was killed.
	isAlone bool
	warn    func(string)

	assigned []int32
	// takenOver has the partitions that are read against the group's word, and stalls those that may soon be.
	takenOver []int32
	stalls    map[int32]stall
}

// stall is since when a partition with waiting messages has had one offset.
type stall struct {
	offset int64
	since  time.Time
}

// choose returns the partitions to read, in order.
func (s *share) choose(a assignment, stored, ends []int64, now time.Time) (chosen []int32) {
	if !slices.Equal(a.partitions, s.assigned) {
		s.assigned = a.partitions
		s.giveBack()
	}
	stalls := map[int32]stall{}
	for partition := range int32(len(ends)) {
		isOwn := s.isAlone && !a.isKnown || slices.Contains(s.assigned, partition) || slices.Contains(s.takenOver, partition)
		if isOwn {
			chosen = append(chosen, partition)
			continue
		}
		if stored[partition] >= ends[partition] {
			continue
		}
		last, isKnown := s.stalls[partition]
		if !isKnown || last.offset != stored[partition] {
			last = stall{offset: stored[partition], since: now}
		}
		if now.Sub(last.since) < patience {
			stalls[partition] = last
			continue
		}
		s.warn(fmt.Sprintf("no member of the consumer group has written partition %d of the topic %s for %v, so this process reads it too; "+
			"if that recurs, see that only this job and this database use the group", partition, s.topic, patience))
		s.takenOver = append(s.takenOver, partition)
		chosen = append(chosen, partition)
	}
	s.stalls = stalls
	return chosen
}

// giveBack leaves the partitions that were taken over to their members again.
func (s *share) giveBack() { s.takenOver, s.stalls = nil, nil }
