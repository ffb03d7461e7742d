package elasticsearch

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// page is the answer to a search.
type page struct {
	hits []hit
	// total counts all the query's hits, and is -1 if the answer does not.
	total int64
	// cursor is the id of the scroll or point in time, and after the last hit's place in the order.
	cursor string
	after  any
}

type hit struct {
	graph.Row
	err error
}

// extras are the parts of a hit that a query may ask for. Each becomes a field, with an underscore before its name.
var extras = []string{"fields", "highlight", "inner_hits", "matched_queries"}

// pageParser reads an answer in one pass.
type pageParser struct {
	*jsonvalue.Decoder
	search *search
	page   page
	// about holds the answer's fields other than the hits.
	about map[string]any
	// columns is _id, any _index, and the last hit's keys.
	columns []string
}

// parse fails unless the answer is complete. Even then, the page has the id of its cursor.
func (s *search) parse(answer []byte) (page, error) {
	p := pageParser{search: s, page: page{total: -1}, about: map[string]any{}}
	p.Decoder = jsonvalue.NewDecoder(bytes.NewReader(answer), s.index, s.options)
	err := p.each(func(key string) (err error) {
		if key == "hits" {
			return p.each(p.hitsField)
		}
		p.about[key], err = p.Value()
		return err
	})
	p.page.cursor = graph.Text(p.about["pit_id"]) + graph.Text(p.about["_scroll_id"])
	if err != nil {
		return p.page, fmt.Errorf("can't read the server's answer: %w", store.NotEOF(err))
	}
	if err := incomplete(p.about); err != nil {
		return p.page, fmt.Errorf("%s: %w, so hits would be missing", s.index, err)
	}
	return p.page, nil
}

func incomplete(about map[string]any) error {
	shards, _ := about["_shards"].(map[string]any)
	total, _ := shards["total"].(int64)
	successful, _ := shards["successful"].(int64)
	failed, _ := shards["failed"].(int64)
	clusters, _ := about["_clusters"].(map[string]any)
	switch {
	case about["timed_out"] == true:
		return errors.New("the search timed out")
	case failed > 0 || successful < total:
		return fmt.Errorf("%d of %d shards failed (%.500s)", max(failed, total-successful), total, graph.Text(shards["failures"]))
	case graph.Text(clusters["successful"]) != graph.Text(clusters["total"]):
		return errors.New("a remote cluster did not answer in full")
	}
	return nil
}

// each calls read for every value of the object or array that comes next.
func (p *pageParser) each(read func(key string) error) error {
	if err := p.Enter(); err != nil {
		return err
	}
	for {
		key, more, err := p.More()
		if err != nil || !more {
			return err
		}
		if err := read(key); err != nil {
			return err
		}
	}
}

func (p *pageParser) hitsField(key string) error {
	if key == "hits" {
		return p.each(p.hit)
	}
	value, err := p.Value()
	counted, ok := value.(map[string]any)
	if ok {
		value = counted["value"]
	}
	total, ok := value.(int64)
	if ok && key == "total" {
		p.page.total = total
	}
	return err
}

func (p *pageParser) hit(string) error {
	var h hit
	var id, index, source any
	var keys []string
	var more map[string]any
	err := p.each(func(key string) (err error) {
		switch {
		case key == "_id":
			id, err = p.Value()
		case key == "_index":
			index, err = p.Value()
		case key == "_source":
			source, keys, err = p.Record()
		case key == "sort":
			p.page.after, err = p.Value()
		case slices.Contains(extras, key):
			if more == nil {
				more = map[string]any{}
			}
			more["_"+key], err = p.Value()
		default:
			err = p.Skip()
		}
		return err
	})
	h.Values, _ = source.(map[string]any)
	if h.Values == nil {
		h.Values = map[string]any{}
		if !p.search.choosesSource {
			p.search.options.Warnf(`%s keeps no _source: ask for "fields" in the query, and find them in _fields`, p.search.index)
		}
	}
	if p.search.several {
		h.Values["_index"] = index
	}
	for name := range more {
		_, taken := h.Values[name]
		if taken {
			h.err = fmt.Errorf("the document has a field %s of its own", name)
			delete(more, name)
		}
	}
	maps.Copy(h.Values, more)
	added := []string{"_id", "_index"}
	if !p.search.several {
		added = added[:1]
	}
	if len(p.columns) == 0 || !slices.Equal(p.columns[len(added):], keys) {
		p.columns = slices.Concat(added, keys)
	}
	h.Values["_id"], h.Columns = id, p.columns
	h.Origin = graph.Origin{Source: graph.Text(index), Key: "_id=" + graph.Text(id)}
	p.page.hits = append(p.page.hits, h)
	return err
}
