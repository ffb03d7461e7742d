package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/sources"
)

const (
	// watchInterval is how often a topic is looked at for new partitions, and for whether it is still the same.
	watchInterval = time.Second
	// lookTimeout is how long the brokers may take to describe it before they count as lost.
	lookTimeout = 15 * time.Second
)

// topic is a topiclog.Topic.
type topic struct {
	cluster *kafkaconn.Cluster
	// client asks about the topic. Messages come through clients of their own.
	client  *kgo.Client
	options sources.Options
	rows    *rowMaker
	opened  topiclog.Extent

	stopWatching func()
	mu           sync.Mutex
	latest       topiclog.Extent
	failure      error
}

func openTopic(ctx context.Context, cluster *kafkaconn.Cluster, o sources.Options) (*topic, error) {
	client, err := cluster.Connect(ctx)
	if err != nil {
		return nil, err
	}
	asked := time.Now()
	found, err := kafkaconn.Describe(ctx, client, o.Table)
	if err != nil {
		client.Close()
		return nil, err
	}
	o.Warn = (&store.Warnings{Hear: o.Warn}).Say
	t := &topic{cluster: cluster, client: client, options: o, rows: newRowMaker(cluster, o), opened: extentOf(found, asked)}
	t.latest = t.opened
	t.tellOfOpenTransactions(found)
	t.stopWatching = store.KeepAlive(watchInterval, t.watch)
	return t, nil
}

func extentOf(found kafkaconn.Topic, at time.Time) topiclog.Extent {
	extent := topiclog.Extent{ID: found.ID, At: at}
	for _, partition := range found.Partitions {
		extent.Starts = append(extent.Starts, partition.Start)
		extent.Ends = append(extent.Ends, partition.End)
	}
	return extent
}

// tellOfOpenTransactions says why a run that does not follow may end before the messages that a topic seems to have.
func (t *topic) tellOfOpenTransactions(found kafkaconn.Topic) {
	for number, partition := range found.Partitions {
		if partition.End < partition.Written && !t.options.Follow {
			t.options.Notef("partition %d of the topic %s is read up to offset %d; what follows is newer than this run, or waits for a "+
				"producer's open transaction", number, found.Name, partition.End)
			return
		}
	}
}

func (t *topic) close() {
	t.stopWatching()
	t.client.Close()
}

func (t *topic) Settings() topiclog.Settings {
	return topiclog.Settings{Name: t.options.Table, Group: t.cluster.Group, Follow: t.options.Follow, Skip: t.options.Skip, Limit: t.options.Limit}
}

func (t *topic) Opened() topiclog.Extent { return t.opened }

func (t *topic) Latest() (topiclog.Extent, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.latest, t.failure
}

func (t *topic) watch(ctx context.Context) {
	asked := time.Now()
	found, err := t.look(ctx)
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		t.latest = extentOf(found, asked)
	} else if ctx.Err() == nil {
		t.failure = err
	}
}

// look describes the topic, if it is still the one that was opened. It waits for lost brokers for some minutes, and
// for a followed topic for as long as it takes.
func (t *topic) look(ctx context.Context) (kafkaconn.Topic, error) {
	name, retries := t.options.Table, retry.Default
	if t.options.Follow {
		retries = math.MaxInt
	}
	var found kafkaconn.Topic
	err := retry.Do(ctx, retries, func() (err error) {
		asking, cancel := context.WithTimeout(ctx, lookTimeout)
		defer cancel()
		found, err = kafkaconn.Describe(asking, t.client, name)
		if err == nil || ctx.Err() != nil || errors.Is(err, kafkaconn.ErrNoTopic) || isRefusal(err) {
			return err
		}
		t.options.Warnf("the brokers of the topic %s don't answer; trying again", name)
		return retry.Again(fmt.Errorf("lost the brokers of the topic %s: %s", name, err.Error()), 0)
	})
	if errors.Is(err, kafkaconn.ErrNoTopic) || err == nil && found.ID != t.opened.ID {
		return found, fmt.Errorf("the topic %s has been deleted while it was read", name)
	}
	return found, err
}

// isRefusal is true of a broker's answer that no wait can change.
func isRefusal(err error) bool {
	refusal, isBrokers := errors.AsType[*kerr.Error](err)
	return isBrokers && !refusal.Retriable
}

func (t *topic) Verify(ctx context.Context, offsets []int64) error {
	found, err := t.look(ctx)
	if err != nil {
		return err
	}
	for number, offset := range offsets {
		if err := checkReached(found, int32(number), offset); err != nil {
			return err
		}
	}
	return nil
}

func checkReached(found kafkaconn.Topic, partition int32, offset int64) error {
	var written int64
	if int(partition) < len(found.Partitions) {
		written = found.Partitions[partition].Written
	}
	if offset > written {
		return errRewound(found.Name, partition, offset, written)
	}
	return nil
}

func errRewound(topic string, partition int32, read, written int64) error {
	return fmt.Errorf("partition %d of the topic %s has been read up to offset %d, but now ends at %d: the brokers have lost messages, or "+
		"the topic is another. Going on would pass over new messages; --restart reads the topic from its start", partition, topic, read, written)
}
