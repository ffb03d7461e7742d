// Package esverb sends single requests to Elasticsearch or OpenSearch, and prints the answers as they come.
package esverb

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/elastic"
)

// Request holds what any of the verbs takes.
type Request struct {
	Location string
	elastic.Settings
	Table, ID string
	// Method and Path are for the verb raw.
	Method, Path string
	// Params are the URL's, each as name=value.
	Params []string
	Body   []byte
}

// route returns a verb's method and path. No path has a type in it, which Elasticsearch 8 would refuse.
func (r Request) route(verb string) (method, path string, err error) {
	index := ""
	if r.Table != "" {
		index = elastic.Path(r.Table)
	}
	switch {
	case verb == "raw" && r.Path == "":
		return "", "", graph.Usagef("give the request's --path, such as /_cluster/health")
	case verb == "raw":
		method = http.MethodGet
		if len(r.Body) > 0 {
			method = http.MethodPost
		}
		return cmp.Or(strings.ToUpper(r.Method), method), "/" + strings.TrimPrefix(r.Path, "/"), nil
	case verb == "stats":
		return http.MethodGet, index + "/_stats", nil
	case verb == "query":
		return http.MethodPost, index + "/_search", nil
	case r.Table == "":
		return "", "", graph.Usagef("name the index, with --table")
	case (verb == "post" || verb == "put") && len(r.Body) == 0:
		return "", "", graph.Usagef("give the document, with --body")
	case verb == "post":
		return http.MethodPost, index + "/_doc", nil
	case r.ID == "":
		return "", "", graph.Usagef("name the document, with --id")
	}
	return strings.ToUpper(verb), index + elastic.Path("_doc", r.ID), nil
}

// Send sends the request of a verb: stats, get, query, post, put, delete or raw. It prints the answer even if that is
// a failure.
func (r Request) Send(ctx context.Context, verb string, out io.Writer) error {
	method, path, err := r.route(verb)
	if err != nil {
		return err
	}
	params := url.Values{}
	if verb == "query" {
		params.Set("allow_partial_search_results", "false")
	}
	for _, param := range r.Params {
		name, value, _ := strings.Cut(param, "=")
		params.Set(name, value)
	}
	if len(params) > 0 && strings.Contains(path, "?") {
		path += "&" + params.Encode()
	} else if len(params) > 0 {
		path += "?" + params.Encode()
	}
	client, err := elastic.NewClient(r.Location, r.Settings)
	if err != nil {
		return err
	}
	defer client.Close()
	response, err := client.Send(ctx, method, path, r.Body)
	failure, ok := errors.AsType[*elastic.StatusError](err)
	if ok {
		return errors.Join(err, show(out, bytes.NewReader(failure.Body)))
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	return show(out, response.Body)
}

// show copies an answer, and ends its last line.
func show(out io.Writer, answer io.Reader) error {
	end := lastByte('\n')
	_, err := io.Copy(io.MultiWriter(out, &end), answer)
	if err == nil && end != '\n' {
		_, err = io.WriteString(out, "\n")
	}
	return err
}

type lastByte byte

func (b *lastByte) Write(data []byte) (int, error) {
	if len(data) > 0 {
		*b = lastByte(data[len(data)-1])
	}
	return len(data), nil
}
