package location_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/csv"
	jsonsource "github.com/graphferry/graphferry/sources/json"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// outcome is what reading an API gave.
type outcome struct {
	ids, partial string
	warnings     []string
	err          error
}

func readAPI(t *testing.T, url, path string, o sources.HTTP) (got outcome) {
	t.Helper()
	open := jsonsource.Open
	if strings.Contains(url, ".csv") {
		open = csv.Open
	}
	reader, err := open(t.Context(), url, sources.Options{Path: path, HTTP: o, Warn: func(message string) { got.warnings = append(got.warnings, message) }})
	if err != nil {
		return outcome{err: err}
	}
	var rows []graph.Row
	rows, _, got.err = sourcetest.Drain(t.Context(), reader)
	for _, row := range rows {
		got.ids += graph.Text(row.Values["id"])
	}
	got.partial = sourcetest.PartialReason(reader)
	return got
}

func (o outcome) wantWhole(t *testing.T, ids string) {
	t.Helper()
	if o.ids != ids || o.err != nil || o.partial != "" || len(o.warnings) > 0 {
		t.Errorf("got %+v, want just the rows %s", o, ids)
	}
}

func (o outcome) wantPartial(t *testing.T, reason string) {
	t.Helper()
	if o.err != nil || !strings.Contains(o.partial, reason) || len(o.warnings) == 0 || o.warnings[len(o.warnings)-1] != o.partial {
		t.Errorf("got %+v, want a partial read with %q", o, reason)
	}
}

func (o outcome) wantError(t *testing.T, words string) {
	t.Helper()
	if o.err == nil || !strings.Contains(o.err.Error(), words) || strings.Contains(o.err.Error(), "s3cret") {
		t.Errorf("got %+v, want an error with %q and no secret", o, words)
	}
}

// inTurn serves the pages one after another, whatever is asked for.
func inTurn(t *testing.T, pages ...string) string {
	var served atomic.Int64
	return serve(t, func(w http.ResponseWriter, _ *http.Request) {
		must(write(w, pages[min(int(served.Add(1)), len(pages))-1]))
	})
}

// records returns up to two of the records 0 to 4, as JSON.
func records(from int) string {
	var items []string
	for id := from; id < min(from+2, 5); id++ {
		items = append(items, fmt.Sprintf(`{"id":%d}`, id))
	}
	return "[" + strings.Join(items, ",") + "]"
}

func TestPagingByCount(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Page struct{ From int } }
		_ = json.NewDecoder(r.Body).Decode(&body)
		from, _ := strconv.Atoi(r.FormValue("$skip"))
		if number, err := strconv.Atoi(r.FormValue("page")); err == nil {
			from = 2 * (number - 1)
		}
		from += body.Page.From
		switch r.URL.Path {
		case "/list":
			must(write(w, records(from)))
		case "/zero":
			must(write(w, records(from+2)))
		case "/rows.csv":
			must(write(w, strings.NewReplacer(`{"id":`, "", "}", "\n", ",", "", "[", "id\n", "]", "").Replace(records(from))))
		case "/clamped":
			fmt.Fprintf(w, `{"total":5,"items":%s,"took":%d}`, records(min(from, 4)), from)
		case "/strict", "/broken":
			if from > 4 || from > 2 && r.URL.Path == "/broken" {
				http.NotFound(w, r)
				return
			}
			fmt.Fprintf(w, `{"count":5,"items":%s}`, records(from))
		default:
			fmt.Fprintf(w, `{"count":%d,"items":%s,"included":[1,2,3]}`, strings.Count(records(from), "{"), records(from))
		}
	})
	byOffset, byNumber := sources.HTTP{PageOffset: "$skip"}, sources.HTTP{PageNumber: "page"}
	for _, o := range []sources.HTTP{byOffset, byNumber} {
		readAPI(t, url+"/list", "", o).wantWhole(t, "01234")
		readAPI(t, url+"/rows.csv", "", o).wantWhole(t, "01234")
		for _, api := range []string{"/", "/clamped", "/strict"} {
			readAPI(t, url+api, "$.items[*]", o).wantWhole(t, "01234")
		}
		readAPI(t, url, "$.items[?@.id == 0 || @.id > 3]", o).wantIDs(t, "04")
		readAPI(t, url+"/broken", "$.items[*]", o).wantError(t, "404")
	}
	readAPI(t, url+"/list?$skip=1", "", byOffset).wantWhole(t, "1234")
	readAPI(t, url+"/zero?page=0", "", byNumber).wantWhole(t, "01234")
	readAPI(t, url+"/list", "", sources.HTTP{PageOffset: "page.from", Body: `{"q":1}`}).wantWhole(t, "01234")
	readAPI(t, url+"/list", "", sources.HTTP{PageNumber: "page", MaxPages: 2}).wantPartial(t, "--max-pages")

	for _, api := range []string{"/", "/clamped"} {
		ignored := readAPI(t, url+api, "$.items[*]", sources.HTTP{PageOffset: "start"})
		ignored.wantError(t, "check that --page-offset names")
		ignored.wantIDs(t, "01")
	}
	for _, o := range []sources.HTTP{{PageOffset: "a", PageNumber: "b"}, {PageNumber: "q"}} {
		if got := readAPI(t, url+"?q=x", "", o); !errors.As(got.err, new(*graph.UsageError)) {
			t.Errorf("%+v: got %+v, want a usage error", o, got)
		}
	}
}

func (o outcome) wantIDs(t *testing.T, ids string) {
	t.Helper()
	if o.ids != ids {
		t.Errorf("got %+v, want the rows %s", o, ids)
	}
}

func TestPagesThatDontAddUp(t *testing.T) {
	byOffset := sources.HTTP{PageOffset: "offset"}
	readAPI(t, inTurn(t, `{"total":9,"v":[{"id":1}]}`, `{"total":0,"v":[]}`), "$.v[*]", sources.HTTP{PageNumber: "page"}).wantPartial(t, "counts 9 records and gave 1")
	readAPI(t, inTurn(t, `{"total":3,"v":[{"id":1}]}`, `{"total":2,"v":[{"id":3}]}`, `{}`), "$.v[*]", byOffset).wantPartial(t, "fell from 3 to 2")
	readAPI(t, inTurn(t, `{"v":[{"id":1}],"has_more":false}`, "never asked for"), "$.v[*]", byOffset).wantWhole(t, "1")
	readAPI(t, inTurn(t, `{"v":[{"id":1}],"c":"a"}`, ""), "$.v[*]", sources.HTTP{PageCursor: "c"}).wantPartial(t, "is empty")
	readAPI(t, inTurn(t, `{"v":[{"id":1}],"next_cursor":"a"}`), "$.v[*]", sources.HTTP{PageCursor: "nxt"}).wantPartial(t, "--page-cursor next_cursor")
}

func TestGraphQL(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Variables struct{ From string } }
		must(json.NewDecoder(r.Body).Decode(&body))
		from, _ := strconv.Atoi(body.Variables.From)
		if from > 4 || from == 4 && r.URL.Path == "/failing" {
			must(write(w, `{"data":null,"errors":[{"message":"The query of s3cret timed out"}]}`))
			return
		}
		fmt.Fprintf(w, `{"data":{"shop":{"users":{"nodes":%s,"pageInfo":{"endCursor":"%d","hasNextPage":%t}}}}}`, records(from), from+2, from < 4)
	})
	const path, cursor = "$.data.shop.users.nodes[*]", "data.shop.users.pageInfo.endCursor"
	o := sources.HTTP{Body: `{"query":"query($from: String) { shop { users(after: $from) { … } } }"}`, Header: []string{"Authorization: s3cret"}}
	readAPI(t, url, path, o).wantPartial(t, "--page-cursor "+cursor)
	o.PageCursor = cursor
	for _, o.PageParam = range []string{"", "from", "variables.from"} {
		readAPI(t, url, path, o).wantWhole(t, "01234")
	}
	readAPI(t, url+"/failing", path, o).wantError(t, "The query of *** timed out")
}

func TestErrorInASuccess(t *testing.T) {
	const first = `{"v":[{"id":1}],"c":"a"}`
	for page, words := range map[string]string{
		`{"errors":[{"message":"too complex"}]}`:             "too complex",
		`{"ok":false,"error":"ratelimited"}`:                 "ratelimited",
		`{"error":{"code":500,"message":"backend is down"}}`: "backend is down",
		`{"success":false,"v":null}`:                         "success is false",
		`{"message":"quota exceeded"}`:                       "quota exceeded",
		`{"v":[],"error":"try later"}`:                       "try later",
	} {
		readAPI(t, inTurn(t, page), "$.v[*]", sources.HTTP{}).wantError(t, words)
		readAPI(t, inTurn(t, first, page), "$.v[*]", sources.HTTP{PageCursor: "c"}).wantError(t, words)
		readAPI(t, inTurn(t, first, page), "$.v[*]", sources.HTTP{PageNumber: "page"}).wantError(t, words)
	}
	readAPI(t, inTurn(t, `[{"id":1}]`, `{"error":"busy"}`), "", sources.HTTP{PageNumber: "page"}).wantError(t, "busy")
	readAPI(t, inTurn(t, `{"data":{"v":[{"id":1},null]},"errors":[{"message":"forbidden"}]}`), "$.data.v[*]", sources.HTTP{}).wantError(t, "forbidden")
	readAPI(t, inTurn(t, `{"v":[{"id":1}],"errors":["one shard is down"]}`), "$.v[*]", sources.HTTP{}).wantPartial(t, "one shard is down")
	readAPI(t, inTurn(t, `{"v":[{"id":1}],"errors":[],"error":null,"ok":true,"message":"fine"}`), "$.v[*]", sources.HTTP{}).wantWhole(t, "1")
	readAPI(t, inTurn(t, `{"errors":[{"id":1,"message":"a log's entry"}]}`), "$.errors[*]", sources.HTTP{}).wantWhole(t, "1")
}

func TestFirstPageWithMoreBehindIt(t *testing.T) {
	for beside, reason := range map[string]string{
		`"total":30`: "counts 30 records and gave 2; --page-offset",
		`"meta":{"pagination":{"totalCount":30}}`:      "counts 30",
		`"@odata.nextLink":"https://a.test/?$skip=2"`:  "--page-next @odata.nextLink",
		`"odata.nextLink":"/?$skip=2"`:                 `--page-next '$["odata.nextLink"]'`,
		`"_links":{"next":{"href":"/?page=2"}}`:        "--page-next _links.next.href",
		`"links":[{"rel":"next","href":"/?offset=2"}]`: `--page-next '$["links"][?@.rel=="next"].href'`,
		`"nextPageToken":"abc"`:                        "--page-cursor nextPageToken",
		`"mean":NaN,"least":-Infinity,"total":"30"`:    "counts 30",
		`"has_more":true`:                              "has_more is true",
		`"incomplete_results":true`:                    "incomplete_results is true",
		`"total":2,"next":null,"price":{"total":99}`:   "",
		`"next_cursor":"abc","has_more":false`:         "",
		`"next":"Tuesday"`:                             "",
	} {
		got := readAPI(t, inTurn(t, `{"v":`+records(0)+","+beside+"}"), "$.v[*]", sources.HTTP{})
		if reason == "" {
			got.wantWhole(t, "01")
		} else {
			got.wantPartial(t, reason)
		}
	}
	readAPI(t, inTurn(t, `{"total":30,"v":`+records(0)+"}"), "", sources.HTTP{}).wantPartial(t, "counts 30")
	utf16 := "\xff\xfe" + strings.Join(strings.Split(`{"total":30,"v":[{"id":1}]}`, ""), "\x00") + "\x00"
	readAPI(t, inTurn(t, utf16), "$.v[*]", sources.HTTP{}).wantPartial(t, "counts 30")
	readAPI(t, inTurn(t, `{"id":1,"total":30}`), "", sources.HTTP{}).wantWhole(t, "1")

	for _, c := range []struct {
		status              int
		name, value, reason string
	}{
		{206, "Content-Range", "0-1/30", "counts 30 records and gave 2; --page-offset"},
		{206, "Content-Range", "bytes 0-18/900", "206"},
		{206, "Content-Range", "bytes 0-18/19", ""},
		{200, "Content-Range", "0-1/*", ""},
		{200, "X-Total-Count", "30", "counts 30"},
		{202, "Location", "/later", "202"},
	} {
		got := readAPI(t, serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(c.name, c.value)
			w.WriteHeader(c.status)
			must(write(w, records(0)))
		}), "", sources.HTTP{})
		if c.reason == "" {
			got.wantWhole(t, "01")
		} else {
			got.wantPartial(t, c.reason)
		}
	}
}

func TestConformanceOfPages(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		from, _ := strconv.Atoi(r.FormValue("from"))
		w.Header().Set("Connection", "close")
		fmt.Fprintf(w, `{"total":5,"value":%s}`, records(from))
	})
	opener := func(paging sources.HTTP) sourcetest.Opener {
		return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Path, o.HTTP = "$.value[*]", paging
			return jsonsource.Open(ctx, withLogin(url)+"/?api_key=s3cret", o)
		}
	}
	var want []map[string]any
	for id := range int64(5) {
		want = append(want, map[string]any{"id": id})
	}
	sourcetest.Run(t, sourcetest.Source{Open: opener(sources.HTTP{PageOffset: "from"}), Want: want, Partial: opener(sources.HTTP{}), Secret: "s3cret"})
}

func TestODataLinkWithSpaces(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("$filter") == "id gt 1" {
			must(write(w, `{"@odata.count":2,"value":[{"id":2}]}`))
			return
		}
		must(write(w, `{"@odata.count":2,"value":[{"id":1}],"@odata.nextLink":"People?$filter=id gt 1"}`))
	})
	readAPI(t, url+"/People", "$.value[*]", sources.HTTP{PageNext: "@odata.nextLink"}).wantWhole(t, "12")
}

func TestRedirectKeepsTheBody(t *testing.T) {
	other := serve(t, func(http.ResponseWriter, *http.Request) {})
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if status, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
			http.Redirect(w, r, r.FormValue("to")+"/moved", status)
			return
		}
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintln(w, r.Method, string(body))
	})
	o := sources.HTTP{Body: "{}"}
	wantRead(t, url+"/301", o, "POST {}")
	wantRead(t, url+"/302", o, "POST {}")
	wantRead(t, url+"/303", o, "GET")
	wantFailure(t, url+"/301?to="+other, o, "not passed on to another host")
}

func TestPauseThatAResponseAsksFor(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	soon := now.Add(7 * time.Second)
	for _, c := range []struct {
		status  int
		headers []string
		want    time.Duration
	}{
		{429, []string{"RateLimit-Reset", "7"}, 7},
		{429, []string{"RateLimit-Reset", "9", "Retry-After", soon.Format(http.TimeFormat)}, 7},
		{429, []string{"X-RateLimit-Reset", fmt.Sprint(soon.UnixMilli())}, 7},
		{429, []string{"X-Rate-Limit-Reset", soon.Format(time.RFC3339)}, 7},
		{429, []string{"RateLimit", `"default";r=0;t=7`}, 7},
		{403, []string{"X-RateLimit-Remaining", "0", "X-RateLimit-Reset", fmt.Sprint(soon.Unix())}, 7},
		{403, []string{"X-RateLimit-Remaining", "5", "X-RateLimit-Reset", fmt.Sprint(soon.Unix())}, 0},
		{200, []string{"RateLimit", "limit=10, remaining=0, reset=7"}, 7},
		{200, []string{"RateLimit-Reset", "7"}, 0},
		{429, []string{"RateLimit-Reset", "NaN"}, 0},
	} {
		response := &http.Response{StatusCode: c.status, Header: http.Header{"Date": {now.Format(http.TimeFormat)}}}
		for i := 0; i < len(c.headers); i += 2 {
			response.Header.Set(c.headers[i], c.headers[i+1])
		}
		if got := location.PauseAsked(response); got != c.want*time.Second {
			t.Errorf("%d %q: got %s, want %ds", c.status, c.headers, got, c.want)
		}
	}
}

// The server refuses each request that comes before the moment that it named.
func TestRateLimitIsWaitedOut(t *testing.T) {
	var opens atomic.Int64
	var refused atomic.Bool
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if time.Now().UnixNano() < opens.Load() {
			http.Error(w, "too soon", http.StatusBadRequest)
			return
		}
		opens.Store(time.Now().Add(300 * time.Millisecond).UnixNano())
		w.Header().Set("RateLimit-Reset", "0.3")
		if !refused.Swap(true) {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		w.Header().Set("RateLimit-Remaining", "0")
		from, _ := strconv.Atoi(r.FormValue("from"))
		must(write(w, records(from)))
	})
	readAPI(t, url+"?from=3", "", sources.HTTP{PageOffset: "from"}).wantWhole(t, "34")
}

func TestOAuthClientCredentials(t *testing.T) {
	var issued, valid atomic.Int64
	tokens := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		id, secret, _ := r.BasicAuth()
		if id != "app" || secret != "s3cret" || r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "read all" {
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error":"invalid_client","error_description":"%s is wrong"}`, r.FormValue("client_secret"))
			return
		}
		valid.Store(issued.Add(1))
		fmt.Fprintf(w, `{"access_token":"s3cret-%d","token_type":"bearer","expires_in":%s}`, valid.Load(), r.FormValue("lasts"))
	})
	api := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != fmt.Sprint("Bearer s3cret-", valid.Load()) || r.URL.Path == "/closed" {
			http.Error(w, r.Header.Get("Authorization"), http.StatusUnauthorized)
			return
		}
		from, _ := strconv.Atoi(r.FormValue("from"))
		if r.URL.Path == "/revoking" && from == 2 {
			valid.Store(0)
		}
		must(write(w, records(from)))
	})
	login := func(id, lasts string) sources.HTTP {
		return sources.HTTP{PageOffset: "from", OAuthTokenURL: tokens, OAuthClientID: id, OAuthParam: []string{"scope=read all", "lasts=" + lasts}}
	}
	t.Setenv("OAUTH_CLIENT_SECRET", "")
	readAPI(t, api, "", login("app", "3600")).wantError(t, "OAUTH_CLIENT_SECRET")
	t.Setenv("OAUTH_CLIENT_SECRET", "s3cret")
	for _, c := range []struct {
		path, lasts string
		tokens      int64
	}{{"/", "3600", 1}, {"/", "3600", 1}, {"/", "1", 4}, {"/revoking", "3600", 2}} {
		before := issued.Load()
		readAPI(t, api+c.path, "", login("app", c.lasts)).wantWhole(t, "01234")
		if got := issued.Load() - before; got != c.tokens {
			t.Errorf("%+v: %d tokens were issued", c, got)
		}
	}
	readAPI(t, api, "", login("other", "3600")).wantError(t, "invalid_client")
	readAPI(t, api+"/closed", "", login("app", "3600")).wantError(t, "client's rights")
	o := login("app", "3600")
	o.OAuthSecretEnv = "s3cret"
	readAPI(t, api, "", o).wantError(t, "must be the name of an environment variable")
}

func FuzzEnvelope(f *testing.F) {
	long := `{"a":"` + strings.Repeat(`x\"]`, 5000) + `"}`
	for _, seed := range []string{
		`{"a":[1,[2,3],{"b":"],\\"}],"c":{"d":[]},"e":"["}`, "[ ]", `{"v":[1,` + long + "," + long + `,2],"n":[3]}`, "{}{}", "a,b", `{"a":[}]`, "[1,]",
	} {
		f.Add(seed, 3)
		f.Add(seed, 4096)
	}
	f.Fuzz(func(t *testing.T, content string, size int) {
		got := location.Lengths(location.Envelope(content, max(size, 1)))
		decoder := json.NewDecoder(strings.NewReader(content))
		decoder.UseNumber()
		var whole any
		if !json.Valid([]byte(content)) || decoder.Decode(&whole) != nil || !strings.ContainsAny(strings.TrimSpace(content)[:1], "{[") {
			return
		}
		if diff := cmp.Diff(location.Lengths(whole), got); diff != "" {
			t.Errorf("the envelope differs (-want +got):\n%s", diff)
		}
	})
}
