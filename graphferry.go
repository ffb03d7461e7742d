// Package graphferry does what the graphferry command does, in one call each: [Run], [Sync], [Import], [Export],
// [Diff], [Infer], [Iterate] and [Repeat]. The zero value of each option is the command's default, and runs get the
// command's names, so a program can resume what the command began, and the other way round.
//
// Wrong options are a *graph.UsageError, whose message names the command's flag. A bad row is a *graph.RowError.
// A program that reads local datetimes from Neo4j should set time.Local to UTC: package bolt says why.
//
// This package links every driver. A program that needs only some can use the packages that this one calls.
package graphferry

import (
	"cmp"
	"context"
	"os"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// configuredServer is the location that stands for Options.Neo4j.
const configuredServer = "neo4j"

// Options are what every call takes.
type Options struct {
	// Neo4j is the server that is written to, and that the location "neo4j" means. Its URI may be an @alias.
	// Empty fields come from the command's variables: NEO4J_URI, NEO4J_USERNAME, NEO4J_PASSWORD and so on.
	Neo4j bolt.Config
	// Connect, if not nil, is called in place of bolt.Connect.
	Connect func(ctx context.Context, config bolt.Config) (*bolt.DB, error)
	// Schemes are the program's own sources, which package sourcekit makes.
	Schemes all.Registry
	// Tally, if not nil, shows the call's progress, warnings and notes while it goes on. Give each call a new one.
	Tally *pipeline.Tally
}

// Result is the account of a call. It comes with an error too, and then tells what was done before the failure.
// Where bad rows are set aside, a call succeeds and counts them as Rejected.
type Result struct {
	pipeline.Summary
	// Actions are what a dry run would do.
	Actions []*neo4j.Action `json:"actions,omitempty"`
	// EstimatedBytes is about how large an export would be, if it was only estimated.
	EstimatedBytes int64 `json:"estimated_bytes,omitempty"`
}

// NewSession returns a session that opens sources and servers as the calls of this package do. The caller closes it.
func (o Options) NewSession() *all.Session {
	server := o.Neo4j
	server.URI = cmp.Or(server.URI, os.Getenv("NEO4J_URI"), bolt.DefaultURI)
	server.User = cmp.Or(server.User, os.Getenv("NEO4J_USERNAME"))
	if server.Password == "" && server.Token == "" && server.TokenFile == "" {
		server.Password, server.Token, server.TokenFile = os.Getenv("NEO4J_PASSWORD"), os.Getenv("NEO4J_TOKEN"), os.Getenv("NEO4J_TOKEN_FILE")
	}
	server.Database = cmp.Or(server.Database, os.Getenv("NEO4J_DATABASE"))
	server.CAFile = cmp.Or(server.CAFile, os.Getenv("NEO4J_CA_FILE"))
	server.CertFile = cmp.Or(server.CertFile, os.Getenv("NEO4J_CERT_FILE"))
	server.KeyFile = cmp.Or(server.KeyFile, os.Getenv("NEO4J_KEY_FILE"))
	return &all.Session{Neo4j: server, Connect: o.connect, Schemes: o.Schemes}
}

func (o Options) connect(ctx context.Context, config bolt.Config) (*bolt.DB, error) {
	uri, err := all.Resolve(config.URI)
	if err != nil {
		return nil, err
	}
	config.URI = uri
	if o.Connect != nil {
		return o.Connect(ctx, config)
	}
	return bolt.Connect(ctx, config)
}

// call holds what one call of this package has open, and its account.
type call struct {
	session *all.Session
	tally   *pipeline.Tally
}

func (o Options) begin() *call {
	return &call{session: o.NewSession(), tally: cmp.Or(o.Tally, pipeline.NewTally())}
}

// close has no error to give: what was written has been committed by then.
func (c *call) close() { _ = c.session.Close() }

func (c *call) result() Result { return Result{Summary: c.tally.Summary()} }

// reporting returns the options with their warnings and notes going to the call's tally.
func (c *call) reporting(options sources.Options) sources.Options {
	options.Warn = c.tally.Warn
	options.Note = c.tally.Note
	return options
}

// setting says whether an option is set. It goes by the command's flag, as all messages do.
type setting struct {
	flag string
	set  bool
}

// refuse fails if one of the options is set.
func refuse(what string, settings ...setting) error {
	for _, s := range settings {
		if s.set {
			return graph.Usagef("--%s does not apply to %s", s.flag, what)
		}
	}
	return nil
}
