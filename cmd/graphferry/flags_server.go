package main

import (
	"context"
	"os"
	"sync"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/envfile"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources/all"
)

// serverFlags name the Neo4j server. A flag wins over the env file, and that over the environment.
type serverFlags struct {
	uri, user, database, caFile, envFile string
	tokenFile, certFile, keyFile         string

	// typed holds the passwords that were typed at a prompt, by URI.
	typed sync.Map
	// display makes way for that prompt.
	display display
}

func (f *serverFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.uri, "uri", "", "the Neo4j server (or NEO4J_URI; default "+bolt.DefaultURI+")")
	flags.StringVar(&f.user, "user", "", "the Neo4j user (or NEO4J_USERNAME); the password comes from NEO4J_PASSWORD")
	flags.StringVar(&f.database, "database", "", "the Neo4j database (or NEO4J_DATABASE)")
	flags.StringVar(&f.caFile, "ca-file", "", "PEM certificates to trust for Neo4j's TLS (or NEO4J_CA_FILE)")
	flags.StringVar(&f.tokenFile, "token-file", "", "a file with a bearer token for Neo4j, in place of a password (or NEO4J_TOKEN_FILE)")
	flags.StringVar(&f.certFile, "cert-file", "", "a PEM client certificate for Neo4j's TLS (or NEO4J_CERT_FILE)")
	flags.StringVar(&f.keyFile, "key-file", "", "the PEM key of that certificate, unless its file holds it too (or NEO4J_KEY_FILE)")
	flags.StringVar(&f.envFile, "env-file", "", "a file of NAME=value lines, such as Aura's credentials file")
}

// loadEnvFile adds the env file's variables to the environment, where jobs and aliases see them too.
func (f *serverFlags) loadEnvFile(note func(string)) error {
	if f.envFile == "" {
		return nil
	}
	variables, err := envfile.Read(f.envFile, note)
	if err != nil {
		return graph.Usagef("--env-file: %w", err)
	}
	for name, value := range variables {
		if err := os.Setenv(name, value); err != nil {
			return graph.Usagef("--env-file: %s must hold lines of the form NAME=value", f.envFile)
		}
	}
	return nil
}

// options returns what every call of the library takes.
func (a *app) options(tally *pipeline.Tally) graphferry.Options {
	f := &a.server
	server := bolt.Config{
		URI: f.uri, User: f.user, Database: f.database,
		CAFile: f.caFile, TokenFile: f.tokenFile, CertFile: f.certFile, KeyFile: f.keyFile,
	}
	return graphferry.Options{Neo4j: server, Connect: f.connect, Tally: tally}
}

// newSession returns a session for opening locations, in which "neo4j" is the configured server. The caller closes it.
func (a *app) newSession() *all.Session { return a.options(nil).NewSession() }

// withDatabase calls work with a session and the configured server, and closes both afterwards.
func (a *app) withDatabase(ctx context.Context, work func(*all.Session, *bolt.DB) error) error {
	session := a.newSession()
	defer session.Close()
	db, err := session.Database(ctx, "neo4j")
	if err != nil {
		return err
	}
	return work(session, db)
}
