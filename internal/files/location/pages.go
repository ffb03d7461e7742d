package location

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/theory/jsonpath"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
)

// pages is the series of a URL and of the pages that follow it.
type pages struct {
	visit  *visit
	client *client
	first  request
	// field, if not nil, finds the next URL or cursor in a page, and counter, if not nil, counts pages or records.
	// For either, the page is kept in content.
	field   *jsonpath.Path
	counter *counter
	content []byte

	count           int
	name, firstName string
	url             *url.URL // the current page's, after redirects
	link            string   // the current page's Link to the next
	response        *http.Response
	envelope        *envelopeWriter
	// recordsBefore counts the rows of the pages before the current one.
	recordsBefore int64
	account       account
	seen          map[[sha256.Size]byte]bool
}

func newPages(v *visit, loc string) (*pages, error) {
	home, err := url.Parse(strings.ReplaceAll(loc, " ", "%20"))
	if err != nil || home.Host == "" {
		return nil, graph.Usagef("%s is not a valid URL; special characters in it need %%-escapes", redact.Location(loc))
	}
	start := *home
	start.User = nil
	p := &pages{
		visit: v, first: request{&start, v.options.Body}, firstName: redact.Location(start.String()),
		account: account{total: -1}, seen: map[[sha256.Size]byte]bool{},
	}
	if err := p.choosePaging(); err != nil {
		return nil, err
	}
	p.client, err = newClient(home, v.options)
	return p, err
}

func (p *pages) choosePaging() (err error) {
	const flags = "--page-next, --page-cursor, --page-offset and --page-number"
	o := p.visit.options
	given := slices.DeleteFunc([]string{o.PageNext, o.PageCursor, o.PageOffset, o.PageNumber}, func(flag string) bool { return flag == "" })
	switch {
	case len(given) > 1:
		return graph.Usagef("use only one of %s", flags)
	case o.PageParam != "" && o.PageCursor == "":
		return graph.Usagef("--page-param needs --page-cursor, which says where a page holds the cursor")
	case len(given) == 0:
		return nil
	case p.visit.one:
		return graph.Usagef("%s apply to rows, and only one file can be read here", flags)
	case o.PageOffset != "" || o.PageNumber != "":
		p.counter, err = newCounter(o.HTTP, p.first)
		return err
	}
	p.field, err = parseField(given[0])
	if err != nil {
		return graph.Usagef("%q is not a path such as $.links.next: %w", given[0], err)
	}
	return nil
}

func (p *pages) next(barren bool) (*Stream, error) {
	s, err := p.turn(barren)
	if err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		p.conclude()
	}
	return s, err
}

func (p *pages) turn(barren bool) (*Stream, error) {
	next, err := p.following()
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", p.name, err)
	case next.url == nil:
		return nil, io.EOF
	case p.count > 0 && p.count == p.visit.options.MaxPages:
		if p.counter == nil || !p.account.sure || p.account.items < p.account.total {
			p.warnPartial(fmt.Sprintf("--max-pages stopped it after page %d", p.count))
		}
		return nil, io.EOF
	}
	key := sha256.Sum256([]byte(next.url.String() + " " + next.body))
	if p.seen[key] && barren { // Some services mark the end with an empty page that repeats its cursor.
		return nil, io.EOF
	}
	if p.seen[key] {
		return nil, fmt.Errorf("%s leads to a page that has been read already: check --page-next, --page-cursor and --page-param", p.name)
	}
	p.seen[key] = true
	return p.fetch(next)
}

func (p *pages) fetch(next request) (*Stream, error) {
	p.visit.total.Store(0)
	response, err := p.client.get(p.visit.life, p.visit.call, next.url, next.body) //nolint:bodyclose // The stream closes it.
	if p.isPastTheEnd(err) {
		return nil, io.EOF
	}
	if err != nil {
		return nil, err
	}
	p.count++
	p.name, p.url, p.link = redact.Location(next.url.String()), response.Request.URL, nextLink(response.Header)
	p.response, p.envelope, p.recordsBefore = response, &envelopeWriter{}, p.visit.records
	if next.body != p.first.body {
		p.name += " page " + strconv.Itoa(p.count)
	}
	s := p.stream(response)
	err = p.prepare(s, response)
	if err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		return nil, cmp.Or(s.Close(), io.EOF)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", s.Name, err), s.Close())
	}
	return s, nil
}

func (p *pages) stream(response *http.Response) *Stream {
	s := &Stream{life: p.visit.life, Name: p.name, filename: p.url.Path, closers: []func() error{response.Body.Close}}
	_, file, _ := mime.ParseMediaType(response.Header.Get("Content-Disposition"))
	if file["filename"] != "" {
		s.filename = file["filename"]
	}
	mediaType, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	s.ContentType = mediaType
	charset := strings.ToLower(parameters["charset"])
	if textenc.Known(charset) &&
		!slices.Contains([]string{"utf-8", "utf8", "iso-8859-1", "us-ascii"}, charset) {
		s.Charset = charset
	}
	s.slow = p.visit.pumpInto(s, response.Body)
	return s
}

// prepare checks a response, and keeps its content if the way to the next page is in there.
func (p *pages) prepare(s *Stream, response *http.Response) (err error) {
	o := p.visit.options
	s.Reader = io.TeeReader(s.Reader, p.envelope)
	coding := strings.ToLower(response.Header.Get("Content-Encoding"))
	switch {
	case coding == "br" || coding == "deflate":
		return fmt.Errorf("the server sent the content coding %s: ask for gzip or zstd", coding)
	case p.visit.one && p.link != "" && o.MaxPages != 1:
		return errors.New("the server has more pages, and only one file can be read here; --max-pages 1 takes the first")
	case p.visit.one && (&page{status: response.StatusCode, header: response.Header}).partOfFile():
		return errors.New("the server answered 206 Partial Content, and the whole file is needed here")
	case p.field == nil && p.counter == nil:
		if p.count == 1 && p.link == "" {
			p.visit.total.Store(max(response.ContentLength, 0))
		}
		return nil
	}
	p.content, err = io.ReadAll(io.LimitReader(s, limit.RecordSize(o.Limits)+1))
	if err != nil {
		return err
	}
	if int64(len(p.content)) > limit.RecordSize(o.Limits) {
		return limit.RecordSizeError(o.Limits)
	}
	s.slow = nil
	s.readFrom(bytes.NewReader(p.content))
	if p.counter != nil {
		return p.screen(response)
	}
	return nil
}

// following reviews the page that was read, and returns the request for the next, or an empty one after the last page.
func (p *pages) following() (request, error) {
	o := p.visit.options
	if p.count > 0 {
		if err := p.review(newPage(p.response, p.envelope.envelope(), o.Path, p.visit.records-p.recordsBefore)); err != nil {
			return request{}, err
		}
	}
	last := p.account.last
	switch {
	case p.counter != nil && (last == nil || last.items > 0 && !last.saysLast()):
		return p.counter.request(p.first, p.count, p.account.items), nil
	case last == nil:
		return p.first, nil
	case p.counter != nil, p.endsByGraphQL():
		return request{}, nil
	}
	return p.linked()
}

// linked returns the request that the page's link or cursor leads to, or an empty one.
func (p *pages) linked() (request, error) {
	link := p.link
	if p.field != nil {
		value, err := p.pointer()
		if value == nil || err != nil {
			return request{}, err
		}
		if p.visit.options.PageCursor != "" {
			return p.first.with(cmp.Or(p.visit.options.PageParam, p.first.cursorName()), value), nil
		}
		link = fmt.Sprint(value)
	}
	if link == "" {
		return request{}, nil
	}
	next, err := p.url.Parse(strings.ReplaceAll(link, " ", "%20")) // OData's links may hold a filter with spaces.
	if err != nil || next.Scheme != "http" && next.Scheme != "https" {
		return request{}, fmt.Errorf("the next page's address, %.200q, is not an HTTP URL", redact.Location(link))
	}
	return request{next, p.first.body}, nil
}

var (
	linkPattern      = regexp.MustCompile(`<([^>]*)>((?:"(?:[^"\\]|\\.)*"|[^,"])*)`)
	parameterPattern = regexp.MustCompile(`;\s*([^=;\s]+)\s*=\s*("(?:[^"\\]|\\.)*"|[^;]*)`)
)

// nextLink returns the target of the Link header whose relations include "next".
func nextLink(header http.Header) string {
	for _, link := range linkPattern.FindAllStringSubmatch(strings.Join(header.Values("Link"), ","), -1) {
		for _, parameter := range parameterPattern.FindAllStringSubmatch(strings.ToLower(link[2]), -1) {
			if parameter[1] == "rel" && slices.Contains(strings.Fields(strings.Trim(parameter[2], `" `)), "next") {
				return link[1]
			}
		}
	}
	return ""
}

func (p *pages) close() error {
	p.client.transport.CloseIdleConnections()
	return nil
}
