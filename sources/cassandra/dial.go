package cassandra

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gocql/gocql"
)

// namedHosts connects only to the hosts in the URL. After a lost connection the driver learns of every node, whatever
// it is told. Any node serves any query, so a named one stands in for each of the others.
type namedHosts struct {
	addresses []string
	timeout   time.Duration
	// tls is nil for plain connections.
	tls *tls.Config
}

func withPorts(hosts []string, usual int) []string {
	addresses := slices.Clone(hosts)
	for i, host := range hosts {
		if _, _, err := net.SplitHostPort(host); err != nil {
			addresses[i] = net.JoinHostPort(strings.Trim(host, "[]"), strconv.Itoa(usual))
		}
	}
	return addresses
}

// DialHost implements [gocql.HostDialer].
func (n namedHosts) DialHost(ctx context.Context, host *gocql.HostInfo) (dialed *gocql.DialedHost, err error) {
	name := host.HostnameAndPort()
	if slices.Contains(n.addresses, name) {
		return n.dial(ctx, host.ConnectAddressAndPort(), name)
	}
	for _, address := range n.addresses {
		dialed, err = n.dial(ctx, address, address)
		if err == nil {
			break
		}
	}
	return dialed, err
}

// dial connects to an address, whose certificate must have the host of name.
func (n namedHosts) dial(ctx context.Context, address, name string) (*gocql.DialedHost, error) {
	ctx, cancel := context.WithTimeout(ctx, n.timeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return gocql.WrapTLS(ctx, conn, name, n.tls)
}
