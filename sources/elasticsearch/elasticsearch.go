// Package elasticsearch reads every hit of an Elasticsearch or OpenSearch query as a row: its _source, and _id.
package elasticsearch

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

const (
	// sampleSize is the size of the first search, which checks the query and shows how large the hits are.
	sampleSize = 10
	// A page holds as many hits as fit into about pageBytes, up to largestPage.
	pageBytes   = 2 << 20
	largestPage = 5000
)

// Open reads the index, alias or pattern o.Table on the server at an elasticsearch:// or elasticsearch+https:// URL,
// or the same with opensearch. o.Query is the body of a search. All rows come from one snapshot.
//
// [graph.As] finds a [graph.Meter] and a [graph.Partial] on the reader.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if err := store.Only(o, "Elasticsearch", "query", "header", "http_timeout", "page_size", "max_depth", "max_record_size"); err != nil {
		return nil, err
	}
	if o.Table == "" {
		return nil, graph.Usagef("name the index with --table; a path in the URL is only the prefix of a proxy")
	}
	body, err := parseBody(o.Query)
	if err != nil {
		return nil, err
	}
	client, err := elastic.NewClient(location, elastic.Settings{Header: o.Header, CACert: o.CACert, Timeout: cmp.Or(o.HTTPTimeout, elastic.Patience)})
	if err != nil {
		return nil, err
	}
	r := &reader{search: search{client: client, index: o.Table, body: body, options: o, choosesSource: body["_source"] != nil}}
	r.options.Warn = (&store.Warnings{Hear: o.Warn}).Say
	if err := r.begin(ctx); err != nil {
		_ = r.Close()
		status := elastic.Status(err)
		if status == http.StatusBadRequest || status == http.StatusNotFound {
			err = &graph.UsageError{Err: err}
		}
		return nil, err
	}
	return shape.Apply(r, o)
}

// cursor gives the pages of a snapshot, which it keeps alive until it is closed.
type cursor interface {
	next(ctx context.Context) (page, error)
	close()
}

type reader struct {
	search
	// cursor is nil if the first search gave all the hits.
	cursor cursor
	hits   []hit
	err    error
	read   atomic.Int64
	total  int64
	ids    idWatch
	// partial says why the hits may not be all the documents.
	partial string
}

func (r *reader) begin(ctx context.Context) error {
	if err := r.client.Greet(ctx, r.index); err != nil {
		return err
	}
	if err := r.survey(ctx); err != nil {
		return err
	}
	if r.options.Since != nil {
		if err := r.narrow(ctx, *r.options.Since); err != nil {
			return err
		}
	}
	answer, headers, err := r.sample(ctx)
	if err != nil {
		return err
	}
	first, err := r.parse(answer)
	if err != nil {
		return err
	}
	if first.total > int64(len(first.hits)) {
		r.pageSize = r.options.PageSize
		if r.pageSize == 0 {
			r.pageSize = min(max(pageBytes*sampleSize/len(answer), 1), largestPage)
		}
		first, err = r.openCursor(ctx, headers.Get("X-Elastic-Product") != "")
		if err != nil {
			return err
		}
	}
	r.hits, r.total = first.hits, max(first.total, 0)
	if first.total < 0 {
		return fmt.Errorf("%s: the server's answer does not count the hits, so there is no telling whether all were read", r.index)
	}
	return nil
}

// sample runs the first search. It asks for vectors, unless the server does not know how: such a one gives them anyway.
func (r *reader) sample(ctx context.Context) ([]byte, http.Header, error) {
	run := func(request body) ([]byte, http.Header, error) {
		request = request.with(body{"size": sampleSize, "track_total_hits": true}).sorted("_doc")
		return r.post(ctx, elastic.Path(r.index, "_search")+"?allow_no_indices=false&"+noPartialResults, request, ifBusy)
	}
	hasVectors, err := r.hasVectors(ctx)
	if err != nil {
		return nil, nil, err
	}
	request := r.body.withVectors()
	if hasVectors && request != nil {
		answer, headers, err := run(request)
		if elastic.Status(err) != http.StatusBadRequest {
			r.body = request
			return answer, headers, err
		}
	}
	return run(r.body)
}

// openCursor prefers a point in time, whose pages can be asked for twice. OpenSearch has no cheap order that is
// unique within one, so it gets a scroll, and so does a server or user that may not open one. A point in time
// runs the search anew for each page, so a search that is not repeatable needs a scroll too.
func (r *reader) openCursor(ctx context.Context, isElastic bool) (page, error) {
	if isElastic && r.body.isRepeatable() {
		opened, err := openPointInTime(ctx, &r.search)
		if err == nil {
			r.cursor = opened
			return opened.next(ctx)
		}
		status := elastic.Status(err)
		if status < http.StatusBadRequest || status > http.StatusMethodNotAllowed {
			return page{}, err
		}
	}
	r.cursor = openScroll(&r.search)
	return r.cursor.next(ctx)
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	if len(r.hits) == 0 && r.err == nil {
		r.err = r.turnPage(ctx)
	}
	if r.err != nil {
		return graph.Row{}, r.err
	}
	next := r.hits[0]
	r.hits = r.hits[1:]
	next.Origin.Record = r.read.Add(1)
	r.err = r.watchID(next.Row)
	if r.err != nil {
		return graph.Row{}, r.err
	}
	if next.err != nil {
		return graph.Row{}, &graph.RowError{Row: next.Row, Err: next.err}
	}
	return next.Row, nil
}

func (r *reader) turnPage(ctx context.Context) error {
	if r.read.Load() == r.total || r.cursor == nil {
		return io.EOF
	}
	next, err := r.cursor.next(ctx)
	if err != nil {
		return err
	}
	given := r.read.Load() + int64(len(next.hits))
	if len(next.hits) == 0 || given > r.total {
		return fmt.Errorf("%s: the server gave %d hits, of %d that it counted", r.index, given, r.total)
	}
	r.hits = next.hits
	return nil
}

func (r *reader) Progress() (done, total int64) { return r.read.Load(), r.total }

func (r *reader) Close() error {
	if r.cursor != nil {
		r.cursor.close()
	}
	r.cursor, r.err = nil, fmt.Errorf("%s: the reader is closed", r.index)
	r.ids.close()
	r.client.Close()
	return nil
}
