package location

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/sources"
)

// parseField reads a JSONPath, or names with dots between them. A name that starts with @ is OData's, and whole.
func parseField(field string) (*jsonpath.Path, error) {
	if strings.HasPrefix(field, "$") {
		return jsonpath.Parse(field)
	}
	names := strings.Split(field, ".")
	if strings.HasPrefix(field, "@") {
		names = []string{field}
	}
	path := []byte("$")
	for _, name := range names {
		path = append(graph.AppendJSON(append(path, '['), name), ']')
	}
	return jsonpath.Parse(string(path))
}

// pointer returns the next URL or cursor that the page holds, or nil.
func (p *pages) pointer() (any, error) {
	page, err := p.decode()
	switch {
	case errors.Is(err, io.EOF):
		return nil, nil
	case errors.Is(err, limit.ErrExceeded):
		return nil, err
	case err != nil:
		return nil, errors.New("--page-next and --page-cursor need a page that is one JSON value")
	}
	found := p.field.Select(page)
	if len(found) == 0 {
		if p.count == 1 {
			p.visit.options.Warnf("%s has nothing at %s, so it was taken for the only page", p.name, p.field)
		}
		return nil, nil
	}
	switch value := found[len(found)-1].(type) {
	case string, json.Number:
		if value != "" {
			return value, nil
		}
	case nil:
	default:
		if value != false {
			return nil, fmt.Errorf("the value at %s is neither a text nor a number", p.field)
		}
	}
	return nil, nil
}

// decode returns as much of the page as the field needs, with each number as it is written.
func (p *pages) decode() (page any, err error) {
	content := bytes.TrimPrefix(p.content, []byte("\ufeff"))
	wanted := firstName(p.field)
	// The standard decoder knows no limits, so ours tries first.
	trial := jsonvalue.NewDecoder(bytes.NewReader(content), "", sources.Options{Limits: p.visit.options.Limits})
	if _, _, err := trial.RecordOf(wanted); errors.Is(err, io.EOF) || errors.Is(err, limit.ErrExceeded) {
		return nil, err
	}
	var fields map[string]json.RawMessage
	if wanted == nil || json.Unmarshal(content, &fields) != nil {
		return decodeExactly(content)
	}
	if fields[wanted[0]] == nil {
		return nil, nil
	}
	value, err := decodeExactly(fields[wanted[0]])
	return map[string]any{wanted[0]: value}, err
}

// firstName returns the one field of an object that a path can lead into, or nil if it may need others.
func firstName(path *jsonpath.Path) []string {
	segments := path.Query().Segments()
	if len(segments) == 0 || segments[0].IsDescendant() || len(segments[0].Selectors()) != 1 || strings.Count(path.String(), "$") > 1 {
		return nil
	}
	if name, ok := segments[0].Selectors()[0].(spec.Name); ok {
		return []string{string(name)}
	}
	return nil
}

func decodeExactly(content []byte) (value any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.UseNumber()
	if err = decoder.Decode(&value); err == nil && decoder.More() {
		err = errors.New("there is more than one value")
	}
	return value, err
}

// withCursor puts the cursor into the first request: into its body if that is a JSON object, else into its query.
func (p *pages) withCursor(cursor any) request {
	name := cmp.Or(p.visit.options.PageParam, "cursor")
	var body map[string]any
	decoder := json.NewDecoder(strings.NewReader(p.first.body))
	if decoder.UseNumber(); decoder.Decode(&body) == nil && body != nil {
		fields, names := body, strings.Split(name, ".")
		for _, parent := range names[:len(names)-1] {
			child, ok := fields[parent].(map[string]any)
			if !ok {
				child = map[string]any{}
			}
			fields[parent], fields = child, child
		}
		fields[names[len(names)-1]] = cursor
		text, _ := json.Marshal(body) // What was decoded can be encoded.
		return request{p.first.url, string(text)}
	}
	next := *p.first.url
	pairs := slices.DeleteFunc(strings.Split(next.RawQuery, "&"), func(pair string) bool {
		key, _, _ := strings.Cut(pair, "=")
		key, _ = url.QueryUnescape(key)
		return pair == "" || key == name
	})
	next.RawQuery = strings.Join(append(pairs, url.Values{name: {fmt.Sprint(cursor)}}.Encode()), "&")
	return request{&next, p.first.body}
}
