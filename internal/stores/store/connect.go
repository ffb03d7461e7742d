package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ConnectTimeout bounds the wait for a port that takes the connection and then says nothing.
const ConnectTimeout = 30 * time.Second

// CheckLogin is the cure for a login that a server refuses.
const CheckLogin = "check the URL's user and password"

// Server is what a client tried to reach, and how URLs of its kind are written.
type Server struct {
	// Product is a name such as PostgreSQL, and UsualPort its port.
	Product   string
	UsualPort int
	// Address and User are those that were tried, and TLS says that the client insisted on that.
	Address, User string
	TLS           bool
	// WithTLS, WithoutTLS and WithCA are orders, such as "add tls=true to the URL".
	WithTLS, WithoutTLS, WithCA string
}

// Failure returns the error for a failure to connect, with what was tried and what to check. cure is for a cause that
// only the driver's caller can tell, and is otherwise empty.
func (s Server) Failure(ctx context.Context, err error, cure string) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	tried := s.Product + " at " + s.Address
	if s.User != "" {
		tried += " as " + s.User
	}
	if cure == "" {
		cure = s.cure(err)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer came (%w)", err)
	}
	return fmt.Errorf("can't connect to %s: %w; %s", tried, NotEOF(err), cure)
}

// cure goes by an error's text, because most drivers keep no more of the cause.
func (s Server) cure(err error) string {
	says := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(err.Error(), part) })
	}
	port := fmt.Sprintf("check that this is the port of %s (usually %d)", s.Product, s.UsualPort)
	switch {
	case says("x509:"):
		return "if a private CA signed the server's certificate, " + s.WithCA + "; and use a host name that the certificate lists"
	case says("dial tcp", "dial unix", "lookup ", "resolve"):
		return fmt.Sprintf("check that the server runs, and that the URL has its host and port (usually %d)", s.UsualPort)
	case s.TLS:
		return port + " and that it has TLS switched on; if it has not, " + s.WithoutTLS
	}
	return port + "; if the server needs TLS, " + s.WithTLS
}
