package elastic

import (
	"cmp"
	"encoding/base64"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
)

// address is what a location says.
type address struct {
	// server has a scheme and a host. prefix is the escaped path under which a proxy serves it.
	server        *url.URL
	prefix        string
	authorization string
	caCert        string
}

var transports = map[string]string{
	"elasticsearch": "http", "elasticsearch+http": "http", "elasticsearch+https": "https",
	"opensearch": "http", "opensearch+http": "http", "opensearch+https": "https",
}

// Schemes lists those of the URLs that a client takes.
func Schemes() []string { return slices.Sorted(maps.Keys(transports)) }

func parseLocation(location string) (a address, err error) {
	u, err := url.Parse(location)
	if err != nil || u.Hostname() == "" || u.Fragment != "" || strings.Contains(u.Path, "@") {
		return a, graph.Usagef("the Elasticsearch URL is not valid: write elasticsearch://user:password@host:9200, and percent-encode any of / ? # @ %% in the password")
	}
	if transports[u.Scheme] == "" {
		return a, graph.Usagef("%s: write elasticsearch://host:9200, or elasticsearch+https:// for TLS", redact.Location(location))
	}
	a.server, a.prefix = &url.URL{Scheme: transports[u.Scheme], Host: u.Host}, strings.TrimRight(u.EscapedPath(), "/")
	if u.Port() == "" && a.server.Scheme == "http" {
		a.server.Host = net.JoinHostPort(u.Hostname(), "9200")
	}
	var logins []string
	if u.User != nil {
		password, given := u.User.Password()
		if !given {
			password = os.Getenv("ELASTICSEARCH_PASSWORD")
		}
		logins = append(logins, basic(u.User.Username(), password))
	}
	// A plus sign belongs to a base64 key, and is no space.
	parameters, err := url.ParseQuery(strings.ReplaceAll(u.RawQuery, "+", "%2B"))
	if err != nil {
		return a, graph.Usagef("%s: the URL's parameters are not valid", a.server.Host)
	}
	for name := range parameters {
		value := parameters.Get(name)
		switch name {
		case "api_key":
			logins = append(logins, apiKey(value))
		case "token":
			logins = append(logins, "Bearer "+value)
		case "ca_cert":
			a.caCert = value
		default:
			return a, graph.Usagef("%s: the URL's parameters can only be api_key, token and ca_cert", a.server.Host)
		}
	}
	if len(logins) > 1 {
		return a, graph.Usagef("%s: give only one of a user, an api_key and a token", a.server.Host)
	}
	a.authorization = cmp.Or(append(logins, environmentLogin())...)
	return a, nil
}

func environmentLogin() string {
	key := os.Getenv("ELASTICSEARCH_API_KEY")
	if key != "" {
		return apiKey(key)
	}
	token := os.Getenv("ELASTICSEARCH_TOKEN")
	if token != "" {
		return "Bearer " + token
	}
	user := os.Getenv("ELASTICSEARCH_USERNAME")
	if user != "" {
		return basic(user, os.Getenv("ELASTICSEARCH_PASSWORD"))
	}
	return ""
}

func basic(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// apiKey takes a key as the server encodes it, or as id:secret.
func apiKey(key string) string {
	if strings.Contains(key, ":") {
		key = base64.StdEncoding.EncodeToString([]byte(key))
	}
	return "ApiKey " + key
}

// headers returns the user's headers, with the address's login unless they hold one.
func (a address) headers(lines []string) (http.Header, error) {
	headers := http.Header{}
	for i, line := range lines {
		name, value, ok := strings.Cut(line, ":")
		if !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, graph.Usagef("--header number %d is not one line of the form 'Name: value'", i+1)
		}
		headers.Add(name, strings.TrimSpace(value))
	}
	if a.authorization != "" && headers.Get("Authorization") == "" {
		headers.Set("Authorization", strings.TrimSpace(a.authorization))
	}
	return headers, nil
}
