package location

import (
	"io"
	"os"
	"sync"
	"time"
)

// pump reads ahead in a goroutine, so that a Read that waits can be given up, and unpacking overlaps parsing.
type pump struct {
	visit  *visit
	full   chan chunk
	empty  chan []byte
	closed chan struct{}

	current chunk
	rest    []byte
}

type chunk struct {
	data []byte
	err  error
}

func (v *visit) startPump(in io.Reader) (p *pump, stop func() error) {
	const chunks = 3
	p = &pump{visit: v, full: make(chan chunk, chunks), empty: make(chan []byte, chunks), closed: make(chan struct{})}
	for range chunks {
		p.empty <- make([]byte, bufferSize)
	}
	go p.run(in)
	return p, sync.OnceValue(func() error { close(p.closed); return nil })
}

func (p *pump) run(in io.Reader) {
	for {
		select {
		case <-p.closed:
			return
		case buffer := <-p.empty:
			n, err := in.Read(buffer[:bufferSize])
			p.full <- (chunk{buffer[:n], err})
			if err != nil {
				return
			}
		}
	}
}

// await makes the next chunk the current one, unless the timeout comes first.
func (p *pump) await(timeout <-chan time.Time) bool {
	for len(p.rest) == 0 && p.current.err == nil {
		if p.current.data != nil {
			p.empty <- p.current.data
			p.current.data = nil
		}
		select {
		case p.current = <-p.full:
			p.rest = p.current.data
		case <-timeout:
			return false
		case <-p.closed:
			p.current.err = os.ErrClosed
		case <-p.visit.life.Done():
			p.current.err = p.visit.life.Err()
		case <-p.visit.call.Done():
			p.current.err = p.visit.call.Err()
		}
	}
	return true
}

func (p *pump) ready(deadline time.Time) bool {
	wait := time.Until(deadline)
	return p.current.err != nil || wait > 0 && (len(p.rest) > 0 || p.await(time.After(wait)))
}

func (p *pump) Read(data []byte) (int, error) {
	p.await(nil)
	if len(p.rest) == 0 {
		return 0, p.current.err
	}
	n := copy(data, p.rest)
	p.rest = p.rest[n:]
	return n, nil
}

// readerFunc is a function as an io.Reader.
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(data []byte) (int, error) { return f(data) }

// lazily puts off opening, which may wait, until the first Read.
func lazily(open func() (io.Reader, error)) io.Reader {
	open = sync.OnceValues(open)
	return readerFunc(func(data []byte) (int, error) {
		in, err := open()
		if err != nil {
			return 0, err
		}
		return in.Read(data)
	})
}
