package kafka

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
)

const (
	// sessionTimeout is how long the partitions of a member that was killed wait for another.
	sessionTimeout = 10 * time.Second
	heartbeat      = time.Second
	// leaveTimeout bounds a farewell, which has to wait for a rebalance that is under way.
	leaveTimeout = 2 * time.Second
)

// group is a topiclog.Group. Its client only learns which partitions are this member's, and fetches nothing, so a
// rebalance never waits for a batch.
type group struct {
	topic         *topic
	name          string
	client        *kgo.Client
	abandon       context.CancelFunc
	stopReporting func()

	mu       sync.Mutex
	assigned []int32
	isKnown  bool
	// offsets are the last that are known, and reported those that the brokers have.
	offsets, reported []int64
}

func (t *topic) Join(name string) (topiclog.Group, error) {
	ctx, abandon := context.WithCancel(context.Background())
	g := &group{topic: t, name: name, abandon: abandon}
	client, err := t.cluster.NewClient(
		kgo.WithContext(ctx), kgo.WithHooks(g), kgo.ConsumerGroup(name), kgo.DisableAutoCommit(),
		kgo.SessionTimeout(sessionTimeout), kgo.HeartbeatInterval(heartbeat), kgo.MetadataMaxAge(2*watchInterval),
		kgo.OnPartitionsAssigned(g.gain), kgo.OnPartitionsRevoked(g.lose), kgo.OnPartitionsLost(g.lose))
	if err != nil {
		abandon()
		return nil, err
	}
	client.PauseFetchTopics(t.options.Table)
	client.AddConsumeTopics(t.options.Table)
	g.client = client
	g.stopReporting = store.KeepAlive(heartbeat, g.commit)
	return g, nil
}

func (g *group) gain(_ context.Context, _ *kgo.Client, partitions map[string][]int32) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.isKnown = true
	g.reported = nil
	g.assigned = slices.Concat(g.assigned, partitions[g.topic.options.Table])
	slices.Sort(g.assigned)
}

func (g *group) lose(_ context.Context, _ *kgo.Client, partitions map[string][]int32) {
	g.mu.Lock()
	defer g.mu.Unlock()
	isLost := func(partition int32) bool { return slices.Contains(partitions[g.topic.options.Table], partition) }
	g.assigned = slices.DeleteFunc(g.assigned, isLost)
}

// OnGroupManageError implements kgo.HookGroupManageError. The client keeps trying to join.
func (g *group) OnGroupManageError(err error) {
	wasDropped := errors.Is(err, kerr.UnknownMemberID) || errors.Is(err, kerr.IllegalGeneration) || errors.Is(err, kerr.RebalanceInProgress)
	if isRefusal(err) && !wasDropped {
		g.topic.options.Warnf("can't join the consumer group %s, so several processes would not share the work well: %v "+
			"Give the user the right Read on the group, or name another with group= in the URL", g.name, err)
	}
}

func (g *group) Assigned() ([]int32, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.assigned), g.isKnown
}

func (g *group) Report(offsets []int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.offsets = offsets
}

// commit tells the brokers the offsets of this member's partitions. They are never read back, so a failure only means
// that Kafka's tools show too much lag until the next try.
func (g *group) commit(ctx context.Context) {
	g.client.PollFetches(nil) //nolint:staticcheck // With no context it only takes the errors that would pile up.
	g.mu.Lock()
	offsets, isNews := g.offsets, !slices.Equal(g.offsets, g.reported)
	own := map[int32]kgo.EpochOffset{}
	for _, partition := range g.assigned {
		if int(partition) < len(offsets) {
			own[partition] = kgo.EpochOffset{Epoch: -1, Offset: offsets[partition]}
		}
	}
	g.mu.Unlock()
	if !isNews || len(own) == 0 {
		return
	}
	g.client.CommitOffsetsSync(ctx, map[string]map[int32]kgo.EpochOffset{g.topic.options.Table: own},
		func(_ *kgo.Client, _ *kmsg.OffsetCommitRequest, response *kmsg.OffsetCommitResponse, err error) {
			if err == nil && isAccepted(response) {
				g.mu.Lock()
				defer g.mu.Unlock()
				g.reported = offsets
			}
		})
}

func isAccepted(response *kmsg.OffsetCommitResponse) bool {
	for _, topic := range response.Topics {
		for _, partition := range topic.Partitions {
			if partition.ErrorCode != 0 {
				return false
			}
		}
	}
	return true
}

func (g *group) Leave() {
	g.stopReporting()
	ctx, cancel := context.WithTimeout(context.Background(), leaveTimeout)
	defer cancel()
	g.commit(ctx)
	_ = g.client.LeaveGroupContext(ctx) // Otherwise the session times out.
	g.abandon()
	g.client.Close()
}
