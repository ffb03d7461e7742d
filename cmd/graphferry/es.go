package main

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/internal/stores/esverb"
)

func (*app) esCommand() *cobra.Command {
	var r esverb.Request
	var body string
	esVerb := func(name, short, example string) *cobra.Command {
		command := verb(name, short, "es "+name+" elasticsearch://localhost:9200 "+example, &r.Location, func(ctx context.Context) error {
			return withText(ctx, body, func(in io.Reader) (err error) {
				r.Body, err = io.ReadAll(in)
				if err != nil {
					return err
				}
				return r.Send(ctx, name, os.Stdout)
			})
		})
		flags := command.Flags()
		flags.StringArrayVar(&r.Params, "param", nil, "a parameter of the URL, as name=value; may be repeated")
		flags.StringArrayVar(&r.Header, "header", nil, "an HTTP header, as 'Name: value'; may be repeated")
		flags.StringVar(&r.CACert, "ca-cert", "", "a PEM file with the certificate of a private CA to trust")
		return command
	}
	stats := esVerb("stats", "Print the statistics of one index, or of all", "--table books")
	get := esVerb("get", "Print a document", "--table books --id 7")
	query := esVerb("query", "Print the answer to one search; read gives every hit", `--table books --query '{"query": {"match": {"title": "sea"}}}'`)
	post := esVerb("post", "Add a document under a new id", `--table books --body '{"title": "Tides"}'`)
	put := esVerb("put", "Add or replace the document with an id", `--table books --id 7 --body '{"title": "Tides"}' --param refresh=true`)
	remove := esVerb("delete", "Delete the document with an id", "--table books --id 7")
	raw := esVerb("raw", "Send any request", "--path /_cluster/health")

	for _, command := range []*cobra.Command{stats, get, query, post, put, remove} {
		command.Flags().StringVar(&r.Table, "table", "", "the index")
	}
	for _, command := range []*cobra.Command{get, put, remove} {
		command.Flags().StringVar(&r.ID, "id", "", "the document's id")
	}
	for _, command := range []*cobra.Command{post, put, raw} {
		command.Flags().StringVar(&body, "body", "", "the request's JSON, or - for standard input")
	}
	query.Flags().StringVar(&body, "query", "", "the body of the search, or - for standard input")
	raw.Flags().StringVar(&r.Path, "path", "", "the request's path, as it is sent")
	raw.Flags().StringVar(&r.Method, "method", "", "the HTTP method; GET by default, or POST with a body")
	return verbGroup("es", "Send one request to Elasticsearch or OpenSearch, and print its answer", stats, get, query, post, put, remove, raw)
}
