package amqp_test

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	rabbit "github.com/rabbitmq/amqp091-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/rabbittest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/amqp"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type values = map[string]any

func open(t *testing.T, q *rabbittest.Queue, o sources.Options) (graph.RowReader, graph.Queue) {
	t.Helper()
	o.Table = q.Name
	reader, err := amqp.Open(t.Context(), q.URL, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	queue, _ := graph.As[graph.Queue](reader)
	return reader, queue
}

// take returns the values of the next messages, with "bad" for a bad one.
func take(t *testing.T, reader graph.RowReader, n int) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var texts []string
	for range n {
		row, err := reader.Next(ctx)
		if errors.As(err, new(*graph.RowError)) {
			row.Values = values{"value": "bad"}
		} else if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, graph.Text(row.Values["value"]))
	}
	return strings.Join(texts, " ")
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func wantLeft(t *testing.T, q *rabbittest.Queue, want ...string) {
	t.Helper()
	if got := q.Take(); !slices.Equal(got, want) {
		t.Errorf("%s holds %q, want %q", q.Name, got, want)
	}
}

func TestConformance(t *testing.T) {
	good, bad, doomed := rabbittest.New(t, nil), rabbittest.New(t, nil), rabbittest.New(t, nil)
	good.Publish(`{"n": 9223372036854775807, "x": 1.0, "a": null}`, `{"nested": {"list": [true, "Zoë"]}}`, `[1]`)
	bad.Publish("{\"cut\": \xff", `{}`)
	doomed.Publish(`{}`)
	opener := func(q *rabbittest.Queue) sourcetest.Opener {
		return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Table = q.Name
			return amqp.Open(ctx, q.URL, o)
		}
	}
	sourcetest.Run(t, sourcetest.Source{
		Open:    opener(good),
		Want:    []values{{"n": int64(math.MaxInt64), "x": 1.0, "a": nil}, {"nested": values{"list": []any{true, "Zoë"}}}, {"value": []any{int64(1)}}},
		Origins: []string{good.Name + " record 1"},
		Endless: true,
		Secret:  rabbittest.Password,
		BadRow:  opener(bad),
		Broken:  opener(doomed),
		Break: func(*testing.T) {
			doomed.Do(func(c *rabbit.Channel) error {
				_, err := c.QueueDelete(doomed.Name, false, false, false)
				return err
			})
		},
		InUse: func(*testing.T) int { return good.State().Consumers },
	})
}

func TestOnlyWhatIsAcknowledgedLeavesTheQueue(t *testing.T) {
	for _, arguments := range []rabbit.Table{nil, {"x-queue-type": "quorum"}} {
		q := rabbittest.New(t, arguments)
		q.Publish("1", "2", "3", "4", "5", "6")
		reader, queue := open(t, q, sources.Options{Limit: 4, Documents: sources.Documents{Prefetch: 3}})
		got := take(t, reader, 3)
		must(t, queue.Ack(2), queue.Ack(2), queue.Ack(1))
		got += " " + take(t, reader, 1)
		if _, err := reader.Next(t.Context()); got != "1 2 3 4" || !errors.Is(err, io.EOF) || queue.Ack(5) == nil {
			t.Errorf("got %s and %v", got, err)
		}
		must(t, queue.Ack(3), reader.Close())
		// A quorum queue takes its messages back only some time after their connection has closed.
		for deadline := time.Now().Add(time.Minute); q.State().Messages < 3 && time.Now().Before(deadline); {
			time.Sleep(20 * time.Millisecond)
		}
		if left := slices.Sorted(slices.Values(q.Take())); !slices.Equal(left, []string{"4", "5", "6"}) {
			t.Errorf("with %v, the queue holds %q", arguments, left)
		}
	}
}

// relay passes connections on to the broker until the function that it returns cuts them.
func relay(t *testing.T, q *rabbittest.Queue) (via *rabbittest.Queue, cut func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	clients := make(chan net.Conn, 10)
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if broker, err := net.Dial("tcp", q.Server.Address()); err == nil {
				clients <- client
				for _, way := range [][2]net.Conn{{client, broker}, {broker, client}} {
					go func() {
						_, _ = io.Copy(way[0], way[1])
						_ = way[0].Close()
					}()
				}
			}
		}
	}()
	relayed := *q
	relayed.URL = strings.Replace(q.URL, q.Server.Address(), listener.Addr().String(), 1)
	return &relayed, func() { _ = (<-clients).Close() }
}

func TestAcknowledgementsOfADeadLinkAreDropped(t *testing.T) {
	q := rabbittest.New(t, nil)
	q.Publish("1", "{", "3")
	via, cut := relay(t, q)
	var warning string
	reader, queue := open(t, via, sources.Options{Warn: func(message string) { warning = message }})
	got := take(t, reader, 3)
	cut()
	if got += " " + take(t, reader, 3); got != "1 bad 3 1 bad 3" || !strings.Contains(warning, "connecting again") {
		t.Errorf("got %s and the warning %q", got, warning)
	}
	must(t, queue.DeadLetter(1), queue.Ack(3), queue.Ack(4), reader.Close())
	wantLeft(t, q, "{", "3")
}

func TestBadMessageIsNeverLost(t *testing.T) {
	dead := rabbittest.New(t, nil)
	dead.Do(func(c *rabbit.Channel) error {
		return errors.Join(c.ExchangeDeclare(dead.Name, "fanout", true, false, false, false, nil), c.QueueBind(dead.Name, "", dead.Name, false, nil))
	})
	const exchange, key = "x-dead-letter-exchange", "x-dead-letter-routing-key"
	for name, test := range map[string]struct {
		arguments rabbit.Table
		option    string
		toDead    bool
	}{
		"exchange":                {rabbit.Table{exchange: dead.Name}, "", true},
		"among other arguments":   {rabbit.Table{"x-queue-type": "quorum", "x-expires": int32(600000), "x-max-length": int64(9), exchange: dead.Name}, "", true},
		"routing key":             {rabbit.Table{"x-message-ttl": int32(600000), exchange: "", key: dead.Name}, "", true},
		"named by the option":     {nil, dead.Name, true},
		"no exchange":             {nil, "", false},
		"exchange that is absent": {rabbit.Table{exchange: "absent"}, "", false},
		"exchange with no queue":  {rabbit.Table{exchange: "amq.direct"}, "", false},
	} {
		t.Run(name, func(t *testing.T) {
			q := rabbittest.New(t, test.arguments)
			q.Publish("1", "{", "3", "[")
			reader, queue := open(t, q, sources.Options{Documents: sources.Documents{DeadLetterExchange: test.option}})
			take(t, reader, 4)
			must(t, queue.DeadLetter(1), queue.DeadLetter(1), queue.DeadLetter(3), queue.Ack(4), reader.Close())
			if wantLeft(t, q); test.toDead {
				wantLeft(t, dead, "{", "[")
			} else {
				wantLeft(t, q.Rejects(), "{", "[")
			}
		})
	}
}

func TestMessageThatComesBackDoesNotCircle(t *testing.T) {
	q := rabbittest.New(t, rabbit.Table{"x-dead-letter-exchange": ""})
	q.Publish("{")
	reader, queue := open(t, q, sources.Options{})
	for number := range int64(2) {
		take(t, reader, 1)
		must(t, queue.DeadLetter(number), queue.Ack(number+1))
	}
	must(t, reader.Close())
	wantLeft(t, q)
	wantLeft(t, q.Rejects(), "{")
}

func TestMistakes(t *testing.T) {
	q := rabbittest.New(t, nil)
	for _, test := range []struct {
		url   string
		o     sources.Options
		want  string
		usage bool
	}{
		{q.URL, sources.Options{}, "--table", true},
		{q.URL, sources.Options{Table: "absent"}, "no queue 'absent'", true},
		{q.URL, sources.Options{Table: q.Name, Skip: 1}, "--skip", true},
		{q.URL, sources.Options{Table: q.Name, Query: "{}"}, "--query does not apply", true},
		{q.URL + "?colour=red", sources.Options{Table: q.Name}, "parameters", true},
		{strings.Replace(q.URL, "@", "%zz@", 1), sources.Options{Table: q.Name}, "percent-encode", true},
		{q.URL + "/absent", sources.Options{Table: q.Name}, "vhost", false},
	} {
		_, err := amqp.Open(t.Context(), test.url, test.o)
		if err == nil || errors.As(err, new(*graph.UsageError)) != test.usage || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), rabbittest.Password) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

// A run checks its statement between Open and Next. RabbitMQ 4 gives every quorum queue such a limit.
func TestOpeningTakesNoMessage(t *testing.T) {
	q := rabbittest.New(t, rabbit.Table{"x-queue-type": "quorum", "x-delivery-limit": int32(1)})
	q.Publish("1", "2")
	for range 4 {
		reader, _ := open(t, q, sources.Options{})
		if state := q.State(); state.Consumers != 0 {
			t.Errorf("the queue has %d consumers", state.Consumers)
		}
		must(t, reader.Close())
	}
	wantLeft(t, q, "1", "2")
}

func TestLinkThatIsLostBeforeTheFirstRow(t *testing.T) {
	q := rabbittest.New(t, nil)
	q.Publish("1")
	via, cut := relay(t, q)
	reader, _ := open(t, via, sources.Options{})
	cut()
	if got := take(t, reader, 1); got != "1" {
		t.Errorf("got %s", got)
	}
}

func TestWarningOfMessagesThatComeAgainAndAgain(t *testing.T) {
	q := rabbittest.New(t, rabbit.Table{"x-queue-type": "quorum"})
	q.Publish("1")
	for round := range 6 {
		warning := ""
		reader, _ := open(t, q, sources.Options{Warn: func(message string) { warning = message }})
		take(t, reader, 1)
		must(t, reader.Close())
		if strings.Contains(warning, "delivery limit") != (round == 5) {
			t.Errorf("delivery %d gave the warning %q", round+1, warning)
		}
	}
}
