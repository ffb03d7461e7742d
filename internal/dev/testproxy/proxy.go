// Package testproxy stands between a client and a Neo4j server on loopback, to add distance or to cut connections.
package testproxy

import (
	"bytes"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Fate is what happens to a connection when its client commits.
type Fate int

// The fates of a commit.
const (
	Pass Fate = iota
	// CutBefore closes both sides, and the server never sees the commit.
	CutBefore
	// CutDuring passes the commit on and closes both sides at once.
	CutDuring
	// CutAfter closes both sides when the server has answered, and the client never sees the answer.
	CutAfter
	// Strand closes only the client's side, so the server keeps the transaction open.
	Strand
)

// Options say what a proxy does.
type Options struct {
	// Delay is added in each direction.
	Delay time.Duration
	// OnCommit, if not nil, decides the fate of each commit. Calls may overlap.
	OnCommit func() Fate
}

// Proxy forwards connections until it is closed.
type Proxy struct {
	Options
	listener   net.Listener
	target     string
	roundTrips atomic.Int64

	mu   sync.Mutex
	open []net.Conn
	// inARow is the place of the last answer in the longest chain of round trips.
	inARow int64
}

// Start listens on a free port, for the server at a host and port.
func Start(target string, options Options) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{Options: options, listener: listener, target: target}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go p.serve(client)
		}
	}()
	return p, nil
}

// URI is the Bolt address to give to the client.
func (p *Proxy) URI() string { return "bolt://" + p.listener.Addr().String() }

// RoundTrips counts how often the server has answered a client that had spoken last.
func (p *Proxy) RoundTrips() int64 { return p.roundTrips.Load() }

// InARow counts the round trips of the longest chain in which each began after the one before had ended.
func (p *Proxy) InARow() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.inARow
}

// answered counts a round trip that began when a chain had a length.
func (p *Proxy) answered(after int64) {
	p.roundTrips.Add(1)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.inARow = max(p.inARow, after+1)
}

// Close ends all connections.
func (p *Proxy) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.open {
		_ = conn.Close() // Most are closed already.
	}
	return p.listener.Close()
}

// commit is Bolt's COMMIT message in its chunk.
var commit = []byte{0x00, 0x02, 0xB0, 0x12, 0x00, 0x00}

var errStranded = errors.New("stranded")

func (p *Proxy) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	p.mu.Lock()
	p.open = append(p.open, client, server)
	p.mu.Unlock()

	var asked, swallow atomic.Bool
	var askedAfter atomic.Int64
	go func() {
		defer client.Close()
		_ = p.pump(server, func(data []byte) error {
			if swallow.Load() {
				return net.ErrClosed
			}
			if asked.Swap(false) {
				p.answered(askedAfter.Load())
			}
			_, err := client.Write(data)
			return err
		})
	}()
	err = p.pump(client, func(data []byte) error {
		fate := Pass
		if p.OnCommit != nil && bytes.Equal(data, commit) {
			fate = p.OnCommit()
		}
		askedAfter.Store(p.InARow())
		asked.Store(true)
		swallow.Store(fate != Pass)
		if fate == Strand {
			return errStranded
		}
		if fate != CutBefore {
			_, err := server.Write(data)
			if err != nil || fate != CutDuring {
				return err
			}
		}
		return net.ErrClosed
	})
	if !errors.Is(err, errStranded) {
		_ = server.Close()
	}
}

// pump hands what it reads to deliver, each piece after the delay, until either fails.
func (p *Proxy) pump(from net.Conn, deliver func([]byte) error) error {
	type piece struct {
		data []byte
		due  time.Time
	}
	pieces, done := make(chan piece, 1024), make(chan struct{})
	defer close(done)
	go func() {
		defer close(pieces)
		for buffer := make([]byte, 256<<10); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			select {
			case pieces <- piece{bytes.Clone(buffer[:n]), time.Now().Add(p.Delay)}:
			case <-done:
				return
			}
		}
	}()
	for next := range pieces {
		time.Sleep(time.Until(next.due))
		if err := deliver(next.data); err != nil {
			return err
		}
	}
	return nil
}
