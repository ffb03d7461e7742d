package elasticsearch_test

import (
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/elasticsearch"
)

type values = map[string]any

func write(t *testing.T, url string, o elasticsearch.Options, rows ...values) (map[int]error, error) {
	t.Helper()
	sink, err := elasticsearch.Open(t.Context(), url, o)
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	var batch pipeline.Batch[graph.Row]
	for _, row := range rows {
		batch.Values = append(batch.Values, graph.Row{Values: row})
	}
	result, err := sink.Write(t.Context(), batch)
	return result.Failed, err
}

func wantStored(t *testing.T, index *elastictest.Index, want string) {
	t.Helper()
	got := index.Do("GET", "/"+index.Name+"/_search?sort=_doc&filter_path=hits.hits._id,hits.hits._source", "")
	if want = `{"hits":{"hits":[` + want + `]}}`; got != want {
		t.Errorf("stored: %s\n  want: %s", got, want)
	}
}

func TestInsert(t *testing.T) {
	for _, product := range []elastictest.Product{elastictest.Elasticsearch, elastictest.OpenSearch} {
		index := product.New(t)
		vienna, _ := graph.DateTimeOf(time.Date(2024, 2, 29, 8, 0, 0, 0, time.UTC)).In("Europe/Vienna")
		var warnings []string
		o := elasticsearch.Options{Table: index.Name, Warn: func(message string) { warnings = append(warnings, strings.Fields(message)[2]) }}
		failed, err := write(t, index.URL, o,
			values{"_id": "a/b", "n": int64(1)<<62 + 1, "x": 1.0, "at": []any{vienna}, "where": graph.Point{SRID: graph.WGS84, X: 16.4, Y: 48.2}},
			values{"_id": "a/b"}, values{"n": "no number"}, values{"_id": ""}, values{"_id": strings.Repeat("x", 513)}, values{"_id": int64(7), "n": nil})
		if err != nil || !slices.Equal(slices.Sorted(maps.Keys(failed)), []int{1, 2, 3, 4}) || !strings.Contains(failed[2].Error(), "no number") {
			t.Fatalf("got %v and %v", failed, err)
		}
		wantStored(t, index, `{"_id":"a/b","_source":{"at":["2024-02-29T09:00:00+01:00"],"n":4611686018427387905,`+
			`"where":{"coordinates":[16.4,48.2],"type":"Point"},"x":1.0}},{"_id":"7","_source":{"n":null}}`)
		if slices.Sort(warnings); !slices.Equal(warnings, []string{"_id", "at", "at", "where"}) {
			t.Errorf("warnings for the fields %q", warnings)
		}
	}
}

func TestUpsertLetsTheLastRowWin(t *testing.T) {
	index := elastictest.Elasticsearch.New(t)
	o := elasticsearch.Options{Table: index.Name, Key: []string{"a", "b"}}
	for range 2 {
		failed, err := write(t, index.URL, o, values{"a": "1", "b": "23", "old": true}, values{"a": "1"}, values{"a": "1", "b": "23"}, values{"a": "12", "b": "3", "_id": "own"})
		if err != nil || len(failed) != 1 || failed[1] == nil {
			t.Fatalf("got %v and %v", failed, err)
		}
	}
	wantStored(t, index, `{"_id":"[\"1\",\"23\"]","_source":{"a":"1","b":"23"}},{"_id":"[\"12\",\"3\"]","_source":{"_row_id":"own","a":"12","b":"3"}}`)
}

func TestFaultOfTheIndexEndsTheRun(t *testing.T) {
	index := elastictest.Elasticsearch.New(t)
	_, err := write(t, index.URL, elasticsearch.Options{Table: "Upper"}, values{"a": true})
	if err == nil || errors.As(err, new(*pipeline.Fault)) || !strings.Contains(err.Error(), "lowercase") {
		t.Errorf("got %v", err)
	}
}

// overloaded stands for a server or gateway that gives every bulk request one answer.
func overloaded(t *testing.T, status int, answer string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "_bulk") {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, answer)
		}
	}))
	t.Cleanup(server.Close)
	return "elasticsearch://" + server.Listener.Addr().String()
}

func causeOf(err error) pipeline.Cause {
	if fault, ok := errors.AsType[*pipeline.Fault](err); ok {
		return fault.Cause
	}
	return 0
}

func TestOnlyWhatIsSafeIsRepeated(t *testing.T) {
	for _, test := range []struct {
		status int
		key    []string
		want   pipeline.Cause
	}{
		{http.StatusTooManyRequests, nil, pipeline.Transient},
		{http.StatusRequestEntityTooLarge, nil, pipeline.TooLarge},
		{http.StatusGatewayTimeout, nil, 0},
		{http.StatusGatewayTimeout, []string{"k"}, pipeline.Transient},
		{http.StatusOK, nil, 0},
	} {
		_, err := write(t, overloaded(t, test.status, "{}"), elasticsearch.Options{Table: "i", Key: test.key}, values{"k": "a"})
		if err == nil || causeOf(err) != test.want {
			t.Errorf("%+v gave %v", test, err)
		}
	}
}

func TestBusyItemIsRepeatedUnlessALaterRowReplacedIt(t *testing.T) {
	const busy = `{"index": {"status": 429, "error": {"type": "es_rejected_execution_exception"}}}`
	url := overloaded(t, http.StatusOK, `{"items": [`+busy+`,`+busy+`, {"index": {"status": 200}}]}`)
	failed, err := write(t, url, elasticsearch.Options{Table: "i", Key: []string{"k"}}, values{"k": "a"}, values{"k": "b"}, values{"k": "a"})
	if err != nil || len(failed) != 1 || causeOf(failed[1]) != pipeline.Transient {
		t.Errorf("got %v and %v", failed, err)
	}
}

// The test server's build has no data streams.
func TestDocumentInTheFailureStoreIsABadRow(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		aside := ""
		if strings.Contains(r.FormValue("filter_path"), "items.*.failure_store") {
			aside = `, "failure_store": "used"`
		}
		_, _ = io.WriteString(w, `{"items": [{"create": {"status": 201}}, {"create": {"status": 201`+aside+`}}]}`)
	}))
	defer server.Close()
	failed, err := write(t, "elasticsearch://"+server.Listener.Addr().String(), elasticsearch.Options{Table: "logs"}, values{"n": "1"}, values{"n": "x"})
	if err != nil || len(failed) != 1 || failed[1] == nil || !strings.Contains(failed[1].Error(), "failure store") {
		t.Errorf("got %v and %v", failed, err)
	}
}
