package location

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// counter pages by a parameter that counts records, or pages. The pages end with an empty one: a server may give
// fewer records than it was asked for, and its total may be an estimate.
type counter struct {
	flag, name string
	byRecords  bool
	start      int64
	// previous is a digest of the last page's records.
	previous [sha256.Size]byte
}

// newCounter starts at the value that the first request has for the parameter, if it has one.
func newCounter(o sources.HTTP, first request) (*counter, error) {
	c := &counter{flag: "--page-number", name: o.PageNumber, start: 1}
	if o.PageOffset != "" {
		c = &counter{flag: "--page-offset", name: o.PageOffset, byRecords: true}
	}
	given := first.parameter(c.name)
	if given == "" {
		return c, nil
	}
	var err error
	c.start, err = strconv.ParseInt(given, 10, 64)
	if err != nil {
		return nil, graph.Usagef("%s %s: the request's own value for it is not a whole number", c.flag, c.name)
	}
	return c, nil
}

// request returns the request that follows so many pages and records.
func (c *counter) request(first request, pages int, items int64) request {
	if c.byRecords {
		return first.with(c.name, c.start+items)
	}
	return first.with(c.name, c.start+int64(pages))
}

// screen looks at a page before its rows are read. It returns io.EOF if the page lies past the last.
func (p *pages) screen(response *http.Response) error {
	ahead := newPage(response, p.envelope.envelope(), p.visit.options.Path, 0)
	digest := sha256.Sum256(p.content)
	records, _ := valueAt(ahead.envelope, ahead.recordsAt).(list)
	if len(records.first) > 0 { // What is around them may hold the time.
		digest = sha256.Sum256(fmt.Append(nil, records))
	}
	repeats := digest == p.counter.previous
	p.counter.previous = digest
	absent := ahead.envelope != nil && len(ahead.recordsAt) > 0 && valueAt(ahead.envelope, ahead.recordsAt) == nil
	switch {
	case p.count == 1:
		return nil
	case isBlank(p.content), absent, ahead.listed && ahead.items == 0:
		return cmp.Or(p.review(ahead), io.EOF)
	case repeats && p.account.sure && p.account.items >= p.account.total: // Some servers give the last page for any later one.
		return io.EOF
	case repeats:
		return fmt.Errorf("the page is the same as the one before: check that %s names the server's parameter", p.counter.flag)
	}
	return nil
}

// isPastTheEnd reports whether an error is a server's way to say that the page after its last does not exist.
func (p *pages) isPastTheEnd(err error) bool {
	refusal, ok := errors.AsType[statusError](err)
	if !ok || p.counter == nil || p.count == 0 || p.account.total < 0 || p.account.items < p.account.total {
		return false
	}
	return refusal.code == http.StatusBadRequest || refusal.code == http.StatusNotFound || refusal.code == http.StatusRequestedRangeNotSatisfiable
}
