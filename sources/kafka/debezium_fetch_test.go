package kafka

import (
	"errors"
	"hash/crc32"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/graph"
)

// A broker compacts when it likes, so its answer is made here: a batch of the offsets 0 to 4, of which none is left.
func TestDebeziumFeedDoesNotPassOverCompactedMessages(t *testing.T) {
	const lengthEnd, checksumEnd = 12, 21
	batch := kmsg.RecordBatch{Magic: 2, LastOffsetDelta: 4}
	encoded := batch.AppendTo(nil)
	batch.Length = int32(len(encoded) - lengthEnd)
	batch.CRC = int32(crc32.Checksum(encoded[checksumEnd:], crc32.MakeTable(crc32.Castagnoli)))
	answer := &kmsg.FetchResponseTopicPartition{RecordBatches: batch.AppendTo(nil), HighWatermark: 5, LastStableOffset: 5}

	partition := &eventPartition{topic: &eventTopic{}, end: 5}
	err := (&eventFetcher{follows: true}).receive(partition, answer)
	if !errors.Is(err, graph.ErrPositionLost) {
		t.Errorf("following gave %v", err)
	}
	err = (&eventFetcher{}).receive(partition, answer)
	if err != nil || partition.offset() != 5 {
		t.Errorf("reading gave %v, at the offset %d", err, partition.offset())
	}
}
