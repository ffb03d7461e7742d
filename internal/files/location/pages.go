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
	// field, if not nil, finds the next URL or cursor in a page, which is then kept in content.
	field   *jsonpath.Path
	content []byte

	count int
	name  string
	url   *url.URL // the current page's, after redirects
	link  string   // the current page's Link to the next
	seen  map[[sha256.Size]byte]bool
}

type request struct {
	url  *url.URL
	body string
}

func newPages(v *visit, loc string) (*pages, error) {
	o := v.options
	home, err := url.Parse(strings.ReplaceAll(loc, " ", "%20"))
	if err != nil || home.Host == "" {
		return nil, graph.Usagef("%s is not a valid URL; special characters in it need %%-escapes", redact.Location(loc))
	}
	start := *home
	start.User = nil
	p := &pages{visit: v, first: request{&start, o.Body}, seen: map[[sha256.Size]byte]bool{}}
	switch field := cmp.Or(o.PageNext, o.PageCursor); {
	case o.PageNext != "" && o.PageCursor != "":
		return nil, graph.Usagef("use either --page-next or --page-cursor")
	case o.PageParam != "" && o.PageCursor == "":
		return nil, graph.Usagef("--page-param needs --page-cursor, which says where a page holds the cursor")
	case field != "" && v.one:
		return nil, graph.Usagef("--page-next and --page-cursor apply to rows, and only one file can be read here")
	case field != "":
		if p.field, err = parseField(field); err != nil {
			return nil, graph.Usagef("%q is not a path such as $.links.next: %w", field, err)
		}
	}
	p.client, err = newClient(home, o)
	return p, err
}

func (p *pages) next(barren bool) (*Stream, error) {
	next := p.first
	if p.count > 0 {
		var err error
		if next, err = p.following(); err != nil {
			return nil, fmt.Errorf("%s: %w", p.name, err)
		}
		if next.url == nil || p.count == p.visit.options.MaxPages {
			return nil, io.EOF
		}
		p.visit.total.Store(0)
	}
	key := sha256.Sum256([]byte(next.url.String() + " " + next.body))
	if p.seen[key] && barren { // Some services mark the end with an empty page that repeats its cursor.
		return nil, io.EOF
	}
	if p.seen[key] {
		return nil, fmt.Errorf("%s leads to a page that has been read already: check --page-next, --page-cursor and --page-param", p.name)
	}
	p.seen[key] = true
	response, err := p.client.get(p.visit.life, p.visit.call, next.url, next.body) //nolint:bodyclose // The stream closes it.
	if err != nil {
		return nil, err
	}
	p.count++
	p.name, p.url, p.link = redact.Location(next.url.String()), response.Request.URL, nextLink(response.Header)
	if next.body != p.first.body {
		p.name += " page " + strconv.Itoa(p.count)
	}
	s := p.stream(response)
	if err := p.prepare(s, response); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", s.Name, err), s.Close())
	}
	return s, nil
}

func (p *pages) stream(response *http.Response) *Stream {
	s := &Stream{life: p.visit.life, Name: p.name, filename: p.url.Path, closers: []func() error{response.Body.Close}}
	if _, file, _ := mime.ParseMediaType(response.Header.Get("Content-Disposition")); file["filename"] != "" {
		s.filename = file["filename"]
	}
	mediaType, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	s.ContentType = mediaType
	if charset := strings.ToLower(parameters["charset"]); textenc.Known(charset) &&
		!slices.Contains([]string{"utf-8", "utf8", "iso-8859-1", "us-ascii"}, charset) {
		s.Charset = charset
	}
	s.slow = p.visit.pumpInto(s, response.Body)
	return s
}

// prepare checks a response, and keeps its content if the way to the next page is in there.
func (p *pages) prepare(s *Stream, response *http.Response) (err error) {
	o := p.visit.options
	switch coding := strings.ToLower(response.Header.Get("Content-Encoding")); {
	case coding == "br" || coding == "deflate":
		return fmt.Errorf("the server sent the content coding %s: ask for gzip or zstd", coding)
	case p.visit.one && p.link != "" && o.MaxPages != 1:
		return errors.New("the server has more pages, and only one file can be read here; --max-pages 1 takes the first")
	case p.field == nil:
		if p.count == 1 && p.link == "" {
			p.visit.total.Store(max(response.ContentLength, 0))
		}
		return nil
	}
	if p.content, err = io.ReadAll(io.LimitReader(s, limit.RecordSize(o.Limits)+1)); err != nil {
		return err
	}
	if int64(len(p.content)) > limit.RecordSize(o.Limits) {
		return limit.RecordSizeError(o.Limits)
	}
	s.slow = nil
	s.readFrom(bytes.NewReader(p.content))
	return nil
}

// following returns the request for the next page, or an empty one after the last page.
func (p *pages) following() (request, error) {
	link := p.link
	if p.field != nil {
		value, err := p.pointer()
		if value == nil || err != nil {
			return request{}, err
		}
		if p.visit.options.PageCursor != "" {
			return p.withCursor(value), nil
		}
		link = fmt.Sprint(value)
	}
	if link == "" {
		return request{}, nil
	}
	next, err := p.url.Parse(link)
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
