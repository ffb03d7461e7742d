// Package elastic sends requests to Elasticsearch or OpenSearch. It uses Elastic's plain transport, which reaches
// both and has none of the generated API's weight.
package elastic

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/elastic/elastic-transport-go/v8/elastictransport"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// Patience is how long a page or a bulk request may stay unanswered, by default.
const Patience = 5 * time.Minute

// Settings add to what a location says.
type Settings struct {
	// Header holds lines of the form "Name: value".
	Header []string
	CACert string
	// Timeout bounds the server's silence, before an answer and within it. Zero means no bound.
	Timeout time.Duration
}

// Client talks to one server. It never repeats a request or follows a redirect, and is safe for concurrent use.
type Client struct {
	address
	// contentType is the user's, if a header gives one.
	contentType string
	transport   *elastictransport.Client
	connections *http.Transport
	timeout     time.Duration
}

// NewClient checks a location, and does not connect yet.
func NewClient(location string, s Settings) (*Client, error) {
	a, err := parseLocation(location)
	if err != nil {
		return nil, err
	}
	headers, err := a.headers(s.Header)
	if err != nil {
		return nil, err
	}
	caCert := cmp.Or(s.CACert, a.caCert)
	if caCert != "" && a.server.Scheme != "https" {
		return nil, graph.Usagef("a CA certificate needs TLS: write elasticsearch+https://")
	}
	secure, err := trust.Also(caCert)
	if err != nil {
		return nil, err
	}
	c := &Client{address: a, timeout: s.Timeout, contentType: headers.Get("Content-Type"), connections: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSClientConfig: secure, TLSHandshakeTimeout: 30 * time.Second,
		MaxIdleConnsPerHost: 64, IdleConnTimeout: 30 * time.Second,
	}}
	c.transport, err = elastictransport.NewClient(
		elastictransport.WithURLs(a.server), elastictransport.WithHeader(headers), elastictransport.WithUserAgent("graphferry"),
		elastictransport.WithTransport(c.connections), elastictransport.WithDisableRetry(),
	)
	return c, err
}

// Close ends the connections.
func (c *Client) Close() { c.connections.CloseIdleConnections() }

// Path joins names, such as those of an index and a document, into a path in which each stays one name.
func Path(names ...string) string {
	var path strings.Builder
	for _, name := range names {
		name = url.PathEscape(name)
		if name == "." || name == ".." {
			name = strings.Repeat("%2E", len(name))
		}
		path.WriteString("/" + name)
	}
	return path.String()
}

// Send sends a request for an escaped path with its parameters. An answer that is no success is a *StatusError.
// The caller closes the response's body.
func (c *Client) Send(ctx context.Context, method, path string, body []byte) (*http.Response, error) {
	return c.send(ctx, c.timeout, method, path, body)
}

// Greet finds a wrong address or login, and soon a port that says nothing. It does not mind if the index is missing,
// or may not be looked at.
func (c *Client) Greet(ctx context.Context, index string) error {
	response, err := c.send(ctx, min(cmp.Or(c.timeout, Patience), store.ConnectTimeout), http.MethodHead, Path(index), nil)
	if err == nil {
		return response.Body.Close()
	}
	status := Status(err)
	if status != 0 && status != http.StatusUnauthorized {
		return nil
	}
	return err
}

func (c *Client) send(ctx context.Context, timeout time.Duration, method, path string, body []byte) (*http.Response, error) {
	watch := newWatch(ctx, timeout)
	request, err := http.NewRequestWithContext(watch.ctx, method, c.server.String()+c.prefix+path, bytes.NewReader(body))
	if err != nil {
		watch.end()
		return nil, graph.Usagef("%w", err)
	}
	if len(body) > 0 && c.contentType == "" {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.transport.Perform(request)
	err = watch.pause(err)
	if err != nil {
		watch.end()
		return nil, c.explain(ctx, err)
	}
	response.Body = watchedBody{response.Body, watch}
	if response.StatusCode < 300 {
		return response, nil
	}
	defer response.Body.Close()
	failure := &StatusError{Status: response.StatusCode, host: c.server.Host}
	failure.Body, _ = io.ReadAll(io.LimitReader(response.Body, 1<<20)) // The status says enough if this fails.
	seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
	if err == nil {
		failure.After = time.Duration(seconds) * time.Second
	}
	return nil, failure
}

// Do is Send for an answer that is read whole.
func (c *Client) Do(ctx context.Context, method, path string, body []byte) ([]byte, http.Header, error) {
	response, err := c.Send(ctx, method, path, body)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, nil, c.explain(ctx, err)
	}
	return answer, response.Header, nil
}

// connectionError is a request that got no whole answer.
type connectionError struct{ error }

func (e connectionError) Unwrap() error { return e.error }

// explain makes a connectionError of a failure that may pass, as those of TLS don't.
func (c *Client) explain(ctx context.Context, err error) error {
	server := store.Server{
		Product: "Elasticsearch", UsualPort: 9200, Address: c.server.Host, TLS: c.server.Scheme == "https",
		WithTLS: "write elasticsearch+https://", WithoutTLS: "write elasticsearch://", WithCA: "add ?ca_cert=FILE to the URL",
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.As(err, new(*tls.CertificateVerificationError)), errors.As(err, new(tls.RecordHeaderError)):
		return server.Failure(ctx, err, "")
	case Unsent(err):
		return connectionError{server.Failure(ctx, err, "")}
	case errors.Is(err, io.EOF) && !server.TLS:
		return connectionError{fmt.Errorf("%s closed the connection; if it wants TLS, %s", server.Address, server.WithTLS)}
	}
	return connectionError{fmt.Errorf("%s: %w", server.Address, store.NotEOF(err))}
}

// Passing reports whether a request failed in a way that may pass by itself. It may have been carried out.
func Passing(err error) bool {
	status := Status(err)
	return errors.As(err, new(connectionError)) || status == http.StatusTooManyRequests ||
		status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout
}

// Unsent reports whether a request failed before there was a connection.
func Unsent(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "dial"
}

// Status returns the HTTP status in an error, or 0.
func Status(err error) int {
	failure, ok := errors.AsType[*StatusError](err)
	if ok {
		return failure.Status
	}
	return 0
}

// RetryAfter returns how long the server asked to be left alone, or 0.
func RetryAfter(err error) time.Duration {
	failure, ok := errors.AsType[*StatusError](err)
	if ok {
		return failure.After
	}
	return 0
}

// StatusError is an answer that is no success.
type StatusError struct {
	Status int
	Body   []byte
	After  time.Duration

	host string
}

func (e *StatusError) Error() string {
	text := fmt.Sprintf("%s answered %d %s", e.host, e.Status, http.StatusText(e.Status))
	var detailed struct{ Error *Cause }
	var plain struct{ Error string }
	if json.Unmarshal(e.Body, &detailed) == nil && detailed.Error != nil {
		text += ": " + detailed.Error.Error()
	} else if json.Unmarshal(e.Body, &plain) == nil && plain.Error != "" {
		text += ": " + plain.Error
	}
	if e.Status == http.StatusUnauthorized {
		text += "\nPut user:password@, ?api_key= or ?token= in the URL or an alias, or set ELASTICSEARCH_API_KEY"
	}
	return text
}

// Cause is the server's account of a failure.
type Cause struct {
	Type      string  `json:"type"`
	Reason    string  `json:"reason"`
	CausedBy  *Cause  `json:"caused_by"`
	RootCause []Cause `json:"root_cause"`
}

func (c *Cause) Error() string {
	text := c.Type + ": " + c.Reason
	if len(c.RootCause) > 0 && !strings.Contains(text, c.RootCause[0].Reason) {
		text += ": " + c.RootCause[0].Reason
	}
	for cause := c.CausedBy; cause != nil; cause = cause.CausedBy {
		if !strings.Contains(text, cause.Reason) {
			text += ": " + cause.Reason
		}
	}
	return text
}
