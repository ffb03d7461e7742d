package elasticsearch

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// lifetime is how long the server keeps a snapshot that nobody asks for. It is renewed four times as often.
var lifetime = 10 * time.Minute

func keepAlive() string { return fmt.Sprintf("%dms", lifetime.Milliseconds()) }

// free ends a snapshot. A server that can't be told ends it after its lifetime.
func (s *search) free(path, field, id string) {
	ctx, cancel := context.WithTimeout(context.Background(), store.CloseTimeout)
	defer cancel()
	_, _, _ = s.client.Do(ctx, http.MethodDelete, path, graph.AppendJSON(nil, map[string]any{field: id}))
}

// pointInTime pages with search_after.
type pointInTime struct {
	*search
	stopRenewing func()
	after        any

	mu sync.Mutex
	id string
}

func openPointInTime(ctx context.Context, s *search) (*pointInTime, error) {
	answer, _, err := s.post(ctx, elastic.Path(s.index, "_pit")+"?keep_alive="+keepAlive(), nil, ifPassing)
	if err != nil {
		return nil, err
	}
	var opened struct{ ID string }
	if err := json.Unmarshal(answer, &opened); err != nil {
		return nil, fmt.Errorf("%s: the server's point in time: %w", s.index, err)
	}
	p := &pointInTime{search: s, id: opened.ID}
	p.stopRenewing = store.KeepAlive(lifetime/4, func(ctx context.Context) {
		// If the snapshot is lost all the same, the next page says so.
		_, _, _ = p.post(ctx, "/_search?request_cache=false", body{"pit": p.reference(), "size": 0, "track_total_hits": false}, ifPassing)
	})
	return p, nil
}

func (p *pointInTime) reference() body {
	p.mu.Lock()
	defer p.mu.Unlock()
	return body{"id": p.id, "keep_alive": keepAlive()}
}

func (p *pointInTime) next(ctx context.Context) (page, error) {
	request := p.body.with(body{"pit": p.reference(), "size": p.pageSize, "track_total_hits": p.after == nil}).sorted("_shard_doc")
	if p.after != nil {
		request["search_after"] = json.RawMessage(graph.AppendJSON(nil, p.after))
	}
	answer, _, err := p.post(ctx, "/_search?"+noPartialResults, request, ifPassing)
	if err != nil {
		return page{}, err
	}
	next, err := p.parse(answer)
	if err == nil && len(next.hits) > 0 && next.after == nil {
		err = fmt.Errorf(`%s: the hits have no order to page by: check the query's "sort"`, p.index)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.id, p.after = cmp.Or(next.cursor, p.id), next.after
	return next, err
}

func (p *pointInTime) close() {
	p.stopRenewing()
	p.free("/_pit", "id", p.id)
}

// scroll pages with a cursor on the server. Only taking a page renews it, so while the consumer is idle it takes
// pages ahead, into a temporary file.
type scroll struct {
	*search
	stopRenewing func()

	mu sync.Mutex
	id string
	// used says that a page was taken since the last renewal, and ended that no more need be.
	used, ended bool
	err         error
	space       *spill.Space
	ahead       *spill.Spool
	offsets     []int64
}

func openScroll(s *search) *scroll {
	c := &scroll{search: s, space: spill.NewSpace(pageBytes)}
	c.ahead = c.space.NewSpool()
	c.stopRenewing = store.KeepAlive(lifetime/4, c.renew)
	return c
}

func (c *scroll) renew(ctx context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.used && !c.ended && c.err == nil && c.id != "" {
		var answer []byte
		answer, _, c.err = c.fetch(ctx)
		if c.err == nil {
			var offset int64
			offset, c.err = c.ahead.Append(answer)
			if c.err == nil {
				c.offsets = append(c.offsets, offset)
			}
		}
	}
	c.used = false
}

func (c *scroll) next(ctx context.Context) (page, error) {
	// A renewal that hangs must not keep a cancelled caller waiting for the lock.
	defer context.AfterFunc(ctx, c.stopRenewing)()
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.offsets) > 0 {
		answer, err := c.ahead.At(c.offsets[0])
		c.offsets = c.offsets[1:]
		if err != nil {
			return page{}, err
		}
		return c.parse(answer)
	}
	if c.err != nil {
		return page{}, cmp.Or(ctx.Err(), c.err)
	}
	_, next, err := c.fetch(ctx)
	return next, err
}

func (c *scroll) fetch(ctx context.Context) ([]byte, page, error) {
	path, request := "/_search/scroll", body{"scroll": keepAlive(), "scroll_id": c.id}
	if c.id == "" {
		path = elastic.Path(c.index, "_search") + "?scroll=" + keepAlive() + "&" + noPartialResults
		request = c.body.with(body{"size": c.pageSize}).sorted("_doc")
	}
	answer, _, err := c.post(ctx, path, request, ifBusy)
	if err != nil {
		return nil, page{}, err
	}
	next, err := c.parse(answer)
	c.id, c.used, c.ended = cmp.Or(next.cursor, c.id), true, len(next.hits) == 0
	if err == nil && c.id == "" {
		err = fmt.Errorf("%s: the server opened no scroll", c.index)
	}
	return answer, next, err
}

func (c *scroll) close() {
	c.stopRenewing()
	if c.id != "" {
		c.free("/_search/scroll", "scroll_id", c.id)
	}
	_ = c.space.Close() // Its file is only temporary.
}
