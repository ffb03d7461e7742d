package location

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/sources"
)

const defaultSecretVariable = "OAUTH_CLIENT_SECRET"

// login gets tokens by OAuth2's grant of client credentials.
type login struct {
	config clientcredentials.Config
	token  *oauth2.Token
	// renewed says that the token replaces one that was refused, and has not been accepted yet.
	renewed bool
}

// newLogin returns nil if the options ask for none.
func newLogin(o sources.HTTP) (*login, error) {
	if o.OAuthTokenURL == "" && o.OAuthClientID == "" && o.OAuthSecretEnv == "" && len(o.OAuthParam) == 0 {
		return nil, nil
	}
	variable := cmp.Or(o.OAuthSecretEnv, defaultSecretVariable)
	switch {
	case !IsURL(o.OAuthTokenURL) || o.OAuthClientID == "":
		return nil, graph.Usagef("OAuth2 needs --oauth-token-url, which is an HTTP URL, and --oauth-client-id")
	case os.Getenv(variable) == "" && o.OAuthSecretEnv != "": // The value is not shown, since it may be the secret itself.
		return nil, graph.Usagef("--oauth-secret-env must be the name of an environment variable that holds the client's secret, and none of that name is set")
	case os.Getenv(variable) == "":
		return nil, graph.Usagef("put the OAuth2 client's secret into the environment variable %s, or name another with --oauth-secret-env", variable)
	}
	parameters := url.Values{}
	for i, parameter := range o.OAuthParam {
		name, value, ok := strings.Cut(parameter, "=")
		if !ok {
			return nil, graph.Usagef("--oauth-param number %d is not of the form name=value", i+1)
		}
		parameters.Add(name, value)
	}
	return &login{config: clientcredentials.Config{
		TokenURL: o.OAuthTokenURL, ClientID: o.OAuthClientID, ClientSecret: os.Getenv(variable), EndpointParams: parameters,
	}}, nil
}

// authorize gives the client's requests a token that has not expired.
func (c *client) authorize(ctx context.Context) error {
	if c.login == nil || c.login.token.Valid() {
		return nil
	}
	// A redirect could carry the secret to another host.
	direct := &http.Client{
		Transport: c.transport, Timeout: c.options.HTTPTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	token, err := c.login.config.Token(context.WithValue(ctx, oauth2.HTTPClient, direct))
	if err != nil {
		return c.loginError(err)
	}
	c.login.token = token
	c.headers.Set("Authorization", token.Type()+" "+token.AccessToken)
	return nil
}

func (c *client) loginError(err error) error {
	prefix := "no OAuth2 token from " + redact.Location(c.login.config.TokenURL)
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	if ok {
		code := answer.Response.StatusCode
		err = fmt.Errorf("%s: the server answered %s%s", prefix, answer.Response.Status, c.excerpt(string(answer.Body)))
		wait := pauseAsked(answer.Response)
		if wait <= longestWait && (code == http.StatusTooManyRequests || code >= http.StatusInternalServerError) {
			return retry.Again(err, wait)
		}
		return fmt.Errorf("%w; check --oauth-client-id, the secret, and any scope or audience in --oauth-param", err)
	}
	wrapper, ok := errors.AsType[*url.Error](err)
	if ok { // The wrapper quotes the URL with its secrets.
		err = fmt.Errorf("%s: %w", prefix, wrapper.Err)
		if c.mayRepeat(err) {
			return retry.Again(err, 0)
		}
		return err
	}
	return fmt.Errorf("%s: %w", prefix, err)
}
