package graphml

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
)

// GraphML's schema allows no attribute of ours, so what its types leave unsaid is in places that hold free text:
//
//	the root's <desc>    JSON with the version, and the indexes and constraints
//	a key's <desc>       JSON with the property's name and type, where attr.name and attr.type are others
//	a value's id         a serial number and its type, where that is not its key's, as in 7.float or 8.date.list
//
// A key for the whole graph would be the usual place for the first, but Gephi reports one as an error.

// ownStart starts the root's description in our files.
const ownStart = `{"format":"graphferry"`

// asJSON is the type of a value that is written as JSON: a string with characters that XML forbids, or such labels.
const asJSON = "json"

func appendRootDescription(dst []byte, rules []*graph.SchemaRule) []byte {
	text := fmt.Appendf(nil, `%s,"version":%d,"schema":%s}`, ownStart, version.Current, render.AppendSchema(nil, rules))
	return append(appendDescription(dst, text), '\n')
}

// readable takes back the escapes that only an attribute needs.
var readable = strings.NewReplacer("&quot;", `"`, "&#10;", "\n")

func appendDescription(dst, text []byte) []byte {
	return append(dst, "<desc>"+readable.Replace(string(xmlgraph.AppendJSON(nil, text)))+"</desc>"...)
}

func isRootDescription(text []byte) bool { return bytes.HasPrefix(text, []byte(ownStart)) }

func parseRootDescription(text []byte) (rules []graph.Element, err error) {
	var description struct {
		Version json.Number     `json:"version"`
		Schema  json.RawMessage `json:"schema"`
	}
	if err := json.Unmarshal(text, &description); err != nil {
		return nil, fmt.Errorf("graphferry's description of the file is damaged: %w", err)
	}
	if err := version.Check(description.Version.String()); err != nil {
		return nil, err
	}
	return render.ParseSchema(description.Schema)
}

// closeKey ends the declaration of a column that has the given title.
func closeKey(dst []byte, column *xmlgraph.Column, title string, report *render.Reporter) []byte {
	description := map[string]any{}
	if title != column.Name {
		description["name"] = column.Name
	}
	if column.First != (render.Type{Kind: column.Kind()}) {
		description["type"] = column.First.String()
	}
	if len(description) == 0 {
		return append(dst, "/>\n"...)
	}
	return append(appendDescription(append(dst, '>'), report.JSON(nil, description)), "</key>\n"...)
}

// describeField gives a field the name and type that its key's description has.
func describeField(field *xmlgraph.Field, text []byte) error {
	description := struct {
		Name string `json:"name"`
		Type string `json:"type"`
	}{field.Name, field.Type.String()}
	if err := json.Unmarshal(text, &description); err != nil {
		return fmt.Errorf("graphferry's description of the key %s is damaged: %w", field.Name, err)
	}
	var known bool
	field.Type, known = render.TypeNamed(description.Type)
	if !known {
		return fmt.Errorf("property %s has the unknown type %.40q", field.Name, description.Type)
	}
	field.Name = description.Name
	return nil
}

// appendValueID appends the attribute that gives a value a type of its own.
func appendValueID(dst []byte, serial int64, typeName string) []byte {
	dst = append(strconv.AppendInt(append(dst, ` id="`...), serial, 10), '.')
	return append(append(dst, strings.Replace(typeName, "[]", ".list", 1)...), '"')
}

// typeInValueID is the inverse of [appendValueID].
func typeInValueID(id []byte) string {
	_, typeName, _ := strings.Cut(string(id), ".")
	return strings.Replace(typeName, ".list", "[]", 1)
}
