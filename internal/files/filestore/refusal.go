package filestore

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Refusal is a server's answer that a request failed. It holds no secret.
type Refusal struct {
	Status        int
	Code, Message string
	// NoBucket says that the bucket itself is missing.
	NoBucket bool
	// BadLogin says that the login is not valid, as opposed to lacking a right.
	BadLogin bool
	// Passing says that the same request may well succeed later, even if the status does not say so.
	Passing bool
	// Wait is the pause that the server asks for.
	Wait time.Duration
}

func (r *Refusal) Error() string {
	text := strings.TrimSpace(fmt.Sprint(r.Status, " ", r.Code))
	if r.Message == "" {
		return text
	}
	return fmt.Sprintf("%s: %.300s", text, strings.Join(strings.Fields(r.Message), " "))
}

func (r *Refusal) throttles() bool {
	return r.Status == http.StatusTooManyRequests || r.Status == http.StatusServiceUnavailable
}

func (r *Refusal) mayPass() bool {
	return r.Passing || r.throttles() || r.Status == http.StatusRequestTimeout ||
		r.Status >= http.StatusInternalServerError && r.Status != http.StatusNotImplemented
}

func (r *Refusal) denies() bool {
	return r.BadLogin || r.Status == http.StatusUnauthorized || r.Status == http.StatusForbidden
}

// isMissing reports whether an error says that an object is not in its bucket.
func isMissing(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && refusal.Status == http.StatusNotFound && !refusal.NoBucket && !refusal.BadLogin
}

// lacksRight reports whether an error says that a valid login may not do something.
func lacksRight(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && refusal.Status == http.StatusForbidden && !refusal.BadLogin
}

// RefusesName reports whether an error may be due to the name that was asked for, and not to the bucket or the login.
func RefusesName(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && !refusal.BadLogin && (refusal.Status == http.StatusBadRequest || refusal.Status == http.StatusForbidden)
}

func failsCondition(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && refusal.Status == http.StatusPreconditionFailed
}

// explain adds the cause and the cure to a client's error.
func (b *bucket) explain(err error) error {
	refusal, refused := errors.AsType[*Refusal](err)
	switch {
	case !refused:
		return fmt.Errorf("the connection to %s failed: %w", b.client.Endpoint(), WithoutURL(err))
	case refusal.NoBucket:
		return fmt.Errorf("there is no bucket %s at %s (%w): check its name; the request used %s", b.name, b.client.Endpoint(), refusal, b.client.Login())
	case refusal.BadLogin:
		return fmt.Errorf("%s refused the login (%w): the request used %s", b.client.Endpoint(), refusal, b.client.Login())
	case refusal.denies():
		return fmt.Errorf("%s denied access (%w): check the login and its rights; the request used %s", b.client.Endpoint(), refusal, b.client.Login())
	case refusal.throttles():
		return fmt.Errorf("%s is still throttling after many tries (%w): run again later", b.client.Endpoint(), refusal)
	}
	return fmt.Errorf("%s answered %w", b.client.Endpoint(), refusal)
}

// WithoutURL takes the request's URL, which may hold a signature, out of an error.
func WithoutURL(err error) error {
	failure, ok := errors.AsType[*url.Error](err)
	if !ok {
		return err
	}
	return WithoutURL(failure.Err)
}
