package bolt

import (
	"context"
	"crypto/tls"
	"os"
	"strings"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/auth"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
)

func (c Config) usesToken() bool { return c.Token != "" || c.TokenFile != "" }

// login returns the credentials for the driver.
func (c Config) login() (auth.TokenManager, error) {
	switch {
	case c.Token != "" && c.TokenFile != "":
		return nil, graph.Usagef("give either NEO4J_TOKEN or a token file, not both")
	case c.usesToken() && c.Password != "":
		return nil, graph.Usagef("give either NEO4J_PASSWORD or a bearer token, not both")
	case c.TokenFile != "":
		_, _, err := c.readToken(context.Background())
		return auth.BearerTokenManager(c.readToken), err
	case c.Token != "":
		return neo4j.BearerAuth(strings.TrimSpace(c.Token)), nil
	case c.Password != "":
		return neo4j.BasicAuth(c.User, c.Password, ""), nil
	}
	return neo4j.NoAuth(), nil
}

// readToken gives no time of expiry, so the driver asks again when the server has refused the token.
func (c Config) readToken(context.Context) (neo4j.AuthToken, *time.Time, error) {
	content, err := os.ReadFile(c.TokenFile)
	if err == nil { // PowerShell writes UTF-16.
		content, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	}
	if err != nil {
		return neo4j.AuthToken{}, nil, graph.Usagef("can't read the token file: %w", err)
	}
	token := strings.TrimSpace(string(content))
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return neo4j.AuthToken{}, nil, graph.Usagef("the token file %s must hold just the token, as one line of ASCII", c.TokenFile)
	}
	return neo4j.BearerAuth(token), nil, nil
}

// tlsSettings say whom to trust, and which certificate to show.
func (c Config) tlsSettings() (*tls.Config, error) {
	scheme, _, _ := strings.Cut(c.URI, "://")
	switch {
	case c.CAFile != "" && !strings.HasSuffix(scheme, "+s"):
		return nil, graph.Usagef("a CA file needs an address that verifies TLS, bolt+s:// or neo4j+s://, not %s", c.URI)
	case c.CertFile != "" && !strings.Contains(scheme, "+s"):
		return nil, graph.Usagef("a client certificate needs an address with TLS, such as bolt+s:// or neo4j+s://, not %s", c.URI)
	case c.CertFile == "" && c.KeyFile != "":
		return nil, graph.Usagef("a key file needs its certificate: give --cert-file too")
	}
	settings, err := trust.Only(c.CAFile)
	if err != nil || c.CertFile == "" {
		return settings, err
	}
	if _, err := c.readCertificate(nil); err != nil {
		return nil, err
	}
	settings.GetClientCertificate = c.readCertificate
	return settings, nil
}

func (c Config) readCertificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	keyFile := c.KeyFile
	if keyFile == "" {
		keyFile = c.CertFile
	}
	pair, err := tls.LoadX509KeyPair(c.CertFile, keyFile)
	if err != nil {
		return nil, graph.Usagef("can't use the client certificate %s with the key in %s: %w; both must be PEM, and the key have no passphrase",
			c.CertFile, keyFile, err)
	}
	return &pair, nil
}
