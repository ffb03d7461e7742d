// Package elasticsearch writes rows to an Elasticsearch or OpenSearch index, a document each.
package elasticsearch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/pipeline"
)

// Options say where rows go.
type Options struct {
	// Table is the index. The server makes it if it does not exist.
	Table string
	// Key names the fields that make a document's _id. A row then replaces the document with that id, if there is one.
	// Without a key, rows are inserted: under their own _id if they have one.
	Key []string
	// Warn, if not nil, hears once each of values that had to take another form.
	Warn func(message string)
}

// Sink is a [pipeline.Sink] for rows.
type Sink struct {
	client   *elastic.Client
	index    string
	key      []string
	warnings store.Warnings
	// unseen says that documents were written, which searches may not find yet.
	unseen atomic.Bool
}

// Open connects to the server at an elasticsearch:// or elasticsearch+https:// URL, or the same with opensearch.
func Open(ctx context.Context, location string, o Options) (*Sink, error) {
	if o.Table == "" {
		return nil, graph.Usagef("name the index, with --to-table")
	}
	client, err := elastic.NewClient(location, elastic.Settings{Timeout: elastic.Patience})
	if err != nil {
		return nil, err
	}
	if err := client.Greet(ctx, o.Table); err != nil {
		client.Close()
		return nil, err
	}
	s := &Sink{client: client, index: o.Table, key: o.Key}
	s.warnings.Hear = o.Warn
	return s, nil
}

// Close makes what was written visible to searches, and ends the connections.
func (s *Sink) Close() error {
	defer s.client.Close()
	if s.unseen.Swap(false) {
		ctx, cancel := context.WithTimeout(context.Background(), 6*store.CloseTimeout)
		defer cancel()
		if _, _, err := s.client.Do(ctx, http.MethodPost, elastic.Path(s.index, "_refresh"), nil); err != nil {
			s.warnings.Say(fmt.Sprintf("the rows are stored, but searches find them only after the next refresh of %s: %v", s.index, err))
		}
	}
	return nil
}

// outcome is what the server did with one document.
type outcome struct {
	Status int
	Error  *elastic.Cause
	// FailureStore is "used" if a data stream refused the document, and kept it aside.
	FailureStore string `json:"failure_store"`
}

var errInFailureStore = errors.New("the data stream refused the document, and put it into its failure store, where the reason is")

// faultsOfTheIndex are no fault of a row, though the server reports them for each.
var faultsOfTheIndex = []string{
	"security_exception", "cluster_block_exception", "index_closed_exception", "index_not_found_exception", "invalid_index_name_exception",
}

// Write sends a batch in one bulk request. Among rows with one key, the last wins.
func (s *Sink) Write(ctx context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	failed := map[int]error{}
	var request []byte
	var rowOf []int
	var ids []string
	for i, row := range batch.Values {
		id, document, err := s.document(row)
		if err != nil {
			failed[i] = err
			continue
		}
		request = append(document.AppendJSON(s.appendAction(request, id)), '\n')
		rowOf, ids = append(rowOf, i), append(ids, id)
	}
	outcomes, err := s.bulk(ctx, request, len(rowOf))
	if err != nil {
		return pipeline.Result{}, err
	}
	replaced := map[string]bool{}
	for i, o := range slices.Backward(outcomes) {
		switch {
		case o.Error == nil && o.FailureStore == "used":
			failed[rowOf[i]] = errInFailureStore
		case o.Error == nil:
			s.unseen.Store(true)
			replaced[ids[i]] = len(s.key) > 0
		case o.Status == http.StatusTooManyRequests || o.Status == http.StatusServiceUnavailable:
			if !replaced[ids[i]] { // Otherwise another try would undo a later row.
				failed[rowOf[i]] = &pipeline.Fault{Cause: pipeline.Transient, Err: o.Error}
			}
		case slices.Contains(faultsOfTheIndex, o.Error.Type):
			return pipeline.Result{}, fmt.Errorf("%s: %w", s.index, o.Error)
		default:
			failed[rowOf[i]] = o.Error
		}
	}
	return pipeline.Result{Failed: failed}, nil
}

func (s *Sink) appendAction(dst []byte, id string) []byte {
	switch {
	case id == "":
		return append(dst, "{\"create\":{}}\n"...)
	case len(s.key) == 0:
		dst = append(dst, `{"create":{"_id":`...)
	default:
		dst = append(dst, `{"index":{"_id":`...)
	}
	return append(graph.AppendJSON(dst, id), "}}\n"...)
}

func (s *Sink) bulk(ctx context.Context, request []byte, count int) ([]outcome, error) {
	if count == 0 {
		return nil, nil
	}
	answer, _, err := s.client.Do(ctx, http.MethodPost, elastic.Path(s.index, "_bulk")+"?filter_path=items.*.status,items.*.error,items.*.failure_store", request)
	if err != nil {
		return nil, s.failure(err)
	}
	var parsed struct {
		Items []struct{ Create, Index outcome }
	}
	err = json.Unmarshal(answer, &parsed)
	if err != nil || len(parsed.Items) != count {
		return nil, fmt.Errorf("%s: the server's answer does not account for the %d documents sent: %.200q", s.index, count, answer)
	}
	outcomes := make([]outcome, count)
	for i, item := range parsed.Items {
		outcomes[i] = item.Create
		if len(s.key) > 0 {
			outcomes[i] = item.Index
		}
	}
	return outcomes, nil
}

// failure lets the pipeline repeat what does no harm twice: an upsert, or an insert that the server did not take.
func (s *Sink) failure(err error) error {
	err = fmt.Errorf("%s: %w", s.index, err)
	status := elastic.Status(err)
	switch {
	case status == http.StatusRequestEntityTooLarge:
		return &pipeline.Fault{Cause: pipeline.TooLarge, Err: err}
	case status == http.StatusTooManyRequests || elastic.Unsent(err) || elastic.Passing(err) && len(s.key) > 0:
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err, After: elastic.RetryAfter(err)}
	case elastic.Passing(err):
		return fmt.Errorf("%w\n%s", err, store.UnknownOutcome)
	}
	return err
}
