package cassandra

import (
	"context"
	"errors"
	"io"
	"log"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gocql/gocql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// locationPattern takes a list of hosts, which net/url would not.
var locationPattern = regexp.MustCompile(`^(?i:cassandra)://(?:([^:/?#@]*)(?::([^/?#]*))?@)?([^/?#@]+)(?:/(\w*))?(?:\?([^@]*))?$`)

func configure(location, caCert string) (*gocql.ClusterConfig, error) {
	part := locationPattern.FindStringSubmatch(location)
	invalid := graph.Usagef("the Cassandra URL is not valid: write cassandra://user:password@host:9042/keyspace, and percent-encode any of / ? # %% in the password")
	if part == nil {
		return nil, invalid
	}
	user, badUser := url.PathUnescape(part[1])
	password, badPassword := url.PathUnescape(part[2])
	parameters, badParameters := url.ParseQuery(part[5])
	if badUser != nil || badPassword != nil || badParameters != nil {
		return nil, invalid
	}
	cluster := gocql.NewCluster(strings.Split(part[3], ",")...)
	cluster.Keyspace, cluster.Consistency, cluster.ProtoVersion, cluster.NumConns = part[4], gocql.LocalQuorum, 4, 1
	cluster.Timeout, cluster.ConnectTimeout, cluster.Logger = time.Minute, 10*time.Second, log.New(io.Discard, "", 0)
	// The addresses that nodes give for each other are often out of a client's reach, and any node serves any query.
	cluster.DisableInitialHostLookup = true
	cluster.Events.DisableNodeStatusEvents, cluster.Events.DisableTopologyEvents, cluster.Events.DisableSchemaEvents = true, true, true
	// With the columns in every page, a table that is altered meanwhile can't be misread.
	cluster.DisableSkipMetadata = true
	if user != "" {
		cluster.Authenticator = login{user, password}
	}
	useTLS := caCert != ""
	for name := range parameters {
		var err error
		value := parameters.Get(name)
		switch name {
		case "consistency":
			cluster.Consistency, err = gocql.ParseConsistencyWrapper(value)
		case "tls":
			useTLS, err = strconv.ParseBool(value)
		default:
			return nil, graph.Usagef("%s: the URL's parameters can only be consistency and tls", redact.Location(location))
		}
		if err != nil {
			return nil, graph.Usagef("%s: %s: %w", redact.Location(location), name, err)
		}
	}
	if !useTLS && caCert != "" {
		return nil, graph.Usagef("--ca-cert does not apply with tls=false")
	}
	settings, err := trust.Also(caCert)
	dialer := namedHosts{addresses: withPorts(cluster.Hosts, cluster.Port), timeout: cluster.ConnectTimeout}
	if useTLS {
		dialer.tls = settings
	}
	cluster.HostDialer = dialer
	return cluster, err
}

// login is SASL PLAIN. The driver's own refuses any server whose authenticator is not on its list.
type login struct{ user, password string }

func (l login) Challenge([]byte) ([]byte, gocql.Authenticator, error) {
	return []byte("\x00" + l.user + "\x00" + l.password), nil, nil
}

func (login) Success([]byte) error { return nil }

// connect returns as soon as ctx ends, which the driver would not.
func connect(ctx context.Context, cluster *gocql.ClusterConfig) (*gocql.Session, error) {
	type result struct {
		session *gocql.Session
		err     error
	}
	connected := make(chan result)
	go func() {
		session, err := cluster.CreateSession()
		select {
		case connected <- result{session, err}:
		case <-ctx.Done():
			if err == nil {
				session.Close()
			}
		}
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case r := <-connected:
		if r.err == nil {
			return r.session, nil
		}
		return nil, failure(ctx, cluster, r.err)
	}
}

func failure(ctx context.Context, cluster *gocql.ClusterConfig, err error) error {
	credentials, _ := cluster.Authenticator.(login)
	server := store.Server{
		Product: "Cassandra", UsualPort: 9042, Address: strings.Join(cluster.Hosts, ","), User: credentials.user, TLS: cluster.HostDialer.(namedHosts).tls != nil,
		WithTLS: "add tls=true to the URL", WithoutTLS: "leave tls=true and --ca-cert out", WithCA: "name it with --ca-cert",
	}
	if err == gocql.ErrNoConnectionsStarted && cluster.Keyspace != "" { //nolint:errorlint // Only the bare error follows a good login.
		return graph.Usagef("can't use the keyspace %s on %s: check its name, whose case counts", cluster.Keyspace, server.Address)
	}
	// The driver keeps only the cause's text, behind some of its own.
	cause, cure := driverPrefix.ReplaceAllString(err.Error(), ""), ""
	if strings.Contains(cause, "password") || strings.Contains(cause, "authentication") {
		cure = store.CheckLogin
	}
	return server.Failure(ctx, errors.New(cause), cure)
}

var driverPrefix = regexp.MustCompile(`^(?:(?:gocql|control|unable to create session|unable to connect to initial hosts): )+`)
