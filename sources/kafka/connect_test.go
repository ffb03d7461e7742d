package kafka_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/kafka"
)

// readAll returns a topic's rows as JSON, and its bad ones as their errors.
func readAll(t *testing.T, location string, o sources.Options) ([]string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	reader, err := kafka.Open(ctx, location, o)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var rows []string
	for {
		row, err := reader.Next(ctx)
		switch {
		case errors.Is(err, io.EOF):
			return rows, nil
		case errors.As(err, new(*graph.RowError)):
			rows = append(rows, err.Error())
		case err != nil:
			return rows, err
		default:
			rows = append(rows, graph.Text(row.Values))
		}
	}
}

func TestLogins(t *testing.T) {
	t.Parallel()
	topic := kafkatest.New(t, 1)
	topic.Publish(`{"id":1}`)
	s := topic.Server
	ca := kafkatest.CAFile(s)
	certificate, key := kafkatest.ClientFiles(s)
	login := kafkatest.User + ":" + kafkatest.Password + "@"
	wrongLogin := kafkatest.User + ":not" + kafkatest.Password + "@"
	sasl, saslOverTLS, mutual := kafkatest.SASL.Address(s), kafkatest.SASLOverTLS.Address(s), kafkatest.MutualTLS.Address(s)
	for name, c := range map[string]struct{ location, ca, cure string }{
		"no login":              {location: s.Address()},
		"two brokers":           {location: s.Address() + "," + s.Address() + "/"},
		"PLAIN":                 {location: login + sasl + "?sasl=plain"},
		"SCRAM-SHA-256":         {location: login + sasl + "?sasl=SCRAM-SHA-256"},
		"PLAIN over TLS":        {location: login + saslOverTLS + "?sasl=plain&tls=true", ca: ca},
		"SCRAM-SHA-512 and TLS": {location: login + saslOverTLS + "?sasl=scram-sha-512&tls=true", ca: ca},
		"client certificate":    {location: mutual + "?tls=true&certfile=" + certificate + "&keyfile=" + key, ca: ca},
		"wrong PLAIN password":  {location: wrongLogin + sasl + "?sasl=plain", cure: "check the URL's user and password"},
		"wrong SCRAM password":  {location: wrongLogin + sasl + "?sasl=scram-sha-512", cure: "check the URL's user and password"},
		"login left out":        {location: sasl, cure: "sasl=scram-sha-512"},
		"login not wanted":      {location: login + s.Address() + "?sasl=plain", cure: "take the user and sasl out"},
		"TLS left out":          {location: login + saslOverTLS + "?sasl=plain", cure: "add tls=true"},
		"TLS not offered":       {location: s.Address() + "?tls=true", cure: "take tls=true out"},
		"unknown CA":            {location: login + saslOverTLS + "?sasl=plain&tls=true", cure: "--ca-cert"},
		"certificate left out":  {location: mutual + "?tls=true", ca: ca, cure: "certfile"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := sources.Options{Table: topic.Name}
			o.CACert = c.ca
			rows, err := readAll(t, "kafka://"+c.location, o)
			if c.cure == "" && (err != nil || len(rows) != 1) {
				t.Fatalf("got %v and %v, want one row", rows, err)
			}
			if c.cure != "" && (err == nil || !strings.Contains(err.Error(), c.cure) || strings.Contains(err.Error(), kafkatest.Password)) {
				t.Fatalf("got %v, want %q and no password", err, c.cure)
			}
		})
	}
}
