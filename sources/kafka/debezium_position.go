package kafka

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
)

// eventPositionVersion starts the text of an eventPosition.
const eventPositionVersion = "debezium1 "

// eventPosition is how far a topic of change events has been read.
type eventPosition struct {
	Topic string `json:"topic"`
	ID    string `json:"id"`
	// Offsets has the next offset of each partition.
	Offsets []int64        `json:"offsets"`
	State   debezium.State `json:"state"`
}

func (t *eventTopic) position() (string, error) {
	position := eventPosition{Topic: t.name, ID: t.id, State: t.history.State}
	for _, p := range t.partitions {
		position.Offsets = append(position.Offsets, p.offset())
	}
	text, err := json.Marshal(position)
	return eventPositionVersion + string(text), err
}

// resumeEventTopic fails with graph.ErrPositionLost unless the topic has all messages from a position on.
func resumeEventTopic(described kafkaconn.Topic, decoder *debezium.Decoder, text string) (*eventTopic, error) {
	var position eventPosition
	encoded, isKnown := strings.CutPrefix(text, eventPositionVersion)
	if !isKnown || json.Unmarshal([]byte(encoded), &position) != nil || position.Topic != described.Name {
		return nil, fmt.Errorf("%w: the stored one is not of the topic %s", graph.ErrPositionLost, described.Name)
	}
	if position.ID != described.ID || len(position.Offsets) > len(described.Partitions) {
		return nil, errRecreated(described.Name)
	}
	t := newEventTopic(described, decoder, position.State)
	for i, partition := range described.Partitions {
		var offset int64 // A new partition is read from its first message.
		if i < len(position.Offsets) {
			offset = position.Offsets[i]
		}
		if offset < partition.Start || offset > partition.Written {
			return nil, fmt.Errorf("%w: the next message of %s is partition=%d offset=%d, and that partition now goes from %d to %d",
				graph.ErrPositionLost, described.Name, i, offset, partition.Start, partition.Written)
		}
		t.partitions[i].next = offset
	}
	return t, nil
}
