// Package amqp reads the JSON messages of a RabbitMQ queue as rows, each at least once.
package amqp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"unicode/utf8"

	rabbit "github.com/rabbitmq/amqp091-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// defaultPrefetch lets one of the pipeline's largest batches fill while another is written.
const defaultPrefetch = 20000

// manyDeliveries of one message are a sign that a run fails again and again.
const manyDeliveries = 5

// Open consumes the queue o.Table on the broker at an amqp:// or amqps:// URL. The reader has no end but o.Limit, and
// connects again whenever it must. It takes no message before the first call of Next, since a quorum queue counts
// each delivery against a message's limit.
//
// [graph.As] finds a [graph.Queue] on the reader. A message that it has not acknowledged returns to the queue at Close,
// and no more than o.Prefetch are handed out until some are.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if err := store.Only(o, "a queue", "prefetch", "dead_letter_exchange", "max_depth", "max_record_size"); err != nil {
		return nil, err
	}
	switch {
	case o.Table == "":
		return nil, graph.Usagef("name the queue, with --table")
	case o.Skip != 0:
		return nil, graph.Usagef("--skip does not apply to a queue: it would discard messages")
	case o.Since != nil:
		return nil, graph.Usagef("a queue can't have a cursor")
	case o.Prefetch < 0 || o.Prefetch > math.MaxUint16:
		return nil, graph.Usagef("--prefetch must be from 1 to %d", math.MaxUint16)
	}
	b, err := newBroker(location, o.CACert)
	if err != nil {
		return nil, err
	}
	q := &queue{broker: b, options: o}
	q.options.Warn = (&store.Warnings{Hear: o.Warn}).Say
	q.deadLetters = deadLetters{broker: b, options: &q.options}
	if err := q.find(ctx); err != nil {
		if isAbsent(err) {
			err = graph.Usagef("%w; check --table, and the virtual host, which is the URL's path", err)
		}
		return nil, err
	}
	return shape.Apply(q, o)
}

type queue struct {
	broker      *broker
	options     sources.Options
	deadLetters deadLetters

	// These belong to the goroutine that calls Next.
	link       *link
	deliveries <-chan rabbit.Delivery
	taken      int64

	mu sync.Mutex
	// held are the messages that were handed out and are not acknowledged. The first has the number acked.
	held  []*message
	acked int64
}

// message is a delivery, and the link on which alone it can be acknowledged.
type message struct {
	rabbit.Delivery
	link     *link
	setAside bool
}

var _ graph.Queue = (*queue)(nil)

const consumerTag = "graphferry"

// find connects, and checks that the queue exists.
func (q *queue) find(ctx context.Context) error {
	l, err := q.broker.connect(ctx)
	if err != nil {
		return err
	}
	q.link = l
	return q.onLink(ctx, func() error {
		_, err := l.QueueDeclarePassive(q.options.Table, false, false, false, false, nil)
		return err
	})
}

// consume has the broker start to send messages.
func (q *queue) consume(ctx context.Context) error {
	prefetch := int64(cmp.Or(q.options.Prefetch, defaultPrefetch))
	if q.options.Limit > 0 {
		prefetch = min(prefetch, max(q.options.Limit-q.taken, 1))
	}
	return q.onLink(ctx, func() (err error) {
		if err := q.link.Qos(int(prefetch), 0, false); err != nil {
			return err
		}
		q.deliveries, err = q.link.Consume(q.options.Table, consumerTag, false, false, false, false, nil)
		return err
	})
}

// onLink closes the link if a step fails, or ctx ends before it does.
func (q *queue) onLink(ctx context.Context, step func() error) error {
	defer context.AfterFunc(ctx, q.link.close)()
	if err := step(); err != nil {
		q.link.close()
		return cmp.Or(ctx.Err(), fmt.Errorf("can't read the queue %s: %w", q.options.Table, err))
	}
	return nil
}

// start is for the first call of Next. The link may have been lost since Open.
func (q *queue) start(ctx context.Context) error {
	err := q.consume(ctx)
	if err == nil || ctx.Err() != nil || isAbsent(err) || isRefusal(err) {
		return err
	}
	return q.reconnect(ctx)
}

// reconnect tries for as long as the broker is away, and gives up only if it says no.
func (q *queue) reconnect(ctx context.Context) error {
	q.options.Warnf("lost the queue %s%s; connecting again, and messages that were not acknowledged will come again", q.options.Table, q.link.cause())
	q.link.close()
	err := retry.Do(ctx, math.MaxInt, func() error {
		err := q.find(ctx)
		if err == nil {
			err = q.consume(ctx)
		}
		if err == nil || isAbsent(err) || isRefusal(err) {
			return err
		}
		if loginCure(err) != "" {
			q.options.Warnf("%v; trying again", err)
		}
		return retry.Again(err, 0)
	})
	if err == nil {
		q.options.Notef("reading the queue %s again", q.options.Table)
	}
	return err
}

func (q *queue) Next(ctx context.Context) (graph.Row, error) {
	if q.deliveries == nil && ctx.Err() == nil {
		if err := q.start(ctx); err != nil {
			return graph.Row{}, err
		}
	}
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case delivery, ok := <-q.deliveries:
			if ok && !q.link.IsClosed() {
				return q.take(delivery)
			}
			if err := q.reconnect(ctx); err != nil {
				return graph.Row{}, err
			}
		}
	}
	return graph.Row{}, ctx.Err()
}

func (q *queue) take(delivery rabbit.Delivery) (graph.Row, error) {
	q.mu.Lock()
	q.held = append(q.held, &message{Delivery: delivery, link: q.link})
	q.mu.Unlock()
	q.taken++
	if q.taken == q.options.Limit {
		// So the last acknowledgements draw no further messages. Any that come all the same go back at Close.
		_ = q.link.Cancel(consumerTag, true)
	}
	count, _ := delivery.Headers["x-delivery-count"].(int64)
	if count >= manyDeliveries {
		q.options.Warnf("the queue %s has messages that were handed out %d times or more and never acknowledged; "+
			"a quorum queue drops a message at its delivery limit, which is 20 by default from RabbitMQ 4", q.options.Table, manyDeliveries)
	}
	row := graph.Row{Origin: graph.Origin{Source: q.options.Table, Record: q.taken}}
	if delivery.MessageId != "" {
		row.Origin.Key = "message_id=" + delivery.MessageId
	}
	value, err := jsonvalue.ParseWarning(delivery.Body, q.options.Table, q.options)
	if err != nil {
		row.Values = map[string]any{"body": delivery.Body}
		if utf8.Valid(delivery.Body) {
			row.Values["body"] = string(delivery.Body)
		}
		return graph.Row{}, &graph.RowError{Row: row, Err: fmt.Errorf("the message is not JSON: %w", store.NotEOF(err))}
	}
	row.Values, _ = value.(map[string]any)
	if row.Values == nil {
		row.Values = map[string]any{"value": value}
	}
	return row, nil
}

// Ack drops what it can't send: the broker hands those messages out again.
func (q *queue) Ack(n int64) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	count := n - q.acked
	if count > int64(len(q.held)) {
		return fmt.Errorf("can't acknowledge %d messages of the queue %s: only %d were read", n, q.options.Table, q.acked+int64(len(q.held)))
	}
	if count <= 0 {
		return nil
	}
	// One acknowledgement covers all before it on its link, and any earlier link is dead.
	last := q.held[count-1]
	if last.link.Ack(last.DeliveryTag, true) != nil {
		q.options.Warnf("some messages of the queue %s were dealt with after their connection was lost, so they come again", q.options.Table)
	}
	clear(q.held[:count])
	q.held, q.acked = q.held[count:], n
	return nil
}

// DeadLetter stores a copy of the message. The next Ack removes the original.
func (q *queue) DeadLetter(number int64) error {
	q.deadLetters.Lock()
	defer q.deadLetters.Unlock()
	m := q.message(number)
	switch {
	case m == nil:
		return fmt.Errorf("message %d of the queue %s is not held", number, q.options.Table)
	case m.setAside || m.link.IsClosed(): // The broker hands a dead link's message out again.
		return nil
	}
	err := q.deadLetters.store(m)
	m.setAside = err == nil
	if err != nil && !m.link.IsClosed() {
		return fmt.Errorf("the message stays in the queue %s, because it can't be set aside: %w\nUse --rejects FILE", q.options.Table, err)
	}
	return nil
}

func (q *queue) message(number int64) *message {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := number - q.acked
	if i >= 0 && i < int64(len(q.held)) {
		return q.held[i]
	}
	return nil
}

func (q *queue) Close() error {
	q.link.close()
	q.deadLetters.Lock()
	defer q.deadLetters.Unlock()
	q.deadLetters.link.close()
	return nil
}

// isAbsent tells a queue that does not exist from one whose node is down, for which the broker has the same code.
func isAbsent(err error) bool {
	refusal, ok := errors.AsType[*rabbit.Error](err)
	return ok && refusal.Code == rabbit.NotFound && strings.Contains(refusal.Reason, "no queue")
}

// isRefusal is true of rights that were withdrawn. A login that fails is tried again: the driver reports a connection
// that a stopping broker cuts in the same way.
func isRefusal(err error) bool {
	refusal, ok := errors.AsType[*rabbit.Error](err)
	return ok && refusal.Code == rabbit.AccessRefused && refusal.Server
}
