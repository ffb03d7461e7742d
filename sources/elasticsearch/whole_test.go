package elasticsearch_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/elasticsearch"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func distinctIDs(rows []graph.Row) int {
	seen := map[any]bool{}
	for _, row := range rows {
		seen[row.Values["_id"]] = true
	}
	return len(seen)
}

func TestUnsteadyOrderGivesEachHitOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		var documents []string
		for i := range 40 {
			documents = append(documents, fmt.Sprintf(`{"at": "2024-01-01T10:00:%02dZ"}`, i))
		}
		index := product.New(t).Create(2, `{}`).Insert(documents...)
		queries := []string{`{"query": {"function_score": {"random_score": {}}}, "sort": ["_score"]}`}
		if product == elastictest.Elasticsearch {
			queries = append(queries, `{"sort": [{"at": {"format": "yyyy-MM-dd"}}]}`)
		}
		for _, query := range queries {
			o := pagesOf(7)
			o.Query = query
			if rows, err := read(t, index.URL, index, o); err != nil || len(rows) != 40 || distinctIDs(rows) != 40 {
				t.Errorf("%s: got %d rows, %d ids and %v", query, len(rows), distinctIDs(rows), err)
			}
		}
	})
}

// The documents are a tenth of a second apart, so some leave the range while the reader waits.
func TestNowIsTheStartOfTheRead(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{"properties": {"at": {"type": "date"}}}`)
	var documents []string
	for i := range 2000 {
		documents = append(documents, fmt.Sprintf(`{"at": %d}`, time.Now().Add(-time.Hour).UnixMilli()+int64(2000-i)*100))
	}
	index.Insert(documents...)
	o := pagesOf(100)
	o.Table, o.Query = index.Name, `{"query": {"range": {"at": {"gte": "now-1h"}}}}`
	reader, err := elasticsearch.Open(t.Context(), index.URL, o)
	testserver.Need(t, err)
	time.Sleep(500 * time.Millisecond)
	meter, _ := graph.As[graph.Meter](reader)
	_, total := meter.Progress()
	if rows := sourcetest.ReadAll(t, reader); total == 0 || int64(distinctIDs(rows)) != total {
		t.Errorf("got %d of %d hits", distinctIDs(rows), total)
	}
}

// The proxy gives the server the default of 9.2, or makes it one that does not know the option.
func TestVectorsAreRead(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Create(1, `{"properties": {"v": {"type": "dense_vector", "dims": 2, "index": false}}}`).
		Insert(strings.Split(strings.Repeat(` {"v":[0.5,1.5],"n":1}`, 12), " ")[1:]...)
	server := func(old bool) string {
		return through(t, index, func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			sent, _ := io.ReadAll(r.Body)
			asks := bytes.Contains(sent, []byte(`"exclude_vectors":false`))
			if old && asks {
				w.WriteHeader(http.StatusBadRequest)
				return true
			}
			var request map[string]any
			if !old && !asks && strings.HasSuffix(r.URL.Path, "_search") && json.Unmarshal(sent, &request) == nil {
				request["_source"] = values{"excludes": "v"}
				sent, _ = json.Marshal(request)
			}
			r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(sent)), int64(len(sent))
			return false
		})
	}
	for _, url := range []string{server(false), server(true)} {
		for _, query := range []string{"", `{"_source": ["v"]}`, `{"_source": {"excludes": ["n"]}}`} {
			o := pagesOf(5)
			o.Query = query
			rows, err := read(t, url, index, o)
			if err != nil || len(rows) != 12 || graph.Text(rows[11].Values["v"]) != "[0.5,1.5]" || (rows[11].Values["n"] == nil) != (query != "") {
				t.Errorf("%q: got %v and %v", query, sourcetest.Values(rows), err)
			}
		}
	}
}

func TestSeveralIndices(t *testing.T) {
	onBoth(t, func(t *testing.T, product elastictest.Product) {
		first := product.New(t).Create(1, `{}`).Insert(`{"n": 1}`)
		second := product.New(t)
		second.Name = first.Name + "b"
		second.Create(1, `{"_source": {"excludes": ["secret"]}}`).Insert(`{"n": 2}`)
		alias := "alias" + first.Name
		first.Do("PUT", "/"+first.Name+"*/_alias/"+alias, "")
		readAll := func(table string) (rows []graph.Row, warnings, partial string) {
			o := sources.Options{Table: table, Query: `{"sort": ["n"]}`, Warn: func(message string) { warnings += message + "\n" }}
			reader, err := elasticsearch.Open(t.Context(), first.URL, o)
			testserver.Need(t, err)
			rows = sourcetest.ReadAll(t, reader)
			return rows, warnings, sourcetest.PartialReason(reader)
		}
		for _, table := range []string{first.Name + "*", alias} {
			rows, warnings, partial := readAll(table)
			sourcetest.Equal(t, rows, []values{{"_id": "1", "_index": first.Name, "n": int64(1)}, {"_id": "1", "_index": second.Name, "n": int64(2)}})
			if partial != "" || !strings.Contains(warnings, "_id alone is no key") || !strings.Contains(warnings, "fields out of _source") {
				t.Errorf("%s: got %q and the warnings %q", table, partial, warnings)
			}
		}
		second.Do("POST", "/"+second.Name+"/_close", "")
		if rows, warnings, partial := readAll(first.Name + "*"); len(rows) != 1 || !strings.Contains(partial, second.Name+" is closed") || warnings != partial+"\n" {
			t.Errorf("got %d rows, %q and the warnings %q", len(rows), partial, warnings)
		}
		if rows, warnings, _ := readAll(first.Name + "*,-" + second.Name); len(rows) != 1 || warnings != "" {
			t.Errorf("without the closed index: got %d rows and the warnings %q", len(rows), warnings)
		}
	})
}

func TestTimeoutBoundsEverySilence(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testserver.Need(t, err)
	defer listener.Close()
	index := elastictest.Elasticsearch.New(t).Create(1, `{}`).Insert(numbered(12)...)
	stalling := through(t, index, onThirdSearch(func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		_, _ = io.Copy(io.Discard, r.Body)
		_, _ = io.WriteString(w, `{"took":`)
		w.(http.Flusher).Flush()
		<-r.Context().Done()
		return true
	}))
	for _, url := range []string{"elasticsearch://" + listener.Addr().String(), stalling} {
		o := pagesOf(5)
		o.HTTPTimeout = time.Second
		if _, err := read(t, url, index, o); err == nil || !strings.Contains(err.Error(), "sent nothing for 1s") {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
