package testproxy

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Request is a message from a client.
type Request struct {
	Kind Kind
	// Statement is the Cypher of a Run.
	Statement string

	raw []byte
}

// Has reports whether the message holds a text, such as a bookmark or a token.
func (r Request) Has(text string) bool { return bytes.Contains(r.raw, []byte(text)) }

// Answer is what a member does with a request. The zero value passes it on.
type Answer struct {
	// Code, if set, refuses a Run, Begin or Commit with this status code. The server rolls the transaction back.
	Code, Message string
	// Statement, if set, is run in place of a Run's own.
	Statement string
}

// Member plays one member of a cluster in front of a real server. It stages what a single Community server never
// says: routing tables, and refusals.
type Member struct {
	listener net.Listener
	target   string
	table    atomic.Pointer[[]byte]
	answer   atomic.Pointer[func(Request) Answer]
}

// NewMember listens on a free port until the test ends, for the server at a bolt:// address. Its routing table names
// itself as the only reader and writer.
func NewMember(t testing.TB, uri string) *Member {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	m := &Member{listener: listener, target: uri[len("bolt://"):]}
	m.Route(m, m)
	m.OnRequest(func(Request) Answer { return Answer{} })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go m.serve(client)
		}
	}()
	return m
}

// Address is the member's host and port.
func (m *Member) Address() string { return m.listener.Addr().String() }

// URI is the member's address with routing.
func (m *Member) URI() string { return "neo4j://" + m.Address() }

// Route sets the routing table that the member gives. The writer may be nil.
func (m *Member) Route(reader, writer *Member) {
	role := func(name string, member *Member) map[string]any {
		return map[string]any{"role": name, "addresses": []any{member.Address()}}
	}
	servers := []any{role("ROUTE", m), role("READ", reader)}
	if writer != nil {
		servers = append(servers, role("WRITE", writer))
	}
	table := pack(success, map[string]any{"rt": map[string]any{"ttl": 100, "db": "neo4j", "servers": servers}})
	m.table.Store(&table)
}

// OnRequest sets the function that answers each request. Calls may overlap.
func (m *Member) OnRequest(answer func(Request) Answer) { m.answer.Store(&answer) }

// Refuse refuses the first requests that match, that many times. The counter says how many it has refused.
func (m *Member) Refuse(times int64, code, message string, matches func(Request) bool) *atomic.Int64 {
	var (
		mu      sync.Mutex
		refused atomic.Int64
	)
	m.OnRequest(func(r Request) Answer {
		mu.Lock()
		defer mu.Unlock()
		if refused.Load() == times || !matches(r) {
			return Answer{}
		}
		refused.Add(1)
		return Answer{Code: code, Message: message}
	})
	return &refused
}

func (m *Member) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", m.target)
	if err != nil {
		return
	}
	defer server.Close()
	if shakeHands(client, server) != nil {
		return
	}
	var staged atomic.Pointer[Answer]
	go relayAnswers(client, server, &staged)
	for from := bufio.NewReader(client); ; {
		message, err := readMessage(from)
		if err != nil {
			return
		}
		to := server
		request := parseRequest(message)
		answer := (*m.answer.Load())(request)
		switch {
		case request.Kind == route:
			to, message = client, *m.table.Load()
		case answer.Code != "":
			// A statement that fails leaves the server in the state that a real refusal would.
			staged.Store(&answer)
			message = pack(Run, "no Cypher", map[string]any{}, map[string]any{})
		case answer.Statement != "":
			message = withStatement(message, answer.Statement)
		}
		if writeMessage(to, message) != nil {
			return
		}
	}
}

// relayAnswers passes on what the server says, and a staged refusal in place of its next failure.
func relayAnswers(client, server net.Conn, staged *atomic.Pointer[Answer]) {
	defer client.Close()
	for from := bufio.NewReader(server); ; {
		message, err := readMessage(from)
		if err != nil {
			return
		}
		if Kind(message[1]) == failure {
			answer := staged.Swap(nil)
			if answer != nil {
				message = pack(failure, map[string]any{"code": answer.Code, "neo4j_code": answer.Code, "message": answer.Message})
			}
		}
		if writeMessage(client, message) != nil {
			return
		}
	}
}

// shakeHands lets both sides agree on a version. It hides the offer of a manifest, so that messages follow at once.
func shakeHands(client, server net.Conn) error {
	offer := make([]byte, 20)
	if _, err := io.ReadFull(client, offer); err != nil {
		return err
	}
	if offer[7] == 0xFF {
		copy(offer[4:8], offer[8:12])
	}
	if _, err := server.Write(offer); err != nil {
		return err
	}
	_, err := io.CopyN(client, server, 4)
	return err
}
