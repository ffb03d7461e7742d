package jsonl

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/export/internal/notice"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/origin"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/sources"
)

// NewReader reads what [NewWriter] wrote, or APOC's JSON_LINES, ARRAY_JSON, JSON or JSON_ID_AS_KEYS, from raw bytes that
// it does not close. APOC writes temporals as plain text; the options' Types give them their types back.
func NewReader(in io.Reader, name string, o sources.Options) (graph.ElementReader, error) {
	text, err := textenc.NewReader(in, name, o)
	if err != nil {
		return nil, err
	}
	records := &records{decoder: jsonvalue.NewDecoder(text, name, o), name: name, notices: notice.Once{Source: name, Options: o}}
	header, err := records.header()
	switch {
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%s is empty: it is cut off, or holds no graph", name)
	case err != nil:
		return nil, err
	case header == nil:
		return newAPOCReader(records, o)
	}
	switch err := version.Check(graph.Text(header["version"])); {
	case header["format"] != formatName:
		return nil, fmt.Errorf("%s starts with a header that is not graphferry's", name)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case len(o.Types) > 0:
		return nil, graph.Usagef("--types does not apply to %s, which keeps its types", name)
	}
	return &reader{records: records, fields: map[string]any{}}, nil
}

// records reads the objects of a file, field by field.
type records struct {
	decoder *jsonvalue.Decoder
	name    string
	notices notice.Once
	origins origin.Counter
	// origin is that of the last record.
	origin graph.Origin
}

// firstKey looks ahead into the object that comes next at the top level.
func (r *records) firstKey() string {
	r.decoder.Mark()
	defer r.decoder.Release()
	defer r.decoder.Rewind()
	if r.decoder.Enter() != nil {
		return ""
	}
	key, _, _ := r.decoder.More()
	return key
}

// header reads the first record if it is a header, and nothing otherwise.
func (r *records) header() (map[string]any, error) {
	if _, err := r.decoder.Peek(); err != nil {
		return nil, err
	}
	key := r.firstKey()
	if key != "type" && key != "format" && key != "version" {
		return nil, nil
	}
	r.decoder.Mark()
	defer r.decoder.Release()
	first, err := r.decoder.Value()
	fields, _ := first.(map[string]any)
	if err != nil || fields["type"] == "header" {
		return fields, err
	}
	r.decoder.Rewind()
	return nil, nil
}

// read fills fields with the next object, or returns io.EOF.
func (r *records) read(fields map[string]any) error {
	first, err := r.decoder.Peek()
	if err != nil {
		return err
	}
	r.origin = r.origins.Next(r.name, r.decoder.Line())
	if first != '{' {
		if err := r.decoder.Skip(); err != nil {
			return err
		}
		return r.errorf("a node or relationship must be a JSON object")
	}
	clear(fields)
	r.decoder.Mark() // The limit on size then holds for the fields together.
	defer r.decoder.Release()
	for err = r.decoder.Enter(); err == nil; {
		key, more, moreErr := r.decoder.More()
		if !more {
			return moreErr
		}
		_, repeated := fields[key]
		if repeated || len(fields) == maxKeys {
			return r.errorf("this is no node or relationship: the key %.80q is one too many", key)
		}
		if !isKnown(key) {
			r.notices.Warn(fmt.Sprintf("the key %.80q is left out, because only those under \"properties\" become properties", key))
		}
		fields[key], err = r.decoder.Value()
	}
	return err
}

func isKnown(key string) bool {
	switch key {
	case "type", "id", "labels", "label", "start", "end", "properties", "rule", "nodes", "relationships", "rules":
		return true
	}
	return false
}

// propertiesIn returns the properties of a node or relationship as they are written.
func (r *records) propertiesIn(fields map[string]any) (map[string]any, error) {
	properties, isMap := fields["properties"].(map[string]any)
	limits := r.notices.Options.Limits
	switch {
	case !isMap && fields["properties"] != nil:
		return nil, r.errorf("the properties must be an object")
	case len(properties) > limit.Columns(limits):
		return nil, r.errorf("%w", limit.ColumnsError(limits))
	}
	return properties, nil
}

// maxKeys is far more than any record has.
const maxKeys = 1000

func (r *records) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.origin, fmt.Errorf(format, args...))
}

// reader reads our own form, after its header.
type reader struct {
	*records
	fields map[string]any
	counts
	err error
}

func (r *reader) Close() error { return nil }

func (r *reader) Next(ctx context.Context) (element graph.Element, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if r.err == nil {
		element, r.err = r.next()
	}
	if r.err != nil {
		return nil, r.err
	}
	return element, nil
}

func (r *reader) next() (graph.Element, error) {
	err := r.read(r.fields)
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s is cut off: it ends at line %d with no end record; export or copy it again", r.name, r.decoder.Line())
	} else if err != nil {
		return nil, err
	}
	kind, _ := r.fields["type"].(string)
	switch kind {
	case "node":
		r.nodes++
		id, hasID := r.fields["id"].(string)
		labels, hasLabels := typedjson.Strings(r.fields["labels"])
		if !hasID || !hasLabels {
			return nil, r.errorf("a node needs an id that is text, and its labels must be a list of texts")
		}
		properties, err := r.properties()
		return &graph.Node{ID: id, Labels: labels, Properties: properties, Origin: r.origin}, err
	case "relationship":
		r.relationships++
		label, _ := r.fields["label"].(string)
		start, hasStart := r.fields["start"].(string)
		end, hasEnd := r.fields["end"].(string)
		if label == "" || !hasStart || !hasEnd {
			return nil, r.errorf("a relationship needs a label, a start and an end, each as text")
		}
		properties, err := r.properties()
		return &graph.Relationship{Type: label, Start: start, End: end, Properties: properties, Origin: r.origin}, err
	case "schema":
		r.rules++
		rules, err := render.ParseSchema(graph.AppendJSON(nil, []any{r.fields["rule"]}))
		if err != nil {
			return nil, r.errorf("%w", err)
		}
		return rules[0], nil
	case "end":
		return nil, r.end()
	default:
		return nil, r.errorf("found a record of the type %.80q, want node, relationship, schema or end", kind)
	}
}

func (r *reader) properties() (map[string]any, error) {
	properties, err := r.propertiesIn(r.fields)
	if err != nil {
		return nil, err
	}
	if err := typedjson.RestoreFields(properties); err != nil {
		return nil, r.errorf("property %w", err)
	}
	for name, value := range properties {
		if value == nil {
			delete(properties, name)
		} else if !graph.Storable(value) {
			return nil, r.errorf("property %.80s: Neo4j can't store %.80s", name, graph.AppendJSON(nil, value))
		}
	}
	return properties, nil
}

// end checks the counts, and that nothing follows them.
func (r *reader) end() error {
	count := func(key string) int64 { n, _ := r.fields[key].(int64); return n }
	want := (counts{count("nodes"), count("relationships"), count("rules")})
	if want != r.counts {
		return r.errorf("the file has %d nodes, %d relationships and %d rules, and its end record says %d, %d and %d: "+
			"lines were lost or added; if you meant that, mend the end record",
			r.nodes, r.relationships, r.rules, want.nodes, want.relationships, want.rules)
	}
	if _, err := r.decoder.Peek(); err != nil {
		return err
	}
	return fmt.Errorf("%s:%d: there is more after the end record; import joined files one at a time", r.name, r.decoder.Line())
}
