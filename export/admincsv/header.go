package admincsv

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
)

// The roles of the columns that are not plain properties.
const (
	roleID     = "ID"
	roleLabel  = "LABEL"
	roleStart  = "START_ID"
	roleEnd    = "END_ID"
	roleType   = "TYPE"
	roleIgnore = "IGNORE"
	// roleUnnamed is that of a column with no name, as a trailing delimiter leaves.
	roleUnnamed = "unnamed"
)

// field is a column as a header describes it: name:type(group){options}.
type field struct {
	name, role, group string
	kind              columnType
	// converter reads the values in another spelling, and respelt says that one has been noted.
	converter *shape.Converter
	respelt   bool
}

var (
	optionsPart = regexp.MustCompile(`\{(.*)\}`)
	groupPart   = regexp.MustCompile(`\((.*)\)`)

	headerKinds = map[string]graph.Kind{
		"": graph.KindString, "char": graph.KindString, "double": graph.KindFloat,
		"long": graph.KindInteger, "int": graph.KindInteger, "short": graph.KindInteger, "byte": graph.KindInteger,
	}
)

func cutPart(text string, part *regexp.Regexp) (rest, inner string) {
	at := part.FindStringSubmatchIndex(text)
	if at == nil {
		return text, ""
	}
	return text[:at[0]] + text[at[1]:], text[at[2]:at[3]]
}

func parseField(text string, a *arguments) (f field, err error) {
	rest, options := cutPart(text, optionsPart)
	f.name, f.group = cutPart(rest, groupPart)
	var typeName string
	at := strings.LastIndexByte(f.name, ':')
	if at >= 0 {
		f.name, typeName = f.name[:at], strings.TrimSpace(f.name[at+1:])
	}
	switch role := strings.ToUpper(typeName); role {
	case roleID, roleLabel, roleStart, roleEnd, roleType, roleIgnore:
		f.role, f.name, typeName = role, strings.TrimSpace(f.name), "string"
		if a.integerIDs && role == roleID {
			typeName = "long"
		}
	}
	vectorOptions := map[string]string{}
	for option := range strings.SplitSeq(options, ",") {
		key, value, _ := strings.Cut(option, ":")
		key = strings.ToLower(strings.TrimSpace(key))
		switch key {
		case "", "label":
		case "coordinatetype", "dimensions":
			vectorOptions[key] = strings.Trim(value, ` "'`)
		case "id-type":
			typeName = strings.TrimSpace(value)
		default:
			return f, fmt.Errorf("column %q: graphferry can't follow the option %s; put it into each value, or use neo4j-admin", text, key)
		}
	}
	if f.role == "" && f.name == "" {
		f.role = roleUnnamed
	}
	var known bool
	f.kind.Type, known = headerType(strings.ToLower(typeName))
	if !known {
		return f, fmt.Errorf("column %q has the unknown type %s", text, typeName)
	}
	if err := f.kind.setVectorOptions(vectorOptions); err != nil {
		return f, fmt.Errorf("column %q: %w", text, err)
	}
	return f, nil
}

// headerType is the inverse of typeName, and knows the narrower types too.
func headerType(name string) (render.Type, bool) {
	if name == "byte[]" {
		return render.Type{Kind: graph.KindBytes}, true
	}
	item, isList := strings.CutSuffix(name, "[]")
	kind, known := headerKinds[item]
	if known {
		return render.Type{Kind: kind, List: isList}, true
	}
	return render.TypeNamed(name)
}
