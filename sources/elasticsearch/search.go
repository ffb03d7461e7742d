package elasticsearch

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/sources"
)

const (
	noPartialResults = "allow_partial_search_results=false"
	largestOffset    = 18 * time.Hour
	// retries last about ten seconds. A snapshot does not outlive its server, so there is no point in waiting longer.
	retries = 10
)

// repeat says which failed requests are sent again.
type repeat bool

const (
	// ifBusy is for a request that moves a cursor, or that is the first and should fail at once.
	ifBusy repeat = false
	// ifPassing is also for a request whose answer was lost.
	ifPassing repeat = true
)

// body is a request. What the user wrote stays raw JSON, so its numbers stay exact.
type body map[string]any

// refused gives the cure for each part of a search that would leave hits out, or whose result is no hit.
var refused = map[string]string{
	"size":             "use --limit, or --page-size",
	"from":             "use --skip",
	"terminate_after":  "use --limit",
	"search_after":     "paging is automatic",
	"pit":              "paging is automatic",
	"track_total_hits": "paging is automatic",
	"aggs":             "use graphferry es query",
	"aggregations":     "use graphferry es query",
	"suggest":          "use graphferry es query",
	"collapse":         "use graphferry es query",
	"rescore":          "use graphferry es query",
	"knn":              "use a knn clause inside query",
	"retriever":        "use graphferry es query",
}

func parseBody(text string) (body, error) {
	parsed := body{}
	if strings.TrimSpace(text) == "" {
		return parsed, nil
	}
	var parts map[string]json.RawMessage
	if err := json.Unmarshal([]byte(text), &parts); err != nil {
		return nil, graph.Usagef(`--query is not the body of a search, such as {"query": {"term": {"open": true}}}: %w`, err)
	}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		cure := refused[name]
		if cure != "" {
			return nil, graph.Usagef("--query can't have %s, since every hit is read: %s", name, cure)
		}
		parsed[name] = parts[name]
	}
	return parsed, nil
}

func (b body) with(more body) body {
	all := maps.Clone(b)
	maps.Copy(all, more)
	return all
}

// sorted gives a request an order, unless the user has.
func (b body) sorted(by string) body { return body{"sort": []string{by}}.with(b) }

// search is a query and where to send it.
type search struct {
	client   *elastic.Client
	index    string
	body     body
	options  sources.Options
	pageSize int
	// choosesSource says that the user's query has a _source, and several that hits may come from more than one index.
	choosesSource, several bool
}

var (
	// changeable matches the parts of a search that may come out differently each time: the time, chance, scripts, and
	// what is looked up in other documents.
	changeable = regexp.MustCompile(`\bnow\b|random_score|script|"path"|indexed_shape|more_like_this|"knn"`)
	// unsteadyOrder matches the sort values that search_after can't go on from: scores, and dates that a format rounds.
	unsteadyOrder = regexp.MustCompile(`_score|"format"`)
)

// isRepeatable reports whether running a search again over one snapshot gives the same hits in the same order.
func (b body) isRepeatable() bool {
	all, _ := json.Marshal(b) // It has been sent once already.
	order, _ := json.Marshal(b["sort"])
	return !changeable.Match(all) && !unsteadyOrder.Match(order)
}

func (s *search) post(ctx context.Context, path string, request body, when repeat) (answer []byte, headers http.Header, err error) {
	return s.send(ctx, http.MethodPost, path, request, when)
}

func (s *search) send(ctx context.Context, method, path string, request body, when repeat) (answer []byte, headers http.Header, err error) {
	var encoded []byte
	if request != nil {
		encoded, err = json.Marshal(request)
		if err != nil {
			return nil, nil, err
		}
	}
	err = retry.Do(ctx, retries, func() error {
		answer, headers, err = s.client.Do(ctx, method, path, encoded)
		if elastic.Silent(err) { // The user's timeout bounds the wait, and not each of many.
			return err
		}
		// A server that is too busy has done nothing. If a scroll has lost a page all the same, the count shows it.
		if when == ifPassing && elastic.Passing(err) || elastic.Status(err) == http.StatusTooManyRequests {
			return retry.Again(err, elastic.RetryAfter(err))
		}
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", s.index, err)
	}
	return answer, headers, nil
}

// narrow leaves out the documents whose cursor field is less than a value. Those without the field stay.
func (s *search) narrow(ctx context.Context, since sources.Since) error {
	if since.From == nil {
		return nil
	}
	mappedTypes, err := s.mappedTypes(ctx, since.Field)
	if err != nil {
		return err
	}
	// As text, a number is read by the field's own format, and not as milliseconds.
	below := body{"lt": graph.Text(since.From)}
	instant, isTemporal := since.From.(interface{ UTC() time.Time })
	if isTemporal {
		from := instant.UTC()
		if s.options.Timezone != "" { // The server took a time with no zone for UTC, and we for one in this zone.
			from = from.Add(-largestOffset)
		}
		below = body{"lt": from.Format(time.RFC3339Nano), "format": "strict_date_optional_time_nanos"}
	}
	for mapped, field := range mappedTypes {
		if !field.Searchable || !ordersAlike(mapped, graph.KindOf(since.From), isTemporal) {
			s.options.Warnf("%s is read in full: the server can't compare its cursor %s, of type %s, with a %s", s.index, since.Field, mapped, graph.KindOf(since.From))
			return nil
		}
	}
	narrowed := body{"must_not": body{"range": body{since.Field: below}}}
	query, ok := s.body["query"]
	if ok {
		narrowed["must"] = query
	}
	s.body["query"] = body{"bool": narrowed}
	return nil
}

// mappedTypes returns the types that the indices give a field, each with whether it can be searched.
func (s *search) mappedTypes(ctx context.Context, field string) (map[string]struct{ Searchable bool }, error) {
	answer, _, err := s.post(ctx, elastic.Path(s.index, "_field_caps")+"?fields="+url.QueryEscape(field), nil, ifBusy)
	if err != nil {
		return nil, err
	}
	var caps struct {
		Fields map[string]map[string]struct{ Searchable bool }
	}
	if err := json.Unmarshal(answer, &caps); err != nil {
		return nil, fmt.Errorf("%s: the server's description of %s: %w", s.index, field, err)
	}
	return caps.Fields[field], nil
}

// ordersAlike reports whether a field of a mapped type has the order of the values of a kind.
func ordersAlike(mapped string, kind graph.Kind, isTemporal bool) bool {
	isNumber := kind == graph.KindInteger || kind == graph.KindFloat
	switch mapped {
	case "date", "date_nanos":
		return isTemporal || isNumber || kind == graph.KindString
	case "long", "integer", "short", "byte", "unsigned_long", "double", "float":
		return isNumber || kind == graph.KindString
	case "keyword":
		return kind == graph.KindString
	}
	return false
}
