package elasticsearch

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/elastic"
)

// ask decodes the answer to a question about the indices. If the server or the user's rights don't allow the question,
// it leaves the answer empty.
func (s *search) ask(ctx context.Context, path string, answer any) error {
	data, _, err := s.send(ctx, http.MethodGet, path, nil, ifBusy)
	status := elastic.Status(err)
	if status >= http.StatusBadRequest && status <= http.StatusMethodNotAllowed {
		return nil
	}
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, answer); err != nil {
		return fmt.Errorf("%s: the server's description of it: %w", s.index, err)
	}
	return nil
}

// survey finds out what the name stands for, and what a search of it would leave out.
func (r *reader) survey(ctx context.Context) error {
	var found struct{ Indices []string }
	if err := r.ask(ctx, elastic.Path(r.index, "_field_caps")+"?fields=_id&filter_path=indices", &found); err != nil {
		return err
	}
	r.several = len(found.Indices) > 1 || strings.ContainsAny(r.index, "*,")
	if err := r.warnOfClosedIndices(ctx); err != nil {
		return err
	}
	return r.warnOfPrunedSource(ctx)
}

// warnOfClosedIndices is for a pattern, which passes over them in silence.
func (r *reader) warnOfClosedIndices(ctx context.Context) error {
	if !strings.Contains(r.index, "*") {
		return nil
	}
	var found struct {
		Indices []struct {
			Name       string
			Attributes []string
		}
	}
	err := r.ask(ctx, elastic.Path("_resolve", "index", r.index)+"?expand_wildcards=open,closed", &found)
	for _, index := range found.Indices {
		if slices.Contains(index.Attributes, "closed") && r.partial == "" {
			r.partial = fmt.Sprintf("%s may be incomplete: the index %s is closed; open it, or leave it out with '%[1]s,-%[2]s'", r.index, index.Name)
			r.options.Warnf("%s", r.partial)
		}
	}
	return err
}

// MayBePartial implements [graph.Partial].
func (r *reader) MayBePartial() string { return r.partial }

func (r *reader) warnOfPrunedSource(ctx context.Context) error {
	var found map[string]struct {
		Mappings struct {
			Source struct{ Includes, Excludes []string } `json:"_source"`
		}
	}
	err := r.ask(ctx, elastic.Path(r.index, "_mapping")+"?filter_path=*.mappings._source", &found)
	for _, name := range slices.Sorted(maps.Keys(found)) {
		source := found[name].Mappings.Source
		if len(source.Includes)+len(source.Excludes) > 0 && !r.choosesSource {
			r.options.Warnf(`the mapping of %s keeps some fields out of _source: ask for "fields" in the query, and find them in _fields`, name)
			break
		}
	}
	return err
}

// hasVectors reports whether a field is of a type that Elasticsearch, from 9.2, leaves out of _source unless it is
// asked not to.
func (s *search) hasVectors(ctx context.Context) (bool, error) {
	var found struct{ Fields map[string]json.RawMessage }
	err := s.ask(ctx, elastic.Path(s.index, "_field_caps")+"?fields=*&types=dense_vector,sparse_vector,rank_vectors", &found)
	return len(found.Fields) > 0, err
}

// withVectors returns a request that asks for them, or nil if the user's has settled that.
func (b body) withVectors() body {
	var source any = true
	written, ok := b["_source"].(json.RawMessage)
	if ok {
		_ = json.Unmarshal(written, &source) // It was checked as a part of the query.
	}
	filter, isObject := source.(map[string]any)
	switch {
	case source == false, filter["exclude_vectors"] != nil:
		return nil
	case source == true:
		filter = map[string]any{}
	case !isObject:
		filter = map[string]any{"includes": source}
	}
	filter["exclude_vectors"] = false
	return b.with(body{"_source": filter})
}

// idMemory is how much of the ids that were seen stays in memory. The rest waits in a temporary file.
const idMemory = 32 << 20

// idWatch finds the first _id that two indices share.
type idWatch struct {
	space *spill.Space
	seen  *spill.Table
	found bool
}

func (r *reader) watchID(row graph.Row) error {
	w := &r.ids
	if !r.several || w.found {
		return nil
	}
	if w.space == nil {
		w.space = spill.NewSpace(idMemory)
		w.seen = w.space.NewTable()
	}
	var err error
	w.found, err = w.seen.Put([]byte(row.Origin.Key), 0)
	if w.found {
		r.options.Warnf("%s has more than one document with %s, so _id alone is no key: add the field _index, which tells them apart", r.index, row.Origin.Key)
	}
	return err
}

func (w *idWatch) close() {
	if w.space != nil {
		_ = w.space.Close() // Its file is only temporary.
		w.space = nil
	}
}
