package elasticsearch_test

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/elasticsearch"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type (
	values    = map[string]any
	intercept = func(w http.ResponseWriter, r *http.Request, server http.Handler) bool
)

func onBoth(t *testing.T, test func(*testing.T, elastictest.Product)) {
	for _, product := range []elastictest.Product{elastictest.Elasticsearch, elastictest.OpenSearch} {
		t.Run(product.Name, func(t *testing.T) { test(t, product) })
	}
}

// numbered returns documents whose n counts from 2^62, where a float64 can't tell neighbours apart.
func numbered(count int) (documents []string) {
	for i := range count {
		documents = append(documents, fmt.Sprintf(`{"n": %d}`, 1<<62+i))
	}
	return documents
}

func read(t *testing.T, url string, index *elastictest.Index, o sources.Options) ([]graph.Row, error) {
	o.Table = index.Name
	reader, err := elasticsearch.Open(t.Context(), url, o)
	if err != nil {
		return nil, err
	}
	rows, _, err := sourcetest.Drain(t.Context(), reader)
	return rows, err
}

func pagesOf(size int) sources.Options {
	return sources.Options{Documents: sources.Documents{PageSize: size}}
}

func through(t *testing.T, index *elastictest.Index, meddle intercept) string {
	proxy := httptest.NewServer(index.Proxy(meddle))
	t.Cleanup(proxy.Close)
	return "elasticsearch://" + proxy.Listener.Addr().String()
}

// onThirdSearch meddles with the second page, which follows the sample and the first.
func onThirdSearch(meddle intercept) intercept {
	var searches atomic.Int64
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) bool {
		return strings.Contains(r.URL.Path, "_search") && searches.Add(1) == 3 && meddle(w, r, server)
	}
}

func TestConformance(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		index := product.New(t).Create(1, `{"dynamic": false}`).Insert(append(numbered(11),
			`{"z": 9223372036854775807, "whole": 1.0, "a": null, "text": "Zoë\n😀", "nested": {"list": [true, [], {}]}, "at": "2024-02-29T09:30:00+01:00"}`)...)
		var want []values
		for i := range 11 {
			want = append(want, values{"_id": fmt.Sprint(i + 1), "n": int64(1<<62 + i)})
		}
		opener := func(url func(*testing.T) string) sourcetest.Opener {
			return func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
				o.Table, o.PageSize = index.Name, 5
				return elasticsearch.Open(ctx, url(t), o)
			}
		}
		direct := opener(func(*testing.T) string { return index.URL })
		sourcetest.Run(t, sourcetest.Source{
			Open: direct,
			Want: append(want, values{
				"_id": "12", "z": int64(math.MaxInt64), "whole": 1.0, "a": nil, "text": "Zoë\n😀",
				"nested": values{"list": []any{true, []any{}, values{}}}, "at": "2024-02-29T09:30:00+01:00",
			}),
			Origins: []string{index.Name + " _id=1"},
			Secret:  elastictest.Password,
			Broken:  direct,
			Break: func(*testing.T) {
				index.Do("POST", "/"+index.Name+"/_close", "")
				index.Do("POST", "/"+index.Name+"/_open", "")
			},
			Stalled: opener(func(t *testing.T) string {
				return through(t, index, onThirdSearch(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
					_, _ = io.Copy(io.Discard, r.Body)
					<-r.Context().Done()
					return true
				}))
			}),
			InUse: func(t *testing.T) int {
				var stats struct {
					All struct {
						Total struct{ Search map[string]any }
					} `json:"_all"`
				}
				if err := json.Unmarshal([]byte(index.Do("GET", "/"+index.Name+"/_stats/search", "")), &stats); err != nil {
					t.Fatal(err)
				}
				return int(stats.All.Total.Search["open_contexts"].(float64))
			},
		})
	})
}

func TestEveryHitPastTenThousand(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		const count = 10_050
		index := product.New(t).Create(3, `{}`).Insert(numbered(count)...)
		for _, query := range []string{"", `{"sort": [{"n": "asc"}]}`} {
			rows, err := read(t, index.URL, index, sources.Options{Query: query})
			var got []int64
			for _, row := range rows {
				got = append(got, row.Values["n"].(int64))
			}
			if query == "" {
				slices.Sort(got)
			}
			if err != nil || !slices.IsSorted(got) || len(got) != count || len(slices.Compact(got)) != count {
				t.Errorf("%q gave %d rows and %v", query, len(got), err)
			}
		}
	})
}

func TestSlowConsumerKeepsItsSnapshot(t *testing.T) {
	elasticsearch.LiveFor(t, 12*time.Second) // A renewal may then be six seconds late.
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		t.Parallel()
		index := product.New(t).Create(1, `{}`).Insert(numbered(30)...)
		o := pagesOf(2)
		o.Table = index.Name
		reader, err := elasticsearch.Open(t.Context(), index.URL, o)
		if err != nil {
			t.Fatal(err)
		}
		index.Insert(numbered(40)...)
		time.Sleep(13 * time.Second)
		rows := sourcetest.ReadAll(t, reader)
		for i, row := range rows {
			if row.Values["n"] != int64(1<<62+i) || len(rows) != 30 {
				t.Fatalf("row %d of %d is %v", i, len(rows), row.Values)
			}
		}
	})
}

func TestIncompletePageIsAnError(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		index := product.New(t).Create(1, `{}`).Insert(numbered(12)...)
		for want, change := range map[string][2]string{
			"timed out":         {`"timed_out":false`, `"timed_out":true`},
			"1 of 1 shards":     {`"successful":1,"skipped":0,"failed":0`, `"successful":0,"skipped":0,"failed":1`},
			"gave 5 hits":       {`"hits":\[.*`, `"hits":[]}}`},
			"can't read the se": {`"_source".*`, ``},
		} {
			url := through(t, index, onThirdSearch(func(w http.ResponseWriter, r *http.Request, server http.Handler) bool {
				answer := httptest.NewRecorder()
				server.ServeHTTP(answer, r)
				_, _ = io.WriteString(w, regexp.MustCompile(change[0]).ReplaceAllString(answer.Body.String(), change[1]))
				return true
			}))
			if rows, err := read(t, url, index, pagesOf(5)); len(rows) != 5 || err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %d rows and %v, want %q", len(rows), err, want)
			}
		}
	})
}

func TestLostAnswerSkipsNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		index := product.New(t).Create(1, `{}`).Insert(numbered(12)...)
		rows, err := read(t, through(t, index, onThirdSearch(func(w http.ResponseWriter, r *http.Request, server http.Handler) bool {
			server.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusBadGateway)
			return true
		})), index, pagesOf(5))
		if repeatable := product == elastictest.Elasticsearch; (len(rows) == 12) != repeatable || (err == nil) != repeatable {
			t.Errorf("got %d rows and %v", len(rows), err)
		}
	})
}

func TestSinceKeepsTiesAndNulls(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		document := func(n int) string {
			return fmt.Sprintf(`{"n": %d, "at": "2024-01-0%dT00:00:00.001Z", "day": "0%[2]d/01/2024", "s": 170000000%[2]d, "word": "w%[2]d", "text": "z a%[2]d"}`, 1<<62+n, n)
		}
		index := product.New(t).Create(1, `{"properties": {"day": {"type": "date", "format": "dd/MM/yyyy"}, "s": {"type": "date", "format": "epoch_second"}, "word": {"type": "keyword"}}}`).
			Insert(document(1), document(2), document(3), `{"n": null, "at": null}`, `{}`, `{"hidden": true}`)
		for _, since := range []sources.Since{
			{Field: "n", From: int64(1<<62 + 2)}, {Field: "at", From: "2024-01-02T00:00:00.001Z"}, {Field: "word", From: "w2"},
			{Field: "at", From: graph.DateTimeOf(time.Date(2024, 1, 2, 1, 0, 0, 1e6, time.FixedZone("", 3600)))},
			{Field: "day", From: "02/01/2024"}, {Field: "day", From: graph.Date{Year: 2024, Month: 1, Day: 2}},
			{Field: "s", From: int64(1700000002)}, {Field: "text", From: "z a2"},
		} {
			got, want := "", "2345"
			o := sources.Options{Since: &since, Query: `{"query": {"bool": {"must_not": {"term": {"hidden": true}}}}}`, Warn: func(string) { got += "warning " }}
			rows, err := read(t, index.URL, index, o)
			for _, row := range rows {
				got += graph.Text(row.Values["_id"])
			}
			if since.Field == "text" {
				want = "warning 12345"
			}
			if err != nil || got != want {
				t.Errorf("%v gave %s and %v", since, got, err)
			}
		}
	})
}

func TestFieldsOfAHit(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{}`).Insert(`{"z": 1, "a": 2}`)
	for query, want := range map[string]string{
		``:                                    `{"_id":"1","z":1,"a":2}`,
		`{"_source": false, "fields": ["a"]}`: `{"_fields":{"a":[2]},"_id":"1"}`,
	} {
		if rows, err := read(t, index.URL, index, sources.Options{Query: query}); err != nil || string(rows[0].AppendJSON(nil)) != want {
			t.Errorf("%q gave %v and %v", query, rows, err)
		}
	}
}

func TestMistakesAreUsageErrors(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{}`)
	for _, test := range []struct{ url, table, query, want string }{
		{index.URL, "", "", "--table"},
		{index.URL, "absent", "", "no such index [absent]"},
		{index.URL, "absent*", "", "no such index"},
		{index.URL, index.Name, `{"size": 5}`, "--limit"},
		{index.URL, index.Name, `name:x`, "not the body"},
		{index.URL, index.Name, `{"query": {"near_enough": {}}}`, "unknown query [near_enough]"},
		{index.URL + "?colour=red", index.Name, "", "parameters"},
		{index.URL + "?token=a", index.Name, "", "only one"},
		{strings.Replace(index.URL, "@", "/x@", 1), index.Name, "", "percent-encode"},
	} {
		_, err := elasticsearch.Open(t.Context(), test.url, sources.Options{Table: test.table, Query: test.query})
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), elastictest.Password) {
			t.Errorf("got %v, want a usage error with %q", err, test.want)
		}
	}
}

func TestWrongPassword(t *testing.T) {
	index := elastictest.Elasticsearch.New(t)
	_, err := read(t, strings.Replace(index.URL, "@", "x@", 1), index, sources.Options{})
	if err == nil || !strings.Contains(err.Error(), "401") || strings.Contains(err.Error(), elastictest.Password) {
		t.Errorf("got %v", err)
	}
}

// The test server's build can't make API keys, so a proxy checks the header.
func TestWaysToLogIn(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{}`)
	for _, test := range []struct{ parameters, variable, value, want string }{
		{"?api_key=aWQ6a2V5", "ELASTICSEARCH_TOKEN", "overruled", "ApiKey aWQ6a2V5"},
		{"?api_key=id:key", "ELASTICSEARCH_TOKEN", "", "ApiKey aWQ6a2V5"},
		{"", "ELASTICSEARCH_API_KEY", "aWQ6a2V5", "ApiKey aWQ6a2V5"},
		{"", "ELASTICSEARCH_TOKEN", "t", "Bearer t"},
		{"", "ELASTICSEARCH_USERNAME", "ann", "Basic YW5uOnB3"},
	} {
		for _, variable := range []string{"API_KEY", "TOKEN", "USERNAME"} {
			t.Setenv("ELASTICSEARCH_"+variable, "")
		}
		t.Setenv("ELASTICSEARCH_PASSWORD", "pw")
		t.Setenv(test.variable, test.value)
		var got atomic.Value
		url := through(t, index, func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			got.Store(r.Header.Get("Authorization"))
			return false
		})
		if _, err := read(t, url+test.parameters, index, sources.Options{}); err != nil || got.Load() != test.want {
			t.Errorf("%+v sent %q and gave %v", test, got.Load(), err)
		}
	}
}

// APOC puts a type into the path, which Elasticsearch 8 refuses, and has no way to send a token.
func TestTokenOnEveryRequestThroughTLSAndAPrefix(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{}`).Insert(numbered(12)...)
	paths := make(chan string, 100)
	proxy := httptest.NewTLSServer(http.StripPrefix("/search", index.Proxy(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		if got := r.Header.Get("Authorization"); got != "Bearer a+b" {
			t.Errorf("%s came with the login %q", r.URL, got)
		}
		paths <- r.URL.Path
		return false
	})))
	defer proxy.Close()
	url, ca := "elasticsearch+"+proxy.URL+"/search", filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: proxy.Certificate().Raw}), 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := read(t, url, index, pagesOf(5)); err == nil || !strings.Contains(err.Error(), "ca_cert") {
		t.Errorf("an unknown CA gave %v", err)
	}
	byOptions := pagesOf(5)
	byOptions.CACert, byOptions.Header = ca, []string{"Authorization: Bearer a+b"}
	for url, o := range map[string]sources.Options{url: byOptions, url + "?token=a+b&ca_cert=" + ca: pagesOf(5)} {
		if rows, err := read(t, url, index, o); err != nil || len(rows) != 12 {
			t.Fatalf("got %d rows and %v", len(rows), err)
		}
	}
	if first := <-paths; first != "/"+index.Name || len(paths) < 8 {
		t.Errorf("the first of %d requests went to %s", len(paths)+1, first)
	}
}
