package bolt

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
)

// ErrLogin is in the error of a [Connect] whose user, password or token the server refused.
var ErrLogin = errors.New("login refused")

const checkAddress = "check that the server runs, and that --uri or NEO4J_URI has its host and Bolt port (usually 7687)"

// explain adds to a failure to connect what was tried and what to check.
func explain(c Config, err error) error {
	code := boltfault.Code(err)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("can't connect to Neo4j at %s: no answer came (%w); %s", c.URI, err, checkAddress)
	case code == "Neo.ClientError.Security.Forbidden":
		return fmt.Errorf("the login at %s was accepted, but lacks a privilege: have an administrator run GRANT ACCESS ON DATABASE name TO role (%w)", c.URI, err)
	case strings.HasPrefix(code, "Neo.ClientError.Security.") && c.usesToken():
		return fmt.Errorf("%w: Neo4j at %s did not accept the bearer token: check that it has not expired, and that the server has single sign-on (%w)", ErrLogin, c.URI, err)
	case code == "Neo.ClientError.Security.Unauthorized" && c.Password == "":
		return fmt.Errorf("%w: Neo4j at %s wants a password: set NEO4J_PASSWORD, or use --env-file", ErrLogin, c.URI)
	case code == "Neo.ClientError.Security.CredentialsExpired":
		return fmt.Errorf("%w: Neo4j at %s wants user %s to choose a new password: log in once with cypher-shell or the browser", ErrLogin, c.URI, c.User)
	case strings.HasPrefix(code, "Neo.ClientError.Security."):
		return fmt.Errorf("%w: Neo4j at %s did not accept user %s: check NEO4J_USERNAME and NEO4J_PASSWORD (%w)", ErrLogin, c.URI, c.User, err)
	case code == "Neo.ClientError.Database.DatabaseNotFound":
		return fmt.Errorf("the server at %s has no database %q: check --database or NEO4J_DATABASE (%w)", c.URI, c.Database, err)
	case code != "":
		return fmt.Errorf("can't use Neo4j at %s: %w; check --database or NEO4J_DATABASE, and that SHOW DATABASES lists it as online", c.URI, err)
	}
	return fmt.Errorf("can't connect to Neo4j at %s: %w; %s", c.URI, err, advice(c, err))
}

// advice goes by an error's text, because the driver keeps no more of most causes.
func advice(c Config, err error) string {
	text := strings.ToLower(err.Error())
	says := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(text, part) })
	}
	scheme, _, _ := strings.Cut(c.URI, "://")
	switch {
	case says("x509:"):
		return "name the authority that signed the server's certificate with --ca-file, and use a host name that the certificate lists"
	case says("certificate required", "bad certificate", "unknown certificate"):
		return "the server wants a client certificate that it trusts: check --cert-file and --key-file"
	case says("dial tcp") && strings.HasPrefix(scheme, "neo4j") && !says("routing table"):
		return "the server answered, but the address that it advertises did not: use bolt" + strings.TrimPrefix(scheme, "neo4j") + ":// to go without routing"
	case says("dial tcp", "responded http", "unsupported version"):
		return checkAddress
	case strings.Contains(scheme, "+s"):
		return "check that this is the Bolt port (usually 7687) and that the server has TLS switched on; if it has not, leave the +s out of the address; " +
			"if it wants a client certificate, check --cert-file"
	}
	return "check that this is the Bolt port (usually 7687), and use bolt+s:// or neo4j+s:// if the server needs TLS, as Aura does"
}
