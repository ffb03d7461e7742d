// Package rabbittest runs a real RabbitMQ.
package rabbittest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Password is that of the broker's only user.
const Password = "s3cret"

// Spec says how to run the broker. It has a port mapper of its own, which ends with it.
func Spec() testserver.Spec {
	return testserver.Spec{
		Name: "rabbitmq", Ports: 3, Command: command,
		Ready: func(_ context.Context, s *testserver.Server) error {
			connection, err := amqp.Dial(URL(s))
			if err != nil {
				return err
			}
			return connection.Close()
		},
	}
}

// URL returns a broker's location, with the login.
func URL(s *testserver.Server) string { return "amqp://tester:" + Password + "@" + s.Address() }

func command(s *testserver.Server) (*exec.Cmd, error) {
	program, err := testserver.Program("/usr/lib/rabbitmq/bin/rabbitmq-server", "rabbitmq-server")
	if err != nil {
		return nil, err
	}
	command := exec.Command("sh", "-c", `epmd & exec "$0"`, program)
	command.Dir = s.Dir
	command.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + s.Dir, "LANG=C.UTF-8",
		"ERL_EPMD_ADDRESS=127.0.0.1", "ERL_EPMD_PORT=" + strconv.Itoa(s.Ports[1]), "RABBITMQ_DIST_PORT=" + strconv.Itoa(s.Ports[2]),
		"RABBITMQ_NODENAME=test@localhost", "RABBITMQ_MNESIA_BASE=" + s.Dir + "/data", "RABBITMQ_LOG_BASE=" + s.Dir + "/log",
		"RABBITMQ_CONFIG_FILE=" + s.Dir + "/rabbitmq.conf", "RABBITMQ_CONF_ENV_FILE=" + s.Dir + "/env.conf",
		"RABBITMQ_ENABLED_PLUGINS_FILE=" + s.Dir + "/plugins", "RABBITMQ_ALLOW_INPUT=true",
		"RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS=-noinput +sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}",
	}
	settings := fmt.Sprintf("listeners.tcp.default = %s\ndefault_user = tester\ndefault_pass = %s\nlog.file = false\nlog.console = true\n", s.Address(), Password)
	return command, os.WriteFile(filepath.Join(s.Dir, "rabbitmq.conf"), []byte(settings), 0o644)
}

// Queue is a durable queue of one test's own. Each of its methods connects anew, so it outlives a restart.
type Queue struct {
	Name, URL string
	Server    *testserver.Server

	t testing.TB
}

// New declares a queue on the shared broker.
func New(t testing.TB, arguments amqp.Table) *Queue {
	t.Helper()
	return On(t, testserver.Shared(t, Spec()), arguments)
}

// On declares a queue on a broker.
func On(t testing.TB, s *testserver.Server, arguments amqp.Table) *Queue {
	t.Helper()
	q := &Queue{"test" + rand.Text()[:10], URL(s), s, t}
	q.Do(func(channel *amqp.Channel) error {
		_, err := channel.QueueDeclare(q.Name, true, false, false, false, arguments)
		return err
	})
	return q
}

// Rejects returns the queue that takes q's bad messages when nothing else does.
func (q *Queue) Rejects() *Queue { return &Queue{q.Name + ".rejects", q.URL, q.Server, q.t} }

// Do calls work, which must succeed, with a channel.
func (q *Queue) Do(work func(*amqp.Channel) error) {
	q.t.Helper()
	connection, err := amqp.Dial(q.URL)
	if err != nil {
		q.t.Fatal(err)
	}
	defer connection.Close()
	channel, err := connection.Channel()
	if err == nil {
		err = work(channel)
	}
	if err != nil {
		q.t.Fatal(err)
	}
}

// Publish adds persistent messages, and returns once the broker has stored them.
func (q *Queue) Publish(bodies ...string) {
	q.t.Helper()
	q.Do(func(channel *amqp.Channel) (err error) {
		if err := channel.Confirm(false); err != nil {
			return err
		}
		stored := make([]*amqp.DeferredConfirmation, len(bodies))
		for i, body := range bodies {
			stored[i], err = channel.PublishWithDeferredConfirm("", q.Name, false, false, amqp.Publishing{Body: []byte(body), DeliveryMode: amqp.Persistent})
			if err != nil {
				return err
			}
		}
		for i, confirmation := range stored {
			if !confirmation.Wait() {
				return fmt.Errorf("the broker refused message %d", i+1)
			}
		}
		return nil
	})
}

// State returns the queue's number of consumers, and of messages that no consumer holds.
func (q *Queue) State() (state amqp.Queue) {
	q.t.Helper()
	q.Do(func(channel *amqp.Channel) (err error) {
		state, err = channel.QueueDeclarePassive(q.Name, true, false, false, false, nil)
		return err
	})
	return state
}

// Take removes all messages and returns their bodies, once the queue has no consumer.
func (q *Queue) Take() (bodies []string) {
	q.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); q.State().Consumers > 0; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			q.t.Fatal("the queue still has a consumer")
		}
	}
	q.Do(func(channel *amqp.Channel) error {
		for {
			message, ok, err := channel.Get(q.Name, true)
			if !ok {
				return err
			}
			bodies = append(bodies, string(message.Body))
		}
	})
	return bodies
}
