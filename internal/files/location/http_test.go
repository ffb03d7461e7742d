package location_test

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func wantRead(t *testing.T, loc string, o sources.HTTP, want string) {
	t.Helper()
	if got, err := read(t, loc, sources.Options{HTTP: o}); got != want || err != nil {
		t.Errorf("got %q, %v\nwant %q", got, err, want)
	}
}

func wantFailure(t *testing.T, loc string, o sources.HTTP, want string) {
	t.Helper()
	if _, err := read(t, loc, sources.Options{HTTP: o}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
		t.Errorf("got %v, want %q and no secret", err, want)
	}
}

func withLogin(url string) string { return strings.Replace(url, "://", "://ann:s3cret@", 1) }

func TestRequests(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		user, password, _ := r.BasicAuth()
		w.Header().Set("Content-Encoding", "gzip")
		must(write(w, gzipped(fmt.Sprintln(r.Method, r.URL.Path, r.Header["X-Key"], r.Header.Get("Content-Type"), string(body), user, password))))
	})
	wantRead(t, withLogin(url)+"/a b!c", sources.HTTP{}, "GET /a b!c []   ann s3cret")
	wantRead(t, url, sources.HTTP{Header: []string{"x-key: a:b"}, Body: `{"q":1}`}, `POST / [a:b] application/json {"q":1}`)
	wantRead(t, url, sources.HTTP{Method: "put", Header: []string{"Content-Type: text/x"}, Body: "q"}, "PUT / [] text/x q")
	for _, o := range []sources.HTTP{
		{Header: []string{"Bearer s3cret"}}, {Header: []string{"A: s3cret\r\nB: c"}}, {Method: "G T"}, {PageParam: "p"},
		{PageNext: "a", PageCursor: "b"}, {PageNext: "$["}, {CACert: "none.pem"},
	} {
		if _, err := read(t, url, sources.Options{HTTP: o}); !errors.As(err, new(*graph.UsageError)) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%v: got %v, want a usage error", o, err)
		}
	}
}

func TestWhatAResponseTells(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/m.zip" {
			must(write(w, zipped(members...)))
			return
		}
		w.Header().Set("Content-Type", "Text/CSV; charset=Windows-1251")
		w.Header().Set("Content-Disposition", `attachment; filename="x.TSV"`)
	})
	s, err := location.OpenOne(t.Context(), withLogin(url)+"/get?token=s3cret", sources.Options{})
	must(err, s.Close())
	if got := fmt.Sprintln(s.ContentType, s.Charset, s.Ext(), s.Name); got != "text/csv windows-1251 .tsv "+url+"/get?token=***\n" {
		t.Errorf("got %s", got)
	}
	wantRead(t, url+"/m.zip?v=1!d/*", sources.HTTP{}, "a b")
}

func TestCredentialsStayWithTheirHost(t *testing.T) {
	echo := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "(%t %s %s%s)\n", r.Header.Get("Authorization") != "", r.Header.Get("X-Key"), r.Header.Get("Accept"), r.Header.Get("Referer"))
	}
	other := serve(t, echo)
	home := withLogin(serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/near":
			http.Redirect(w, r, "/", http.StatusFound)
		case "/far":
			http.Redirect(w, r, other, http.StatusTemporaryRedirect)
		case "/loop":
			http.Redirect(w, r, "/loop", http.StatusFound)
		case "/body":
			fmt.Fprintf(w, `{"next":%q}`, other)
		case "/link":
			w.Header().Set("Link", `</last>; rel="last"; title="a, rel=next", </second>; rel="prefetch NEXT"`)
			echo(w, r)
		case "/second":
			w.Header().Set("Link", "<"+other+">; rel=next")
			fallthrough
		default:
			echo(w, r)
		}
	}))
	o := sources.HTTP{Header: []string{"X-Key: k", "Accept: x"}}
	wantRead(t, home+"/near", o, "(true k x)")
	wantRead(t, home+"/far?key=s3cret", o, "(false  x)")
	wantRead(t, home+"/link", o, "(true k x) (true k x) (false  x)")
	wantFailure(t, home+"/loop", o, "more than 10 redirects")
	wantFailure(t, home+"/far", sources.HTTP{Body: "key=s3cret"}, "not passed on to another host")
	wantRead(t, home+"/link", sources.HTTP{MaxPages: 2}, "(true  ) (true  )")
	if _, err := location.OpenOne(t.Context(), home+"/link", sources.Options{}); !strings.Contains(fmt.Sprint(err), "more pages") {
		t.Errorf("one of several pages gave %v", err)
	}
	o.PageNext, o.MaxPages = "next", 0
	if got, _ := read(t, home+"/body", sources.Options{HTTP: o}); !strings.HasSuffix(got, "(false  x)") {
		t.Errorf("got %s", got)
	}
}

func TestPagingByTheBody(t *testing.T) {
	pages := map[string]string{
		"/next":             `{"@odata.nextLink":"next?p=2"}`,
		"/next?p=2":         `{"@odata.nextLink":null}`,
		"/cursor?a=1":       `{"m":{"c":"x&y"}}`,
		"/cursor?a=1&c=x&y": `{"m":{"c":9007199254740993}}`, "/cursor?a=1&c=9007199254740993": `{"m":{"c":""}}`,
		`/post{"q":1}`: `{"c":7}`, `/post{"page":{"after":7},"q":1}`: `{}`,
		"/stuck": `{"c":1}`, "/stuck?cursor=1": `{"c":1}`,
		"/file": `{"next":"file:///x"}`,
	}
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		page, ok := pages[strings.Replace(r.RequestURI, "%26", "&", 1)+string(body)]
		if !ok {
			http.NotFound(w, r)
		}
		must(write(w, page))
	})
	wantRead(t, url+"/next", sources.HTTP{PageNext: "@odata.nextLink"}, `{"@odata.nextLink":"next?p=2"} {"@odata.nextLink":null}`)
	wantRead(t, url+"/cursor?a=1", sources.HTTP{PageCursor: "$.m.c", PageParam: "c"}, `{"m":{"c":"x&y"}} {"m":{"c":9007199254740993}} {"m":{"c":""}}`)
	wantRead(t, url+"/post", sources.HTTP{Body: `{"q":1}`, PageCursor: "c", PageParam: "page.after"}, `{"c":7} {}`)
	wantFailure(t, url+"/stuck", sources.HTTP{PageCursor: "c"}, "read already")
	wantFailure(t, url+"/file", sources.HTTP{PageNext: "next"}, "not an HTTP URL")
	wantFailure(t, url+"/cursor?a=1", sources.HTTP{PageCursor: "m.c"}, "404")
	warning := ""
	if _, err := read(t, url+"/next", sources.Options{HTTP: sources.HTTP{PageNext: "nxet"}, Warn: func(w string) { warning = w }}); err != nil || !strings.Contains(warning, "only page") {
		t.Errorf("a path that matches nothing gave %v and the warning %q", err, warning)
	}
}

func TestOnlyTheFieldOfAPageThatLeadsOnIsHeld(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		must(write(w, `{"items":[`+strings.Repeat("{},", 100_000)+`null],"next":null}`))
	})
	options := sources.Options{HTTP: sources.HTTP{PageNext: "next"}, Limits: sources.Limits{MaxRecordSize: 1e6}}
	if _, err := read(t, url, options); err != nil {
		t.Error(err)
	}
	options.PageNext = "$.items[-1]"
	if _, err := read(t, url, options); err == nil || !strings.Contains(err.Error(), "--max-record-size") {
		t.Errorf("got %v, want a limit's error", err)
	}
}

func TestRetries(t *testing.T) {
	var requests atomic.Int64
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch n := requests.Add(1); {
		case r.URL.Path == "/denied":
			http.Error(w, "the token s3cret has expired", http.StatusUnauthorized)
		case r.URL.Path == "/tomorrow":
			w.Header().Set("Retry-After", time.Now().Add(24*time.Hour).UTC().Format(http.TimeFormat))
			w.WriteHeader(http.StatusTooManyRequests)
		case r.URL.Path == "/down", n == 1:
			w.WriteHeader(http.StatusBadGateway)
		case n == 2:
			panic(http.ErrAbortHandler)
		case n == 3:
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			must(write(w, "a\n"))
		}
	})
	start := time.Now()
	if wantRead(t, url, sources.HTTP{}, "a"); time.Since(start) < time.Second {
		t.Error("Retry-After was not obeyed")
	}
	for _, c := range []struct {
		path     string
		options  sources.HTTP
		want     string
		requests int64
	}{
		{"/down", sources.HTTP{HTTPRetries: 2}, "502 Bad Gateway", 3},
		{"/down", sources.HTTP{HTTPRetries: -1}, "502", 1},
		{"/down", sources.HTTP{Body: "x"}, "POST", 1},
		{"/tomorrow", sources.HTTP{}, "try again then", 1},
		{"/denied", sources.HTTP{Header: []string{"Authorization: Bearer s3cret"}}, "the token *** has expired", 1},
		{"/denied?api_key=s3cret", sources.HTTP{}, "401", 1},
	} {
		requests.Store(0)
		if wantFailure(t, url+c.path, c.options, c.want); requests.Load() != c.requests {
			t.Errorf("%s: %d requests, want %d", c.path, requests.Load(), c.requests)
		}
	}
}

func TestSilenceAndCutOffBodies(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/short" {
			w.Header().Set("Content-Length", "100")
		}
		if r.URL.Path != "/mute" {
			must(write(w, "a\n"))
			w.(http.Flusher).Flush()
		}
		if r.URL.Path == "/short" || r.URL.Path == "/chunked" {
			panic(http.ErrAbortHandler)
		}
		<-r.Context().Done()
	})
	wantFailure(t, url+"/short", sources.HTTP{}, "cut off")
	wantFailure(t, url+"/chunked", sources.HTTP{}, "cut off")
	wantFailure(t, url+"/mute", sources.HTTP{HTTPTimeout: 100 * time.Millisecond}, "--http-timeout")
	wantFailure(t, url+"/stalled", sources.HTTP{HTTPTimeout: 100 * time.Millisecond}, "--http-timeout")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := open(ctx, url+"/mute", sources.Options{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestAPrivateCA(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { must(write(w, "a\n")) }))
	server.Config.ErrorLog, server.EnableHTTP2 = log.New(io.Discard, "", 0), true
	server.StartTLS()
	defer server.Close()
	wantFailure(t, server.URL, sources.HTTP{}, "--ca-cert")
	ca := testfiles.Write(t, "ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	wantRead(t, server.URL, sources.HTTP{CACert: ca}, "a")
}
