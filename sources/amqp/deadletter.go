package amqp

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strconv"
	"sync"
	"time"

	rabbit "github.com/rabbitmq/amqp091-go"

	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/sources"
)

const (
	// rejectedFrom is the header that names the queue in which a message was bad.
	rejectedFrom = "x-graphferry-rejected-from"
	storeTimeout = time.Minute
	storeRetries = 6
)

// deadLetters stores bad messages. It publishes them itself and waits for the broker's word, because a broker discards
// a rejected message in silence when no queue is bound to take it. It has a connection of its own, since a broker that
// is short of memory blocks those that publish.
type deadLetters struct {
	sync.Mutex
	broker  *broker
	options *sources.Options

	link     *link
	returned chan rabbit.Return
	// arguments are those of the queue, as far as they could be learned.
	arguments rabbit.Table
}

func (d *deadLetters) store(m *message) error {
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	return retry.Do(ctx, storeRetries, func() error {
		err := d.try(ctx, m)
		if err == nil || isRefusal(err) || m.link.IsClosed() {
			return err
		}
		return retry.Again(err, 0)
	})
}

func (d *deadLetters) try(ctx context.Context, m *message) error {
	if err := d.open(ctx); err != nil {
		return err
	}
	if d.arguments == nil {
		d.arguments = d.learnArguments()
	}
	queue, fallback := d.options.Table, d.options.Table+".rejects"
	exchange, has := d.arguments["x-dead-letter-exchange"].(string)
	if d.options.DeadLetterExchange != "" {
		exchange, has = d.options.DeadLetterExchange, true
	}
	why := "it has no dead-letter exchange that graphferry can see"
	if has && m.Headers[rejectedFrom] == queue {
		why = "they came back from its dead-letter exchange"
	} else if has {
		key, fixed := d.arguments["x-dead-letter-routing-key"].(string)
		if !fixed {
			key = m.RoutingKey
		}
		err := d.publish(ctx, exchange, key, m)
		if err == nil {
			d.options.Warnf("bad messages of the queue %s go to its dead-letter exchange %q", queue, exchange)
			return nil
		}
		why = fmt.Sprintf("its dead-letter exchange %q did not take them: %v", exchange, err)
	}
	if err := d.open(ctx); err != nil {
		return err
	}
	if err := d.declare(fallback); err != nil {
		return err
	}
	if err := d.publish(ctx, "", fallback, m); err != nil {
		return fmt.Errorf("%s: %w", fallback, err)
	}
	d.options.Warnf("bad messages of the queue %s go to the queue %s, because %s", queue, fallback, why)
	return nil
}

func (d *deadLetters) open(ctx context.Context) error {
	if d.link != nil && !d.link.IsClosed() {
		return nil
	}
	d.link.close()
	opened, err := d.broker.connect(ctx)
	if err != nil {
		return err
	}
	d.link, d.returned = opened, opened.NotifyReturn(make(chan rabbit.Return, 1))
	return opened.Confirm(false)
}

// aside runs a request on a channel of its own, since the broker closes the channel of one that it refuses.
func (d *deadLetters) aside(request func(*rabbit.Channel) (rabbit.Queue, error)) error {
	channel, err := d.link.connection.Channel()
	if err != nil {
		return err
	}
	defer channel.Close()
	_, err = request(channel)
	return err
}

// declare makes a durable queue, unless there is one of that name, however it was made.
func (d *deadLetters) declare(name string) error {
	err := d.aside(func(c *rabbit.Channel) (rabbit.Queue, error) {
		return c.QueueDeclarePassive(name, true, false, false, false, nil)
	})
	if !isAbsent(err) {
		return err
	}
	return d.aside(func(c *rabbit.Channel) (rabbit.Queue, error) {
		return c.QueueDeclare(name, true, false, false, false, nil)
	})
}

var inequivalent = regexp.MustCompile(`inequivalent arg '([\w-]+)' .* but current is (?:the value )?'(.*?)'(?: of type '(\w+)')?$`)

// learnArguments finds the queue's arguments. AMQP has no request for them, but a declaration that differs changes
// nothing, and is refused with the first difference. What can't be learned, such as a policy, only means that bad
// messages go to the fallback.
func (d *deadLetters) learnArguments() rabbit.Table {
	arguments, flags := rabbit.Table{}, map[string]bool{"durable": true}
	for range 20 {
		err := d.aside(func(c *rabbit.Channel) (rabbit.Queue, error) {
			if _, err := c.QueueDeclarePassive(d.options.Table, true, false, false, false, nil); err != nil {
				return rabbit.Queue{}, err
			}
			return c.QueueDeclare(d.options.Table, flags["durable"], flags["auto_delete"], false, false, arguments)
		})
		refusal, ok := errors.AsType[*rabbit.Error](err)
		if !ok {
			break
		}
		difference := inequivalent.FindStringSubmatch(refusal.Reason)
		if difference == nil {
			// A refusal that is too long is cut off, and so may be the one that names the routing key.
			if refusal.Code == rabbit.PreconditionFailed && arguments["x-dead-letter-routing-key"] == nil {
				delete(arguments, "x-dead-letter-exchange")
			}
			break
		}
		name, value, kind := difference[1], difference[2], difference[3]
		number, notANumber := strconv.ParseInt(value, 10, 64)
		switch {
		case name == "durable" || name == "auto_delete":
			flags[name] = value == "true"
		case kind == "bool":
			arguments[name] = value == "true"
		case kind != "longstr" && notANumber == nil:
			arguments[name] = number
		default:
			arguments[name] = value
		}
	}
	return arguments
}

// publish returns nil once a queue has stored a copy of the message.
func (d *deadLetters) publish(ctx context.Context, exchange, key string, m *message) error {
	headers := rabbit.Table{}
	maps.Copy(headers, m.Headers)
	headers[rejectedFrom] = d.options.Table
	delete(headers, "CC") // It would route the copy to further queues.
	// The copy must not expire, and the broker takes no user id but the publisher's.
	confirmation, err := d.link.PublishWithDeferredConfirmWithContext(ctx, exchange, key, true, false, rabbit.Publishing{
		Headers: headers, ContentType: m.ContentType, ContentEncoding: m.ContentEncoding, DeliveryMode: rabbit.Persistent,
		Priority: m.Priority, CorrelationId: m.CorrelationId, ReplyTo: m.ReplyTo, MessageId: m.MessageId,
		Timestamp: m.Timestamp, Type: m.Type, AppId: m.AppId, Body: m.Body,
	})
	if err != nil {
		return err
	}
	stored, err := confirmation.WaitContext(ctx)
	select {
	case _, returned := <-d.returned: // It comes before the confirmation.
		if returned {
			return errors.New("no queue is bound to it")
		}
	default:
	}
	if err == nil && !stored {
		return errors.New("the broker refused" + d.link.cause())
	}
	return err
}
