// Package consume writes a topic's messages to a target, each once: a batch commits together with its offsets, and only
// if no other process has moved them.
package consume

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
)

const (
	// batchWait is shorter than that of other sources, since somebody may be waiting for the message.
	batchWait = 100 * time.Millisecond
	// reviewInterval is how often a process looks at the group and at the offsets of the others.
	reviewInterval = 500 * time.Millisecond
)

// Topic writes a topic's messages from their stored offsets: up to the ends that it had when it was opened, or, if it
// is followed, until ctx ends. Without options.Rejects, bad messages go to a file in the working directory.
func Topic(ctx context.Context, topic topiclog.Topic, to target.Sharer, write Write, options pipeline.Options) error {
	settings, opened := topic.Settings(), topic.Opened()
	if settings.Skip > 0 {
		return graph.Usagef("--skip does not apply to a topic that is written to Neo4j: it would discard messages in each run")
	}
	if options.Workers > 1 {
		options.Tally.Warn("--workers does not apply to a topic, whose batches are written in order; start more processes to share it")
	}
	if options.Rejects == nil {
		file := &spareRejects{path: settings.Name + ".rejects.jsonl", tally: options.Tally}
		defer file.close()
		options.Rejects = file
	}
	if err := options.KeepRejects(); err != nil {
		return err
	}
	options.Workers, options.Ledger = 1, nil
	options.Wait = cmp.Or(options.Wait, batchWait)
	return to.Share(ctx, target.Topic{Name: settings.Name, ID: opened.ID, Starts: opened.Starts}, func(offsets target.Offsets) error {
		c := &consumer{topic: topic, settings: settings, offsets: offsets, write: write, options: options, goal: opened}
		return c.run(ctx)
	})
}

// consumer is one process's part in writing a topic.
type consumer struct {
	topic    topiclog.Topic
	settings topiclog.Settings
	offsets  target.Offsets
	write    Write
	options  pipeline.Options

	// group is nil if the offsets are not stored, so that there is nothing to share.
	group topiclog.Group
	share share
	// chosen has the partitions that the last review gave this process.
	chosen []int32
	// goal is the extent that the offsets are to reach next, and first the offsets at the start.
	goal  topiclog.Extent
	first []int64
	// passed is how far all the offsets have come since then, and taken how many rows this process has dealt with.
	passed, taken atomic.Int64
}

func (c *consumer) run(ctx context.Context) error {
	if err := c.begin(ctx); err != nil {
		return err
	}
	if c.group != nil {
		defer c.leave(ctx)
	}
	for {
		spans, isDone, err := c.review(ctx)
		if err != nil || isDone {
			return err
		}
		if len(spans) == 0 {
			err = retry.Sleep(ctx, reviewInterval)
		} else {
			err = c.writeSpans(ctx, spans)
		}
		if errors.Is(err, target.ErrOffsetMoved) {
			c.share.giveBack()
			err = retry.Sleep(ctx, reviewInterval)
		}
		if err != nil {
			return err
		}
	}
}

// begin checks the stored offsets, and joins the group if there is anything to read.
func (c *consumer) begin(ctx context.Context) (err error) {
	c.first, err = c.offsets.Load(ctx, len(c.goal.Ends))
	if err != nil {
		return err
	}
	if err := c.topic.Verify(ctx, c.first); err != nil {
		return err
	}
	membership, tally, name := c.offsets.Membership(), c.options.Tally, c.settings.Name
	c.share = share{topic: name, isAlone: membership.IsAlone, warn: tally.Warn}
	if membership.IsFirstRun {
		tally.Note("reading the topic " + name + " from its start, since no offsets are stored under this run's name")
	} else {
		tally.Note("reading the topic " + name + " from its stored offsets")
	}
	waiting := distance(c.first, c.goal.Ends)
	if c.settings.Follow {
		tally.Enter(pipeline.Following, 0)
		tally.Begin("following "+name, nil)
	} else {
		tally.Enter(pipeline.Writing, 0)
		tally.Begin("reading "+name, func() (int64, int64) { return min(c.passed.Load(), waiting), waiting })
	}
	if membership.Token == "" || waiting == 0 && !c.settings.Follow {
		return nil
	}
	// The token keeps a job of the same name in another database out of the group.
	group := cmp.Or(c.settings.Group, fmt.Sprintf("graphferry-%.200s-%s", name, membership.Token))
	tally.Note("its consumer group is " + group)
	c.group, err = c.topic.Join(group)
	return err
}

func (c *consumer) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	stored, err := c.offsets.Load(ctx, 0)
	if err == nil {
		c.group.Report(stored)
	}
	c.group.Leave()
}

// review returns what this process should read now, from the stored offsets. A run that does not follow is done only
// when every partition is, whoever writes it.
func (c *consumer) review(ctx context.Context) (spans map[int32]topiclog.Span, isDone bool, err error) {
	extent, err := c.topic.Latest()
	if err != nil {
		return nil, false, err
	}
	if !c.settings.Follow {
		extent = c.topic.Opened()
	}
	stored, err := c.offsets.Load(ctx, len(extent.Ends))
	if err != nil {
		return nil, false, err
	}
	c.passed.Store(distance(c.first, stored))
	hasReachedGoal := distance(stored, c.goal.Ends) == 0
	if hasReachedGoal && c.settings.Follow {
		c.options.Tally.CatchUp(c.goal.At)
		c.goal = extent
	}
	if hasReachedGoal && !c.settings.Follow || c.rowsLeft() == 0 {
		return nil, true, nil
	}
	var assigned assignment
	if c.group != nil {
		c.group.Report(stored)
		assigned.partitions, assigned.isKnown = c.group.Assigned()
	}
	c.chosen = c.share.choose(assigned, stored, extent.Ends, time.Now())
	spans = map[int32]topiclog.Span{}
	for _, partition := range c.chosen {
		span := topiclog.Span{From: stored[partition], To: extent.Ends[partition]}
		if c.settings.Follow {
			span.To = topiclog.Endless
		}
		if span.From < span.To {
			spans[partition] = span
		}
	}
	return spans, false, nil
}

// rowsLeft returns how many more rows the limit allows.
func (c *consumer) rowsLeft() int64 {
	if c.settings.Limit == 0 {
		return topiclog.Endless
	}
	return max(c.settings.Limit-c.taken.Load(), 0)
}

// writeSpans writes messages until the spans are done, or this process's share has changed.
func (c *consumer) writeSpans(ctx context.Context, spans map[int32]topiclog.Span) error {
	to := &sink{consumer: c, stored: map[int32]int64{}}
	for partition, span := range spans {
		to.stored[partition] = span.From
	}
	from := &source{consumer: c, messages: c.topic.Read(spans), partitions: c.chosen, rowsLeft: c.rowsLeft(), reviewed: time.Now()}
	defer from.messages.Close()
	options := c.options
	options.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error { return to.refuseLast(ctx, rejects[0].Err) })
	return pipeline.Run(ctx, from, to, options)
}

// distance returns by how many offsets in all some partitions lie behind.
func distance(from, to []int64) (sum int64) {
	for i := range min(len(from), len(to)) {
		sum += max(to[i]-from[i], 0)
	}
	return sum
}
