package elasticsearch

import (
	"errors"
	"io"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
)

// Another parser's reading of an answer is the measure: no hit that it finds may be missing or changed.
func FuzzPage(f *testing.F) {
	f.Add([]byte(`{"pit_id": "p", "timed_out": false, "_shards": {"total": 1, "successful": 1}, "hits": {"total": {"value": 2}, "hits": [
		{"_index": "a", "_id": "1", "_source": {"n": 9007199254740993, "fields": 1}, "sort": [1], "fields": {"x": [1.0]}},
		{"_id": "2", "_source": {"_highlight": 1}, "highlight": {}}]}}`))
	f.Add([]byte(`{"_scroll_id": "s", "timed_out": true, "hits": {"total": 0, "hits": []}}`))
	f.Add([]byte(`{"hits": null}`))
	f.Add([]byte(`{"hits": {"hits": {"a": [1]}}}`))
	f.Fuzz(func(t *testing.T, answer []byte) {
		got, err := (&search{index: "books"}).parse(answer)
		if errors.Is(err, io.EOF) {
			t.Errorf("%v would pass for the end of the rows", err)
		}
		if err != nil {
			return
		}
		for _, h := range got.hits {
			valuetest.Check(t, h.Values)
		}
		var want struct {
			TimedOut bool `json:"timed_out"`
			Hits     struct {
				Hits []struct {
					ID string `json:"_id"`
				} `json:"hits"`
			} `json:"hits"`
		}
		if json.Unmarshal(answer, &want) != nil {
			return
		}
		if want.TimedOut || len(got.hits) != len(want.Hits.Hits) {
			t.Fatalf("got %d hits of %+v", len(got.hits), want)
		}
		for i, h := range want.Hits.Hits {
			if id := graph.Text(got.hits[i].Values["_id"]); id != h.ID {
				t.Errorf("hit %d has the id %q, want %q", i+1, id, h.ID)
			}
		}
	})
}
