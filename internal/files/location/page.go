package location

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/theory/jsonpath/spec"

	"github.com/graphferry/graphferry/graph"
)

// page is what a response says of itself, beside its records. APIs have no standard for that, so it goes by the
// common names.
type page struct {
	status int
	header http.Header
	// envelope is nil unless the page is JSON.
	envelope any
	// fields are those of its objects, outermost first.
	fields []field
	// items counts the entries in the page's list of records, and listed says whether it has such a list.
	items  int64
	listed bool
	// recordsAt holds the names that the user's path starts with.
	recordsAt []string
}

// field is a value in a page, and the names that lead to it.
type field struct {
	names []string
	value any
}

var notALetter = regexp.MustCompile(`[^a-z]`)

// is reports whether the field has one of the names, which are in lower case and have only letters.
func (f field) is(names ...string) bool {
	return slices.Contains(names, notALetter.ReplaceAllString(strings.ToLower(f.names[len(f.names)-1]), ""))
}

var plainName = regexp.MustCompile(`^\w+$`)

// path returns the field's place as the paging flags take it.
func (f field) path() string {
	odd := slices.ContainsFunc(f.names, func(name string) bool { return !plainName.MatchString(name) })
	if !odd || len(f.names) == 1 && strings.HasPrefix(f.names[0], "@") {
		return strings.Join(f.names, ".")
	}
	return "'" + pathOf(f.names) + "'"
}

// newPage takes the number of rows that the page gave, for when it has no list to count.
func newPage(response *http.Response, envelope any, recordPath string, rows int64) *page {
	p := &page{status: response.StatusCode, header: response.Header, envelope: envelope, items: rows, recordsAt: leadingNames(recordPath)}
	for level := []field{{value: envelope}}; len(level) > 0; level = level[1:] {
		object, _ := level[0].value.(map[string]any)
		for _, name := range slices.Sorted(maps.Keys(object)) {
			found := field{append(slices.Clip(level[0].names), name), object[name]}
			p.fields, level = append(p.fields, found), append(level, found)
		}
	}
	records, listed := valueAt(envelope, p.recordsAt).(list)
	for _, f := range p.fields { // With no path the page is one row, and its longest list is taken for the records.
		other, ok := f.value.(list)
		if ok && recordPath == "" && !f.is("errors", "links", "link") && other.length >= records.length {
			records, listed = other, true
		}
	}
	if listed {
		p.items, p.listed = records.length, true
	}
	return p
}

// leadingNames returns the names before a path's first wildcard, index or filter.
func leadingNames(recordPath string) (names []string) {
	path, err := parseField(cmp.Or(recordPath, "$"))
	if err != nil {
		return nil
	}
	for _, segment := range path.Query().Segments() {
		name, isName := segment.Selectors()[0].(spec.Name)
		if !isName || segment.IsDescendant() || len(segment.Selectors()) > 1 {
			break
		}
		names = append(names, string(name))
	}
	return names
}

func valueAt(value any, names []string) any {
	for _, name := range names {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	return value
}

// about returns the fields that describe the page: those near its top, or near its records.
func (p *page) about() []field {
	return slices.DeleteFunc(slices.Clone(p.fields), func(f field) bool {
		const nearTop = 3
		return len(f.names) > max(nearTop, len(p.recordsAt)+1) && !f.is("hasnextpage", "endcursor")
	})
}

// fault returns the server's words if the page reports an error, and whether the error surely spoils it.
func (p *page) fault() (words string, sure bool) {
	top, _ := p.envelope.(map[string]any)
	empty := p.items == 0 || !p.listed && len(p.recordsAt) == 0
	for _, f := range p.fields {
		if len(f.names) > 1 || len(p.recordsAt) > 0 && p.recordsAt[0] == f.names[0] {
			continue
		}
		switch {
		case f.is("errors") && isGraphQL(top):
			return describe(f.value), true
		case f.is("error", "errors", "errormessage", "odataerror", "fault") && describe(f.value) != "":
			return describe(f.value), p.items == 0
		case f.is("ok", "success") && f.value == false:
			words = cmp.Or(words, fmt.Sprintf("%s is false", f.names[0]))
		case f.is("message", "detail") && empty && !p.listed && (len(p.recordsAt) > 0 || len(top) == 1):
			words = cmp.Or(describe(f.value), words)
		}
	}
	return words, words != "" && p.items == 0 && !p.listed
}

// isGraphQL reports whether an object is a GraphQL response with errors.
func isGraphQL(top map[string]any) bool {
	errors, _ := top["errors"].(list)
	_, hasData := top["data"]
	for name := range top {
		if name != "data" && name != "errors" && name != "extensions" {
			return false
		}
	}
	return errors.length > 0 && (hasData || len(errors.first) > 0 && valueAt(errors.first[0], []string{"message"}) != nil)
}

// describe returns an error's message, or "" if the value stands for no error.
func describe(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case bool:
		if v {
			return "error is true"
		}
	case list:
		if len(v.first) > 0 {
			return describe(v.first[0])
		}
		if v.length > 0 {
			return "a long list of errors"
		}
	case map[string]any:
		message := describe(v["message"])
		if message != "" {
			return message
		}
		for _, name := range slices.Sorted(maps.Keys(v)) {
			text := describe(v[name])
			if text != "" {
				return name + ": " + text
			}
		}
	}
	return ""
}

// saysLast reports whether the page says in so many words that none follows.
func (p *page) saysLast() bool {
	flags := slices.DeleteFunc(p.about(), func(f field) bool { return !f.is(moreFlags...) })
	return len(flags) > 0 && !slices.ContainsFunc(flags, func(f field) bool { return f.value != false })
}

var (
	moreFlags    = []string{"hasmore", "hasnext", "hasnextpage", "moreresults", "moreavailable", "exceededtransferlimit"}
	nextNames    = []string{"next", "nextlink", "odatanextlink", "nexturl", "nextpage", "nextpageurl", "nextpageuri", "nextpagelink", "nextrecordsurl"}
	cursorNames  = []string{"nextcursor", "nextpagetoken", "nextpagecursor", "nexttoken", "continuationtoken"}
	totalNames   = []string{"total", "totalcount", "totalresults", "totalitems", "totalelements", "totalsize", "totalrecords", "totalrows", "numfound", "odatacount"}
	looksLikeURL = regexp.MustCompile(`^(?i:https?://|/|\?)`)
)

const anyPagingFlag = "--page-offset PARAM, --page-number PARAM, --page-cursor or --page-next reads on"

// more returns the sign that another page follows, with the flag that would read it, or "".
func (p *page) more() string {
	if p.saysLast() {
		return ""
	}
	sign := ""
	for _, f := range p.about() {
		text, _ := f.value.(string)
		parent := field{names: f.names[:max(len(f.names)-1, 1)]}
		switch {
		case looksLikeURL.MatchString(text) && (f.is(nextNames...) || f.is("href", "url", "link") && parent.is("next")):
			return "it names a next page; --page-next " + f.path() + " follows that"
		case f.is(cursorNames...) && text != "" && text != "0",
			f.is("endcursor") && text != "" && valueAt(p.envelope, append(slices.Clip(parent.names), "hasNextPage")) == true:
			return "it has a cursor to a next page; --page-cursor " + f.path() + " follows that"
		case f.is(moreFlags...) && f.value == true:
			sign = cmp.Or(sign, f.path()+" is true; "+anyPagingFlag)
		case f.is("link", "links") && nextAmong(f.value) != "":
			return fmt.Sprintf(`it names a next page; --page-next '%s%s' follows that`, pathOf(f.names), nextAmong(f.value))
		}
	}
	return sign
}

// nextAmong returns the rest of the path to the next page's URL, if a value is a list of links that has one.
func nextAmong(value any) string {
	links, _ := value.(list)
	for _, link := range links.first {
		for _, names := range [][2]string{{"rel", "href"}, {"relation", "url"}} {
			if valueAt(link, names[:1]) == "next" {
				return fmt.Sprintf(`[?@.%s=="next"].%s`, names[0], names[1])
			}
		}
	}
	return ""
}

// cut returns the sign that the server left records out for good, or "".
func (p *page) cut() string {
	for _, f := range p.about() {
		if len(f.names) == 1 && f.is("incompleteresults", "incompletesearch", "truncated", "timedout") && f.value == true {
			return f.path() + " is true"
		}
	}
	if p.status == http.StatusAccepted {
		return "the server answered 202 Accepted, so it may not have finished"
	}
	return ""
}

var contentRange = regexp.MustCompile(`^(\w+[ =])?(\d+)-(\d+)/(\d+|\*)$`)

// total returns how many records the server says that there are, or -1. Some APIs mean the page's own by count, so
// that is not sure.
func (p *page) total() (total int64, sure bool) {
	claims := []string{p.header.Get("X-Total-Count"), p.header.Get("X-Total"), p.header.Get("X-WP-Total")}
	part := contentRange.FindStringSubmatch(p.header.Get("Content-Range"))
	if part != nil && !strings.HasPrefix(part[1], "bytes") {
		claims = append(claims, part[4])
	}
	vague := ""
	for _, f := range p.about() {
		number := strings.TrimSuffix(fmt.Sprint(f.value), ".0") // Some write it as text, or as a float.
		switch {
		case !p.listed || !p.describesRecords(f):
		case f.is(totalNames...):
			claims = append(claims, number)
		case f.is("count"):
			vague = cmp.Or(vague, number)
		}
	}
	for i, claim := range append(claims, vague) {
		total, err := strconv.ParseInt(claim, 10, 64)
		if err == nil {
			return total, i < len(claims)
		}
	}
	return -1, false
}

// describesRecords reports whether a field lies on the way to the records, or in an object that is about paging.
func (p *page) describesRecords(f field) bool {
	parents := f.names[:len(f.names)-1]
	if len(parents) <= len(p.recordsAt) && slices.Equal(parents, p.recordsAt[:len(parents)]) {
		return true
	}
	return field{names: parents}.is("meta", "metadata", "page", "paging", "pagination", "pageinfo", "info") || f.is("totalcount")
}

// partOfFile reports whether the response is a range of bytes, or of an unknown whole, and not all there is.
func (p *page) partOfFile() bool {
	part := contentRange.FindStringSubmatch(p.header.Get("Content-Range"))
	if p.status != http.StatusPartialContent || part == nil || part[4] == "*" {
		return p.status == http.StatusPartialContent
	}
	last, _ := strconv.ParseInt(part[3], 10, 64)
	return strings.HasPrefix(part[1], "bytes") && (part[2] != "0" || strconv.FormatInt(last+1, 10) != part[4])
}

func pathOf(names []string) string {
	path := []byte("$")
	for _, name := range names {
		path = append(graph.AppendJSON(append(path, '['), name), ']')
	}
	return string(path)
}
