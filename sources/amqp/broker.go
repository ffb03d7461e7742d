package amqp

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	rabbit "github.com/rabbitmq/amqp091-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// parameters are those that the driver reads. It would overlook any other.
var parameters = []string{"heartbeat", "channel_max", "auth_mechanism", "cacertfile", "certfile", "keyfile", "server_name_indication"}

// broker says how to connect.
type broker struct {
	location string
	server   store.Server
	trust    *tls.Config
}

func newBroker(location, caCert string) (b *broker, err error) {
	u, badURL := url.Parse(location)
	uri, badURI := rabbit.ParseURI(location)
	if badURL != nil || badURI != nil || u.Fragment != "" || strings.Contains(u.Path+u.RawQuery, "@") {
		return nil, graph.Usagef("the AMQP URL is not valid: write amqp://user:password@host:5672/vhost, and percent-encode any of / ? # %% in the password")
	}
	for name := range u.Query() {
		if !slices.Contains(parameters, name) {
			return nil, graph.Usagef("%s: the URL's parameters can only be %s", u.Host, strings.Join(parameters, ", "))
		}
	}
	b = &broker{location: location, server: store.Server{
		Product: "RabbitMQ", UsualPort: 5672, Address: net.JoinHostPort(uri.Host, strconv.Itoa(uri.Port)), User: uri.Username, TLS: u.Scheme == "amqps",
		WithTLS: "write amqps://", WithoutTLS: "write amqp://", WithCA: "name it with --ca-cert",
	}}
	if b.server.TLS {
		b.server.UsualPort = 5671
	}
	if caCert == "" {
		return b, nil
	}
	if u.Scheme != "amqps" || u.Query().Has("certfile") || u.Query().Has("cacertfile") {
		return nil, graph.Usagef("--ca-cert needs an amqps:// URL that names no certificate; beside certfile, use cacertfile")
	}
	b.trust, err = trust.Also(caCert)
	return b, err
}

// link is a connection with one channel.
type link struct {
	*rabbit.Channel
	connection *rabbit.Connection
	closed     chan *rabbit.Error
}

func (b *broker) connect(ctx context.Context) (*link, error) {
	stop := func() bool { return false }
	defer func() { stop() }()
	config := rabbit.Config{TLSClientConfig: b.trust.Clone(), Properties: rabbit.NewConnectionProperties()}
	config.Properties.SetClientConnectionName("graphferry")
	config.Dial = func(network, address string) (net.Conn, error) {
		socket, err := (&net.Dialer{Timeout: store.ConnectTimeout}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		stop = context.AfterFunc(ctx, func() { _ = socket.Close() })
		return socket, socket.SetDeadline(time.Now().Add(store.ConnectTimeout)) // The driver lifts it after the handshake.
	}
	connection, err := rabbit.DialConfig(b.location, config)
	if err == nil {
		var channel *rabbit.Channel
		channel, err = connection.Channel()
		if err == nil {
			return &link{channel, connection, channel.NotifyClose(make(chan *rabbit.Error, 1))}, nil
		}
		_ = connection.Close()
	}
	return nil, b.server.Failure(ctx, err, loginCure(err))
}

// loginCure says what to check if an error is the refusal of a login or a virtual host, and otherwise nothing.
func loginCure(err error) string {
	refusal, refused := errors.AsType[*rabbit.Error](err)
	switch {
	case errors.Is(err, rabbit.ErrCredentials):
		return store.CheckLogin
	case errors.Is(err, rabbit.ErrVhost), refused && refusal.Code == rabbit.NotAllowed:
		return "check the virtual host, which is the URL's path (none for the default), and the user's rights to it"
	}
	return ""
}

// cause returns why the broker or the network closed the link, in brackets, if either did.
func (l *link) cause() string {
	select {
	case err := <-l.closed:
		if err != nil {
			return " (" + err.Reason + ")"
		}
	default:
	}
	return ""
}

// close waits until the broker has seen all that was sent, acknowledgements above all. It may be called on nil.
func (l *link) close() {
	if l == nil {
		return
	}
	hangUp := func() { _ = l.connection.CloseDeadline(time.Now().Add(store.CloseTimeout)) }
	defer time.AfterFunc(store.CloseTimeout, hangUp).Stop()
	_ = l.Close() // It may be dead already.
	hangUp()
}
