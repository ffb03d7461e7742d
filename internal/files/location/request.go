package location

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

type request struct {
	url  *url.URL
	body string
}

// object returns the body if that is a JSON object, and otherwise nil.
func (r request) object() (body map[string]any) {
	decoder := json.NewDecoder(strings.NewReader(r.body))
	decoder.UseNumber()
	if decoder.Decode(&body) != nil {
		return nil
	}
	return body
}

// placeIn returns the names that lead to a parameter in a body. A GraphQL query's variable is found among the variables.
func placeIn(body map[string]any, name string) []string {
	query, _ := body["query"].(string)
	if regexp.MustCompile(`\$` + regexp.QuoteMeta(name) + `\s*:`).MatchString(query) {
		return []string{"variables", name}
	}
	return strings.Split(name, ".")
}

var afterVariable = regexp.MustCompile(`\bafter\s*:\s*\$(\w+)`)

// cursorName returns the parameter that takes a cursor by default: the variable of a GraphQL query's after, or cursor.
func (r request) cursorName() string {
	query, _ := r.object()["query"].(string)
	found := afterVariable.FindAllStringSubmatch(query, -1)
	if len(found) == 1 {
		return found[0][1]
	}
	return "cursor"
}

// parameter returns the value that [request.with] would replace, or "".
func (r request) parameter(name string) string {
	body := r.object()
	if body == nil || r.url.Query().Has(name) {
		return r.url.Query().Get(name)
	}
	value := valueAt(body, placeIn(body, name))
	if value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

// with sets a parameter: in the body if that is a JSON object and the query does not have the parameter, else in the query.
func (r request) with(name string, value any) request {
	body := r.object()
	if body == nil || r.url.Query().Has(name) {
		return r.withInQuery(name, fmt.Sprint(value))
	}
	fields, names := body, placeIn(body, name)
	for _, parent := range names[:len(names)-1] {
		child, ok := fields[parent].(map[string]any)
		if !ok {
			child = map[string]any{}
		}
		fields[parent], fields = child, child
	}
	fields[names[len(names)-1]] = value
	text, _ := json.Marshal(body) // What was decoded can be encoded.
	return request{r.url, string(text)}
}

func (r request) withInQuery(name, value string) request {
	next := *r.url
	pairs := slices.DeleteFunc(strings.Split(next.RawQuery, "&"), func(pair string) bool {
		key, _, _ := strings.Cut(pair, "=")
		key, _ = url.QueryUnescape(key)
		return pair == "" || key == name
	})
	key := strings.ReplaceAll(url.QueryEscape(name), "%24", "$") // Some OData servers know $skip only as it is.
	next.RawQuery = strings.Join(append(pairs, key+"="+url.QueryEscape(value)), "&")
	return request{&next, r.body}
}
