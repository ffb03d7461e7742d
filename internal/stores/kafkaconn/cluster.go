// Package kafkaconn holds what the readers of Kafka share: the location, the client, a topic's offsets, and the
// decoding of messages.
package kafkaconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/sources"
)

const usualPort = 9092

// parameters are those that a location may have.
var parameters = []string{"tls", "certfile", "keyfile", "sasl", "group", "registry", "registry_user", "registry_password"}

// Cluster says how to reach the brokers of a location, and its schema registry.
type Cluster struct {
	// Group is the consumer group that the location names, if it does.
	Group string

	server   store.Server
	options  []kgo.Opt
	registry *registry
}

// Parse reads a location such as kafka://user:password@one:9092,two:9092?tls=true&sasl=scram-sha-512. It connects to
// nothing, and its errors quote no secret.
func Parse(location string, o sources.Options) (*Cluster, error) {
	u, brokers, err := splitLocation(location)
	if err != nil {
		return nil, err
	}
	query := u.Query()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if !slices.Contains(parameters, name) {
			return nil, graph.Usagef("a Kafka URL's parameters can only be %s", strings.Join(parameters, ", "))
		}
	}
	c := &Cluster{Group: query.Get("group")}
	c.server = store.Server{
		Product: "Kafka", UsualPort: usualPort, Address: strings.Join(brokers, ","), User: u.User.Username(),
		WithTLS: "add tls=true to the URL", WithoutTLS: "take tls=true out of the URL", WithCA: "name it with --ca-cert",
	}
	c.options = []kgo.Opt{
		kgo.SeedBrokers(brokers...), kgo.ClientID("graphferry"), kgo.DisableClientMetrics(),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.MetadataMinAge(250 * time.Millisecond),
	}
	c.registry, err = newRegistry(query, o.CACert)
	if err != nil {
		return nil, err
	}
	if err := c.useTLS(query, o.CACert); err != nil {
		return nil, err
	}
	if err := c.useSASL(u.User, query.Get("sasl")); err != nil {
		return nil, err
	}
	return c, nil
}

// splitLocation takes the list of brokers out first, since a URL can have only one host.
func splitLocation(location string) (*url.URL, []string, error) {
	invalid := graph.Usagef("the Kafka URL is not valid: write kafka://user:password@host:9092,host2:9092?tls=true, " +
		"name the topic with --table, and percent-encode any of / ? # %% @ & in a password")
	_, rest, _ := strings.Cut(location, "://")
	authority, query, _ := strings.Cut(rest, "?")
	authority = strings.TrimSuffix(authority, "/")
	hostsAt := strings.LastIndex(authority, "@") + 1
	u, err := url.Parse("kafka://" + authority[:hostsAt] + "host?" + query)
	if err != nil || u.Host != "host" || u.Fragment != "" || strings.Contains(query, "@") {
		return nil, nil, invalid
	}
	if _, err := url.ParseQuery(query); err != nil {
		return nil, nil, invalid
	}
	var brokers []string
	for host := range strings.SplitSeq(authority[hostsAt:], ",") {
		broker, err := url.Parse("kafka://" + host)
		if err != nil || broker.Host != host || broker.Hostname() == "" {
			return nil, nil, invalid
		}
		brokers = append(brokers, net.JoinHostPort(broker.Hostname(), cmp.Or(broker.Port(), strconv.Itoa(usualPort))))
	}
	return u, brokers, nil
}

func (c *Cluster) useTLS(query url.Values, caCert string) error {
	wanted, err := strconv.ParseBool(cmp.Or(query.Get("tls"), "false"))
	if err != nil {
		return graph.Usagef("the Kafka URL's parameter tls must be true or false")
	}
	hasCertificate := query.Has("certfile") || query.Has("keyfile")
	registryUsesCA := c.registry != nil && c.registry.server.TLS
	if !wanted && (hasCertificate || caCert != "" && !registryUsesCA) {
		return graph.Usagef("--ca-cert, certfile and keyfile need tls=true in the Kafka URL")
	}
	if !wanted {
		return nil
	}
	config, err := trust.Also(caCert)
	if err != nil {
		return err
	}
	if hasCertificate {
		certificate, err := tls.LoadX509KeyPair(query.Get("certfile"), cmp.Or(query.Get("keyfile"), query.Get("certfile")))
		if err != nil {
			return graph.Usagef("can't read the PEM files that the Kafka URL names as certfile and keyfile: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	c.server.TLS = true
	c.options = append(c.options, kgo.DialTLSConfig(config))
	return nil
}

func (c *Cluster) useSASL(login *url.Userinfo, name string) error {
	if login == nil && name == "" {
		return nil
	}
	if login == nil {
		return graph.Usagef("sasl needs a login in the Kafka URL: write kafka://user:password@host:9092")
	}
	user := login.Username()
	password, _ := login.Password()
	var mechanism sasl.Mechanism
	switch strings.ToLower(name) {
	case "plain":
		mechanism = plain.Auth{User: user, Pass: password}.AsMechanism()
	case "scram-sha-256":
		mechanism = scram.Auth{User: user, Pass: password}.AsSha256Mechanism()
	case "scram-sha-512":
		mechanism = scram.Auth{User: user, Pass: password}.AsSha512Mechanism()
	default:
		return graph.Usagef("a Kafka URL with a login must say how to log in: add sasl=plain, sasl=scram-sha-256 or sasl=scram-sha-512")
	}
	c.options = append(c.options, kgo.SASL(mechanism))
	return nil
}

// NewClient returns a client with further options, which connects when it is first used. It sees only what
// transactions have committed, and sends the brokers no metrics.
func (c *Cluster) NewClient(options ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(slices.Concat(c.options, options)...)
}

// Connect is NewClient, and fails with the cure unless a broker answers.
func (c *Cluster) Connect(ctx context.Context, options ...kgo.Opt) (*kgo.Client, error) {
	client, err := c.NewClient(options...)
	if err != nil {
		return nil, err
	}
	connecting, cancel := context.WithTimeout(ctx, store.ConnectTimeout)
	defer cancel()
	if err := client.Ping(connecting); err != nil {
		client.Close()
		return nil, c.server.Failure(ctx, err, c.loginCure(err))
	}
	return client, nil
}

// loginCure says what to check if an error may be the refusal of a login, and otherwise nothing.
func (c *Cluster) loginCure(err error) string {
	cutOff, isCutOff := errors.AsType[*kgo.ErrFirstReadEOF](err)
	switch {
	case errors.Is(err, kerr.SaslAuthenticationFailed):
		return store.CheckLogin + ", and that sasl names the mechanism that the user has"
	case errors.Is(err, kerr.UnsupportedSaslMechanism):
		return "set the URL's sasl to a mechanism that the broker has enabled"
	case errors.Is(err, kerr.IllegalSaslState):
		return "this port may take no login: take the user and sasl out of the URL"
	case strings.Contains(err.Error(), "certificate required"), strings.Contains(err.Error(), "bad certificate"):
		return "name a client certificate that the broker trusts, with certfile and keyfile in the URL"
	case isCutOff && strings.Contains(cutOff.Error(), "SASL") && c.server.User == "":
		return "if the broker wants a login, write kafka://user:password@host:9092?sasl=scram-sha-512; if it needs TLS, " + c.server.WithTLS
	}
	return ""
}
