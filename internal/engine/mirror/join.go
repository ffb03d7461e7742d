package mirror

import (
	"bytes"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

// entries is a stream in the order of its keys. An entry is valid until the next call, and its value is not empty.
type entries interface {
	Next() (key, value []byte, err error)
}

// peeker shows a stream's next entry. Its key is nil at the end.
type peeker struct {
	stream     entries
	key, value []byte
}

func newPeeker(stream entries) (*peeker, error) {
	p := &peeker{stream: stream}
	return p, p.advance()
}

func (p *peeker) advance() (err error) {
	p.key, p.value, err = p.stream.Next()
	if errors.Is(err, io.EOF) {
		p.key = nil
		return nil
	}
	return err
}

// compareKeys puts the end of a stream, which is nil, last.
func compareKeys(a, b []byte) int {
	switch {
	case a == nil:
		return 1
	case b == nil:
		return -1
	}
	return bytes.Compare(a, b)
}

// join visits each key of two streams, with the value that each has for it, or nil.
func join(first, second entries, visit func(key, inFirst, inSecond []byte) error) error {
	a, err := newPeeker(first)
	if err != nil {
		return err
	}
	b, err := newPeeker(second)
	if err != nil {
		return err
	}
	for a.key != nil || b.key != nil {
		order := compareKeys(a.key, b.key)
		var key, inFirst, inSecond []byte
		var taken []*peeker
		if order <= 0 {
			key, inFirst, taken = a.key, a.value, append(taken, a)
		}
		if order >= 0 {
			key, inSecond, taken = b.key, b.value, append(taken, b)
		}
		if err := visit(key, inFirst, inSecond); err != nil {
			return err
		}
		for _, p := range taken {
			if err := p.advance(); err != nil {
				return err
			}
		}
	}
	return nil
}

// concatenation reads the entries that have any of some prefixes, which are in order.
type concatenation struct {
	rows     *sortedmap.Map
	prefixes [][]byte
	current  *sortedmap.Iterator
}

func (c *concatenation) Next() (key, value []byte, err error) {
	for len(c.prefixes) > 0 {
		if c.current == nil {
			c.current = c.rows.WithPrefix(c.prefixes[0])
		}
		key, value, err = c.current.Next()
		if !errors.Is(err, io.EOF) {
			return key, value, err
		}
		c.current, c.prefixes = nil, c.prefixes[1:]
	}
	return nil, nil, io.EOF
}

// listedEntries is a stream of entries that are in memory.
type listedEntries [][2][]byte

func (l *listedEntries) Next() (key, value []byte, err error) {
	if len(*l) == 0 {
		return nil, nil, io.EOF
	}
	entry := (*l)[0]
	*l = (*l)[1:]
	return entry[0], entry[1], nil
}
