package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// registry is a schema registry with Confluent's API.
type registry struct {
	client *sr.Client
	server store.Server
}

// newRegistry returns nil if a location's parameters name none.
func newRegistry(query url.Values, caCert string) (*registry, error) {
	hasLogin := query.Has("registry_user") || query.Has("registry_password")
	if !query.Has("registry") && !hasLogin {
		return nil, nil
	}
	u, err := url.Parse(query.Get("registry"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil {
		return nil, graph.Usagef("the Kafka URL's registry must be such as https://host:8081, with its login in registry_user and registry_password")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	transport.TLSClientConfig, err = trust.Also(caCert)
	if err != nil {
		return nil, err
	}
	options := []sr.ClientOpt{
		sr.URLs(u.String()), sr.UserAgent("graphferry"), sr.HTTPClient(&http.Client{Transport: transport, Timeout: store.ConnectTimeout}),
	}
	if hasLogin {
		options = append(options, sr.BasicAuth(query.Get("registry_user"), query.Get("registry_password")))
	}
	client, err := sr.NewClient(options...)
	if err != nil {
		return nil, err
	}
	return &registry{client: client, server: store.Server{
		Product: "the schema registry", UsualPort: 8081, Address: u.Host, User: query.Get("registry_user"), TLS: u.Scheme == "https",
		WithTLS: "write registry=https://", WithoutTLS: "write registry=http://", WithCA: "name it with --ca-cert",
	}}, nil
}

// schemaName is how a message names its schema: by a number or by a GUID.
type schemaName struct {
	id   int
	guid string
}

func (n schemaName) String() string {
	if n.guid != "" {
		return n.guid
	}
	return strconv.Itoa(n.id)
}

// fetch returns a schema, after all those that it refers to, each before its first use.
func (r *registry) fetch(ctx context.Context, name schemaName, warn func(string)) ([]sr.Schema, error) {
	schema, err := r.ask(ctx, warn, func() (sr.Schema, error) {
		if name.guid == "" {
			return r.client.SchemaByID(ctx, name.id)
		}
		found, err := r.client.SchemaByGUID(ctx, name.guid)
		return found.Schema, err
	})
	if err != nil {
		return nil, err
	}
	var schemas []sr.Schema
	seen := map[sr.SchemaReference]bool{}
	var add func(sr.Schema) error
	add = func(schema sr.Schema) error {
		for _, reference := range schema.References {
			if seen[reference] || schema.Type != sr.TypeAvro {
				continue
			}
			seen[reference] = true
			referred, err := r.ask(ctx, warn, func() (sr.Schema, error) {
				found, err := r.client.SchemaByVersion(sr.WithParams(ctx, sr.ShowDeleted), reference.Subject, reference.Version)
				return found.Schema, err
			})
			if err != nil {
				return err
			}
			if err := add(referred); err != nil {
				return err
			}
		}
		schemas = append(schemas, schema)
		return nil
	}
	err = add(schema)
	return schemas, err
}

// ask outlasts a short outage. Only the registry's own word that it has no such schema is a fault of the message:
// any other 404 comes from a wrong address.
func (r *registry) ask(ctx context.Context, warn func(string), request func() (sr.Schema, error)) (sr.Schema, error) {
	var schema sr.Schema
	err := retry.Do(ctx, retry.Default, func() error {
		var err error
		schema, err = request()
		refusal, isRefusal := errors.AsType[*sr.ResponseError](err)
		switch {
		case err == nil:
			return nil
		case !isRefusal && isMisaddressed(err):
			return r.server.Failure(ctx, err, "")
		case !isRefusal || refusal.StatusCode >= http.StatusInternalServerError || refusal.StatusCode == http.StatusTooManyRequests:
			warn("the schema registry at " + r.server.Address + " does not answer; trying again")
			return retry.Again(r.server.Failure(ctx, err, ""), 0)
		case refusal.ErrorCode/100 == http.StatusNotFound:
			return badMessagef("the schema registry at %s does not have it", r.server.Address)
		case refusal.StatusCode == http.StatusUnauthorized || refusal.StatusCode == http.StatusForbidden:
			return r.server.Failure(ctx, statusError(refusal), "check registry_user and registry_password in the Kafka URL")
		}
		return r.server.Failure(ctx, statusError(refusal), "check that the Kafka URL's registry is the address of a schema registry")
	})
	return schema, err
}

func statusError(refusal *sr.ResponseError) error {
	return fmt.Errorf("it answered %d %s", refusal.StatusCode, http.StatusText(refusal.StatusCode))
}

// isMisaddressed is true of failures that no wait can cure.
func isMisaddressed(err error) bool {
	return errors.As(err, new(*tls.CertificateVerificationError)) || errors.Is(err, http.ErrSchemeMismatch)
}
