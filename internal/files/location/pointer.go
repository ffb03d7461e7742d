package location

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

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
	return jsonpath.Parse(pathOf(names))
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
		if p.count == 1 && p.account.last.more() == "" {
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
	_, _, err = trial.RecordOf(wanted)
	if errors.Is(err, io.EOF) || errors.Is(err, limit.ErrExceeded) {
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
	name, ok := segments[0].Selectors()[0].(spec.Name)
	if ok {
		return []string{string(name)}
	}
	return nil
}

func decodeExactly(content []byte) (value any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.UseNumber()
	err = decoder.Decode(&value)
	if err == nil && decoder.More() {
		err = errors.New("there is more than one value")
	}
	return value, err
}

// endsByGraphQL reports whether the page's pageInfo says that none follows. Its endCursor is set all the same.
func (p *pages) endsByGraphQL() bool {
	names := leadingNames(p.visit.options.PageCursor)
	if len(names) == 0 || names[len(names)-1] != "endCursor" {
		return false
	}
	names[len(names)-1] = "hasNextPage"
	return valueAt(p.account.last.envelope, names) == false
}

func isBlank(content []byte) bool { return len(bytes.TrimSpace(content)) == 0 }
