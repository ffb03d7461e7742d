package location

import (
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
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/sources"
)

const (
	defaultTimeout = time.Minute
	defaultRetries = 8
	maxRedirects   = 10
	// longestWait is the longest pause that a server gets. Some services count their quota by the hour.
	longestWait = time.Hour
)

// client makes the requests of one location. It is their http.RoundTripper too, and there adds the user's headers,
// so that no redirect or link can carry them to another host.
type client struct {
	options   sources.Options
	home      *url.URL
	method    string
	headers   http.Header
	transport *http.Transport
	login     *login
	// notBefore is when the server's quota, which the last response said was spent, is new.
	notBefore time.Time
}

func newClient(home *url.URL, o sources.Options) (*client, error) {
	c := &client{options: o, home: home, method: strings.ToUpper(o.Method), headers: http.Header{}}
	c.options.HTTPTimeout = cmp.Or(o.HTTPTimeout, defaultTimeout)
	if c.method == "" && o.Body != "" {
		c.method = http.MethodPost
	}
	c.method = cmp.Or(c.method, http.MethodGet)
	if !httpguts.ValidHeaderFieldName(c.method) {
		return nil, graph.Usagef("--method %q is not an HTTP method", o.Method)
	}
	if o.HTTPTimeout < 0 || o.MaxPages < 0 {
		return nil, graph.Usagef("--http-timeout and --max-pages can't be negative")
	}
	for i, header := range o.Header {
		name, value, ok := strings.Cut(header, ":")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, graph.Usagef("--header number %d is not one line of the form 'Name: value'", i+1)
		}
		c.headers.Add(name, value)
	}
	password, _ := home.User.Password()
	if home.User != nil && c.headers.Get("Authorization") == "" {
		(&http.Request{Header: c.headers}).SetBasicAuth(home.User.Username(), password)
	}
	var err error
	c.login, err = newLogin(o.HTTP)
	if err != nil {
		return nil, err
	}
	if c.login != nil && c.headers.Get("Authorization") != "" {
		return nil, graph.Usagef("OAuth2 sets the header Authorization, so give no other, and no login in the URL")
	}
	config, err := trust.Also(o.CACert)
	c.transport = &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, TLSClientConfig: config}
	return c, err
}

// isHome reports whether a URL has the scheme, host and port that the user named, or is its step up to HTTPS.
func (c *client) isHome(u *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	same := u.Scheme == c.home.Scheme && port(u) == port(c.home)
	upgraded := c.home.Scheme == "http" && port(c.home) == "80" && u.Scheme == "https" && port(u) == "443"
	return strings.EqualFold(u.Hostname(), c.home.Hostname()) && (same || upgraded)
}

// refusal is a request that is not made, now or later.
type refusal struct{ error }

func (c *client) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Del("Referer") // It would show the query, and any key in it, to the next host.
	home := c.isHome(request.URL)
	if !home && request.ContentLength > 0 {
		return nil, refusal{fmt.Errorf("the request's body is not passed on to another host, %s: if you trust it, use its URL", request.URL.Host)}
	}
	for name, values := range c.headers {
		if home || name == "Accept" || name == "Accept-Language" || name == "User-Agent" {
			request.Header[name] = values
		}
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := c.transport.RoundTrip(request)
	plainGet := request.Method == http.MethodGet && request.ContentLength == 0
	if err == nil && !plainGet && (response.StatusCode == http.StatusMovedPermanently || response.StatusCode == http.StatusFound) {
		response.StatusCode = http.StatusTemporaryRedirect // Or it would be followed by a GET, without the body.
	}
	return response, err
}

// get returns a successful response, whose body fails if the server stays silent for too long.
func (c *client) get(life, call context.Context, target *url.URL, body string) (response *http.Response, err error) {
	ctx, cancel := context.WithCancel(life)
	defer context.AfterFunc(call, cancel)()
	silences, refusals := 0, 0
	err = retry.Do(ctx, cmp.Or(c.options.HTTPRetries, defaultRetries), func() error {
		if err := c.awaitQuota(ctx, target); err != nil {
			return err
		}
		if err := c.authorize(ctx); err != nil {
			return err
		}
		response, err = c.attempt(ctx, target, body) //nolint:bodyclose // It is closed below, or by the caller.
		if err == nil && response.StatusCode/100 == 2 {
			return nil
		}
		if err == nil {
			defer response.Body.Close()
			refusals++
			return c.explain(response, refusals)
		}
		if errors.As(err, new(silence)) {
			silences++
		}
		if silences < 2 && ctx.Err() == nil && c.mayRepeat(err) {
			return retry.Again(err, 0)
		}
		return err
	})
	if err != nil {
		cancel()
		return nil, fmt.Errorf("%s %s: %w", c.method, redact.Location(target.String()), cmp.Or(life.Err(), call.Err(), err))
	}
	response.Body.(*watchedBody).done = cancel
	if c.login != nil {
		c.login.renewed = false
	}
	wait := pauseAsked(response)
	if wait <= longestWait {
		c.notBefore = time.Now().Add(wait)
	}
	return response, nil
}

func (c *client) awaitQuota(ctx context.Context, target *url.URL) error {
	wait := time.Until(c.notBefore)
	if wait <= 0 {
		return nil
	}
	c.notePause(target, wait)
	return retry.Pause(ctx, 1, wait)
}

func (c *client) notePause(target *url.URL, wait time.Duration) {
	if wait >= 5*time.Second {
		c.options.Notef("%s asks for a pause of %s", target.Host, wait.Round(time.Second))
	}
}

func (c *client) attempt(ctx context.Context, target *url.URL, body string) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	watch := time.AfterFunc(c.options.HTTPTimeout, func() { cancel(silence(c.options.HTTPTimeout)) })
	defer watch.Stop()
	request, err := http.NewRequestWithContext(ctx, c.method, target.String(), strings.NewReader(body))
	if err != nil {
		cancel(nil)
		return nil, refusal{errors.New("the URL is not valid")}
	}
	request.Header.Set("User-Agent", "graphferry")
	request.Header.Set("Accept-Encoding", "gzip") // Asked for by name, it is left for us to unpack, under the limit.
	if json.Valid([]byte(body)) {
		request.Header.Set("Content-Type", "application/json")
	} else if body != "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	response, err := (&http.Client{Transport: c, CheckRedirect: limitRedirects}).Do(request)
	if err != nil {
		wrapper, ok := errors.AsType[*url.Error](err)
		if ok {
			err = wrapper.Err // The wrapper quotes the URL with its secrets.
		}
		if errors.As(err, new(*tls.CertificateVerificationError)) {
			err = fmt.Errorf("%w; --ca-cert names a private CA to trust", err)
		}
		err = cmp.Or(context.Cause(ctx), err)
		cancel(nil)
		return nil, err
	}
	response.Body = &watchedBody{response.Body, ctx, watch, c.options.HTTPTimeout, func() { cancel(nil) }}
	return response, nil
}

func limitRedirects(_ *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return refusal{fmt.Errorf("more than %d redirects in a row, which is the limit", maxRedirects)}
	}
	return nil
}

// mayRepeat reports whether a request that got no answer is worth, and safe for, another try.
func (c *client) mayRepeat(err error) bool {
	dns, ok := errors.AsType[*net.DNSError](err)
	if ok {
		return !dns.IsNotFound
	}
	network, ok := errors.AsType[*net.OpError](err)
	if ok && network.Op == "dial" {
		return true
	}
	lost := ok && network.Op != "remote error" || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	return c.method == http.MethodGet && (lost || errors.As(err, new(silence)))
}

// statusError is an answer that is no success.
type statusError struct {
	code    int
	message string
}

func (e statusError) Error() string { return e.message }

// explain returns the error for a response, marked if another try may do better. refusals counts it and those before.
func (c *client) explain(response *http.Response, refusals int) error {
	start, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
	code, wait, home := response.StatusCode, pauseAsked(response), c.isHome(response.Request.URL)
	failure := statusError{code, "the server answered " + response.Status + c.excerpt(string(start))}
	if code == http.StatusTooManyRequests && wait == 0 {
		wait = blindPause(refusals)
	}
	switch {
	case wait > longestWait:
		failure.message += fmt.Sprintf("; it asks for a pause of %s, so try again then", wait.Round(time.Second))
	case code == http.StatusTooManyRequests, code == http.StatusServiceUnavailable, code == http.StatusRequestTimeout,
		code == http.StatusForbidden && wait > 0,
		c.method == http.MethodGet && (code == 500 || code == 502 || code == 504):
		c.notePause(response.Request.URL, wait)
		return retry.Again(failure, wait)
	case code != http.StatusUnauthorized && code != http.StatusForbidden:
	case !home:
		failure.message += "; the request had moved to " + response.Request.URL.Host + ", and credentials never follow to another host"
	case c.login == nil:
		failure.message += "; check the credentials, which --header 'Authorization: …' can send"
	case code == http.StatusUnauthorized && !c.login.renewed: // A token may end before the time that it was given for.
		c.login.token, c.login.renewed = nil, true
		return retry.Again(failure, 0)
	default:
		failure.message += "; check the OAuth2 client's rights, and any scope or audience in --oauth-param"
	}
	return failure
}

// excerpt quotes the start of an error's body, without any secret that the server may have echoed.
func (c *client) excerpt(body string) string {
	password, _ := c.home.User.Password()
	secrets := []string{cmp.Or(password, c.home.User.Username())}
	if c.login != nil {
		secrets = append(secrets, c.login.config.ClientSecret, url.QueryEscape(c.login.config.ClientSecret))
	}
	for _, values := range c.headers {
		secrets = append(secrets, strings.Fields(strings.Join(values, " "))...)
	}
	for name, values := range c.home.Query() {
		probe := "?" + name + "=x"
		if redact.Location(probe) != probe {
			secrets = append(secrets, values[0], url.QueryEscape(values[0]))
		}
	}
	for _, secret := range secrets {
		if secret != "" {
			body = strings.ReplaceAll(body, secret, "***")
		}
	}
	body = strings.Join(strings.Fields(body), " ")
	if body == "" || body[0] == '<' || body[0] == 0x1f { // A web page or compressed bytes would not help.
		return ""
	}
	return fmt.Sprintf(": %.200q", body)
}

// silence is the error of a server that sent nothing for this long.
type silence time.Duration

func (s silence) Error() string {
	return fmt.Sprintf("the server sent nothing for %s; --http-timeout allows it more time", time.Duration(s))
}

// watchedBody times each Read, so that the time that a slow consumer takes between reads does not count.
type watchedBody struct {
	body    io.ReadCloser
	ctx     context.Context
	watch   *time.Timer
	timeout time.Duration
	done    func()
}

func (b *watchedBody) Read(data []byte) (int, error) {
	b.watch.Reset(b.timeout)
	n, err := b.body.Read(data)
	b.watch.Stop()
	if err != nil && err != io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		err = cmp.Or(context.Cause(b.ctx), err)
	}
	return n, err
}

func (b *watchedBody) Close() error {
	b.done()
	return b.body.Close()
}
