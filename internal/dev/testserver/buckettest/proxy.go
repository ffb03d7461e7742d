package buckettest

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// Fault is what happens to a request.
type Fault int

// The faults.
const (
	None Fault = iota
	// CutRequest closes the connection, and the server never sees the request.
	CutRequest
	// LoseAnswer closes the connection once the server has answered.
	LoseAnswer
	// CutAnswer closes the connection in the middle of the answer's body.
	CutAnswer
	// Throttle answers 503, and Deny 403, in the server's place.
	Throttle
	Deny
)

// Proxy stands between a client and a server, to count what passes and to stage faults.
type Proxy struct {
	// Endpoint is the URL to give to the client.
	Endpoint string
	// Fetches counts the requests for objects' content, and Fetched the bytes of their answers.
	Fetches, Fetched atomic.Int64

	server    string
	transport *http.Transport
	mu        sync.Mutex
	decide    func(*http.Request) Fault
}

func newProxy(t testing.TB, server string) *Proxy {
	p := &Proxy{server: strings.TrimPrefix(server, "http://"), transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}}
	listener := httptest.NewServer(p)
	t.Cleanup(p.transport.CloseIdleConnections)
	t.Cleanup(listener.Close)
	p.Endpoint = listener.URL
	return p
}

// OnRequest lets a function, or nil for none, decide the fault of each request. Calls don't overlap.
func (p *Proxy) OnRequest(decide func(*http.Request) Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.decide = decide
}

// FailEachOnce gives a fault to the first try of each request, and returns their count. A download that carries on is
// left alone.
func (p *Proxy) FailEachOnce(fault Fault) *atomic.Int64 {
	var count atomic.Int64
	failed := map[string]bool{}
	p.OnRequest(func(r *http.Request) Fault {
		request := r.Method + r.URL.String()
		failed[request] = !failed[request]
		if !failed[request] {
			return None
		}
		count.Add(1)
		return fault
	})
	return &count
}

// IsFetch reports whether a request is for an object's content.
func IsFetch(r *http.Request) bool {
	return r.Header.Get("Range") != "" || r.Header.Get("X-Ms-Range") != ""
}

func (p *Proxy) faultOf(r *http.Request) Fault {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.decide == nil {
		return None
	}
	return p.decide(r)
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	fault := p.faultOf(r)
	switch {
	case err != nil, fault == CutRequest:
		panic(http.ErrAbortHandler)
	case fault == Throttle:
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	case fault == Deny:
		w.WriteHeader(http.StatusForbidden)
		return
	}
	onward := r.Clone(r.Context()) // It keeps the Host header, which is signed.
	onward.URL.Scheme, onward.URL.Host, onward.Body = "http", p.server, http.NoBody
	if len(body) > 0 {
		onward.Body = io.NopCloser(bytes.NewReader(body))
	}
	response, err := p.transport.RoundTrip(onward)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || fault == LoseAnswer {
		panic(http.ErrAbortHandler)
	}
	if IsFetch(r) {
		p.Fetches.Add(1)
		p.Fetched.Add(int64(len(answer)))
	}
	maps.Copy(w.Header(), response.Header)
	w.WriteHeader(response.StatusCode)
	if fault == CutAnswer && len(answer) > 0 {
		_, _ = w.Write(answer[:len(answer)/2]) // The client may be gone.
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
	_, _ = w.Write(answer)
}
