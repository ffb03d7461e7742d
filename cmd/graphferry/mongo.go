package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/internal/stores/mongoverb"
)

func (a *app) mongoCommand() *cobra.Command {
	var r mongoverb.Request
	var documents []string
	mongoVerb := func(name, short, flags string, run func(context.Context) error) *cobra.Command {
		command := verb(name, short, "mongo "+name+" mongodb://localhost/shop --table orders "+flags, &r.Location, run)
		command.Flags().StringVar(&r.Table, "table", "", "the collection")
		command.Flags().StringVar(&r.CACert, "ca-cert", "", "a PEM file with the certificate of a private CA to trust")
		return command
	}
	printFound := func(ctx context.Context) error {
		found, err := r.Find(ctx, os.Stdout)
		if err == nil && found == 0 {
			a.log.note("no document matches")
		}
		return err
	}

	find := mongoVerb("find", "Print the documents that match, in Extended JSON", `--query '{"total": {"$gt": 100}}'`, printFound)
	first := mongoVerb("first", "Print the first document that matches", `--sort '{"placed": -1}'`, func(ctx context.Context) error {
		r.Limit = 1
		return printFound(ctx)
	})
	count := mongoVerb("count", "Print the number of documents that match", `--query '{"open": true}'`, func(ctx context.Context) error {
		n, err := r.Count(ctx)
		return a.printCount(n, map[string]int64{"count": n}, err)
	})
	insert := mongoVerb("insert", "Insert documents, and print their number", `--document '{"total": 12}'`, func(ctx context.Context) error {
		return withText(ctx, strings.Join(documents, "\n"), func(in io.Reader) error {
			n, err := r.Insert(ctx, in)
			return a.printCount(n, map[string]int64{"inserted": n}, err)
		})
	})
	update := mongoVerb("update", "Update all documents that match, and print how many changed", `--query '{"total": 0}' --update '{"$set": {"open": false}}'`, func(ctx context.Context) error {
		updated, err := r.Modify(ctx)
		return a.printCount(updated.Modified+updated.Upserted, updated, err)
	})
	remove := mongoVerb("delete", "Delete all documents that match, and print their number", `--query '{"open": false}'`, func(ctx context.Context) error {
		n, err := r.Delete(ctx)
		return a.printCount(n, map[string]int64{"deleted": n}, err)
	})

	for _, command := range []*cobra.Command{find, first} {
		flags := command.Flags()
		flags.StringVar(&r.Query, "query", "", "a filter or a pipeline, in Extended JSON")
		flags.StringVar(&r.Projection, "projection", "", "the fields to print, in Extended JSON")
		flags.StringVar(&r.Sort, "sort", "", "the order, in Extended JSON; _id settles ties")
		flags.Int64Var(&r.Skip, "skip", 0, "leave out this many documents at the start")
		flags.BoolVar(&r.Canonical, "canonical", false, "print canonical Extended JSON, which keeps the width of every number")
	}
	find.Flags().Int64Var(&r.Limit, "limit", 0, "stop after this many documents")
	for _, command := range []*cobra.Command{count, update, remove} {
		command.Flags().StringVar(&r.Query, "query", "", "a filter, in Extended JSON")
	}
	for _, command := range []*cobra.Command{update, remove} {
		command.Flags().BoolVar(&r.All, "all", false, "allow it to have no filter, and so reach every document")
	}
	insert.Flags().StringArrayVar(&documents, "document", []string{"-"}, "a document or an array of them, in Extended JSON, or - for standard input; may be repeated")
	update.Flags().StringVar(&r.Update, "update", "", "update operators or a pipeline, in Extended JSON")
	update.Flags().BoolVar(&r.Upsert, "upsert", false, "insert a document if none matches")
	return verbGroup("mongo", "Find, count, insert, update or delete MongoDB documents", find, first, count, insert, update, remove)
}

// printCount prints a bare number, or the summary under --json, unless there is an error.
func (a *app) printCount(n int64, summary any, err error) error {
	if err != nil {
		return err
	}
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(summary)
	}
	_, err = fmt.Println(n)
	return err
}
