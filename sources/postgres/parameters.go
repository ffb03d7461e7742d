package postgres

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
)

// driverURL makes up for habits of the driver, and for spellings that it lacks. It ends a password at its first @, and
// would show the rest as a host's name. And with no sslmode, it reads a CA file and then verifies nothing.
func driverURL(location string) string {
	_, rest, _ := strings.Cut(location, "://")
	address, query, _ := strings.Cut(rest, "?")
	rest = strings.Replace(rest, "@", "%40", max(strings.Count(address, "@")-1, 0))
	given, _ := url.ParseQuery(query)
	add := func(name, value string) {
		rest = strings.TrimSuffix(rest, "&") + "&" + name + "=" + url.QueryEscape(value)
	}
	mode := impliedSSLMode(given)
	if mode != "" {
		add("sslmode", mode)
	}
	host, _, _ := strings.Cut(address[strings.LastIndex(address, "@")+1:], "/")
	if given.Get("hostaddr") != "" && !given.Has("host") && (host == "" || host[0] == ':') {
		add("host", given.Get("hostaddr"))
	}
	return "postgres://" + rest
}

// impliedSSLMode returns the sslmode that the other parameters ask for, or "" if the URL's own stands.
func impliedSSLMode(given url.Values) string {
	mode := given.Get("sslmode")
	unset := mode == "" && os.Getenv("PGSSLMODE") == ""
	switch {
	case given.Get("sslaccept") == "strict" && mode != "disable", given.Get("sslrootcert") != "" && unset:
		return "verify-full"
	case mode == "no-verify", mode == "" && (given.Get("requiressl") == "1" || given.Get("ssl") == "1"):
		return "require"
	case mode == "" && slices.Contains([]string{"require", "verify-ca", "verify-full"}, given.Get("ssl")):
		return given.Get("ssl")
	case unset && given.Get("ssl") == "false":
		return "disable"
	}
	return ""
}

// needless are the parameters that only steer another client, its pool or its cache, and those that [impliedSSLMode]
// has read. The driver would send them to the server as settings.
var needless = []string{
	"gsslib", "gssdelegation", "sslcompression", "load_balance_hosts", "requiressl", "ssl", "sslaccept", "uselibpqcompat",
	"pgbouncer", "connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "max_idle_connection_lifetime",
	"max_connection_lifetime", "supa", "workaround", "pool_mode", "prepared_statement_cache_size",
	"pool_max_conns", "pool_min_conns", "pool_max_conn_lifetime", "pool_max_conn_idle_time", "pool_health_check_period",
	"default_query_exec_mode", "statement_cache_capacity", "description_cache_capacity",
}

// unkept are the parameters that ask for a check which graphferry can't make. To overlook them would be less strict.
var unkept = map[string]string{
	"sslcrl":      "certificates are not checked against a revocation list; leave it out to connect without that",
	"sslcrldir":   "certificates are not checked against a revocation list; leave it out to connect without that",
	"requirepeer": "the owner of a socket's server is not checked; leave it out to connect without that",
	"sslidentity": "give the client's certificate and key as PEM files, with sslcert and sslkey",
}

// clientParameters are those that the driver did not know, and took for settings of the server.
type clientParameters map[string]string

func (p clientParameters) take(name string) string {
	defer delete(p, name)
	return p[name]
}

// applyClientParameters carries out those of libpq and of common providers that the driver lacks.
func applyClientParameters(config *pgconn.Config) error {
	parameters := clientParameters(config.RuntimeParams)
	for _, name := range needless {
		delete(parameters, name)
	}
	for name, cure := range unkept {
		if parameters.take(name) != "" {
			return graph.Usagef("the URL's %s is not supported: %s", name, cure)
		}
	}
	if parameters.take("gssencmode") == "require" {
		return graph.Usagef("the URL's gssencmode=require is not supported: use TLS instead, with sslmode=verify-full")
	}
	schema := parameters.take("schema")
	if schema != "" && parameters["search_path"] == "" {
		parameters["search_path"] = dialect{}.Quote(schema)
	}
	fallbackName := parameters.take("fallback_application_name")
	parameters["application_name"] = cmp.Or(parameters["application_name"], fallbackName, "graphferry")
	return cmp.Or(parameters.applyKeepalives(config), parameters.applyAddresses(config), parameters.applyTLSVersions(config))
}

func (p clientParameters) applyKeepalives(config *pgconn.Config) error {
	numbers := map[string]int{"keepalives": 1}
	for _, name := range []string{"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count"} {
		text := p.take(name)
		if text == "" {
			continue
		}
		number, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return graph.Usagef("the URL's %s must be a whole number", name)
		}
		numbers[name] = int(number)
	}
	dialer := &net.Dialer{Timeout: config.ConnectTimeout, KeepAlive: -1, KeepAliveConfig: net.KeepAliveConfig{
		Enable:   numbers["keepalives"] != 0,
		Idle:     time.Duration(numbers["keepalives_idle"]) * time.Second,
		Interval: time.Duration(numbers["keepalives_interval"]) * time.Second,
		Count:    numbers["keepalives_count"],
	}}
	config.DialFunc = dialer.DialContext
	return nil
}

// servers returns each way in which the driver will try to connect.
func servers(config *pgconn.Config) []*pgconn.FallbackConfig {
	return append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...)
}

// applyAddresses has each host reached at its hostaddr, while its name still serves TLS and the password file.
func (p clientParameters) applyAddresses(config *pgconn.Config) error {
	list := p.take("hostaddr")
	if list == "" {
		return nil
	}
	ways := slices.CompactFunc(servers(config), func(a, b *pgconn.FallbackConfig) bool { return a.Host == b.Host && a.Port == b.Port })
	addresses := strings.Split(list, ",")
	if len(addresses) != len(ways) {
		return graph.Usagef("the URL has %d hosts and %d addresses in hostaddr; give one for each", len(ways), len(addresses))
	}
	known := map[string][]string{}
	for i, address := range addresses {
		if address != "" {
			known[ways[i].Host] = append(known[ways[i].Host], address)
		}
	}
	lookUp := config.LookupFunc
	config.LookupFunc = func(ctx context.Context, host string) ([]string, error) {
		if known[host] != nil {
			return known[host], nil
		}
		return lookUp(ctx, host)
	}
	return nil
}

var tlsVersions = map[string]uint16{"": 0, "tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13}

func (p clientParameters) applyTLSVersions(config *pgconn.Config) error {
	least, knownLeast := tlsVersions[strings.ToLower(p.take("ssl_min_protocol_version"))]
	most, knownMost := tlsVersions[strings.ToLower(p.take("ssl_max_protocol_version"))]
	if !knownLeast || !knownMost {
		return graph.Usagef("the URL's ssl_min_protocol_version and ssl_max_protocol_version must be TLSv1.2, TLSv1.3 or the like")
	}
	for _, server := range servers(config) {
		if server.TLSConfig != nil {
			server.TLSConfig.MinVersion, server.TLSConfig.MaxVersion = max(least, tls.VersionTLS12), most
		}
	}
	return nil
}
