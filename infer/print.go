package infer

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/pipeline/job"
)

// width is where comments and lists are folded.
const width = 110

// printer writes YAML as a person would: short lists on one line, and quotes only where they are needed.
type printer struct {
	strings.Builder
	// indent starts the next line. It may hold a list's dash, which is then used once.
	indent string
}

func (d *draft) String() string {
	p := &printer{}
	p.comment(d.notes)
	p.line("version", strconv.Itoa(job.Version))
	if d.mirror {
		p.line("mirror", "true")
	}
	p.section("sources", len(d.sources))
	for i, s := range d.sources {
		location := quote(string(s.location))
		if len(d.sources) > 1 && !slices.ContainsFunc(d.sources, func(other *source) bool { return other.location != s.location }) {
			location = "&source " + location
			if i > 0 {
				location = "*source"
			}
		}
		p.source(s, location)
	}
	p.section("before", len(d.before))
	for _, statement := range d.before {
		p.WriteString("  - " + text(statement) + "\n")
	}
	p.section("nodes", len(d.nodes))
	for i, n := range d.nodes {
		p.item(i, &n.mapping)
		p.node(n)
	}
	p.section("relationships", len(d.relationships))
	for i, r := range d.relationships {
		p.item(i, &r.mapping)
		p.relationship(r)
	}
	p.doubts(d.doubts, len(d.relationships) > 0)
	return p.String()
}

// doubts writes relationships as comments, which are valid once the first two characters of each line are gone.
func (p *printer) doubts(doubts []*relationship, hasSection bool) {
	inner := &printer{}
	if len(doubts) > 0 && !hasSection {
		inner.WriteString("relationships:\n")
	}
	for i, r := range doubts {
		inner.item(i, &r.mapping)
		inner.relationship(r)
	}
	if len(doubts) > 0 {
		p.WriteString("\n")
	}
	for line := range strings.Lines(inner.String()) {
		if line != "\n" {
			p.WriteString("# ")
		}
		p.WriteString(line)
	}
}

func (p *printer) section(key string, entries int) {
	if entries > 0 {
		p.WriteString("\n" + key + ":\n")
	}
}

func (p *printer) line(key, value string) {
	p.WriteString(strings.TrimRight(p.indent+key+": "+value, " ") + "\n")
	p.indent = strings.ReplaceAll(p.indent, "-", " ")
}

// fold writes a list or a map on as many lines as it needs. brackets is "[]" or "{}".
func (p *printer) fold(key, brackets string, items []string) {
	value, used := brackets[:1], len(p.indent)+len(key)+len(": [")
	for i, item := range items {
		if i > 0 && used+len(item)+len(", ]") > width {
			value, used = value+",\n"+p.indent+"  ", len(p.indent)+2
		} else if i > 0 {
			value, used = value+", ", used+2
		}
		value, used = value+item, used+len(item)
	}
	p.line(key, value+brackets[1:])
}

// comment keeps whatever a name holds from ending the comment.
func (p *printer) comment(paragraphs notes) {
	for _, paragraph := range paragraphs {
		line := p.indent + "#"
		for _, word := range strings.FieldsFunc(strings.ToValidUTF8(paragraph, " "), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }) {
			if len(line)+1+len(word) > width && len(line) > len(p.indent)+1 {
				p.WriteString(line + "\n")
				line = p.indent + "#"
			}
			line += " " + word
		}
		p.WriteString(line + "\n")
	}
}

func (p *printer) source(s *source, location string) {
	p.indent = "  "
	p.comment(s.notes)
	p.line(quote(s.name), "")
	p.indent = "    "
	p.line("location", location)
	options := s.options
	options.Header, options.Body = nil, ""
	for _, o := range option.Of(&options) {
		if !o.IsSet() {
			continue
		}
		switch target := o.Target.(type) {
		case *string:
			p.line(o.Key, text(*target))
		case *map[string]any: // A scheme's own options may hold secrets.
			p.comment(notes{"Give the scheme its options here."})
		case *[]string:
			p.fold(o.Key, "[]", each(*target, text))
		case *map[string]string:
			if len(*target) == 0 {
				continue
			}
			p.fold(o.Key, "{}", each(slices.Sorted(maps.Keys(*target)), func(key string) string { return quote(key) + ": " + text((*target)[key]) }))
		default:
			p.line(o.Key, fmt.Sprint(reflect.ValueOf(target).Elem()))
		}
	}
	if s.header != nil {
		p.fold("header", "[]", each(s.header, func(header template) string { return quote(string(header)) }))
	}
	if s.body != "" {
		p.line("body", quote(string(s.body)))
	}
}

func (p *printer) item(i int, m *mapping) {
	if i > 0 {
		p.WriteString("\n")
	}
	p.indent = "  "
	p.comment(m.notes)
	p.indent = "  - "
	p.line("source", text(m.source))
	if m.eachExpr != "" {
		p.line("each", "{expr: "+text(m.eachExpr)+"}")
	} else if m.each != "" {
		p.line("each", text(m.each))
	}
	if m.where != "" {
		p.line("where", text(m.where))
	}
}

func (p *printer) node(n *node) {
	p.line("label", text(n.label))
	if n.extraLabels != nil {
		p.fold("extra_labels", "[]", each(n.extraLabels, name.String))
	}
	if n.key == nil {
		p.line("mode", "create")
	}
	p.bindings("key", n.key)
	p.properties(&n.mapping)
}

func (p *printer) relationship(r *relationship) {
	p.line("type", r.kind.String())
	p.line("start", r.start.String())
	p.line("end", r.end.String())
	p.bindings("key", r.key)
	p.properties(&r.mapping)
}

func (p *printer) properties(m *mapping) {
	if m.all {
		p.line("properties", "all")
		return
	}
	p.bindings("properties", m.properties)
}

func (p *printer) bindings(key string, bindings []binding) {
	brackets, items := flow(bindings)
	switch {
	case len(items) == 0:
	case brackets == "[]" || len(strings.Join(items, ", ")) < width/2:
		p.fold(key, brackets, items)
	default:
		p.line(key, "")
		for _, item := range items {
			p.WriteString(p.indent + "  " + item + "\n")
		}
	}
}

// flow returns bindings as a list where the job format would name each property as it should be, and else as a map.
func flow(bindings []binding) (brackets string, items []string) {
	renames := func(b binding) bool {
		return b.kind != "" || b.field == "" || strings.HasPrefix(b.field, "$") || b.property != strings.ReplaceAll(strings.TrimPrefix(b.field, "item."), ".", "_")
	}
	if slices.ContainsFunc(bindings, renames) {
		return "{}", each(bindings, binding.String)
	}
	return "[]", each(bindings, func(b binding) string { return text(b.field) })
}

func (b binding) String() string {
	var parts []string
	for _, part := range [][2]string{{"field", b.field}, {"expr", b.expr}, {"value", b.constant}, {"type", b.kind}, {"format", b.format}} {
		if part[1] != "" {
			parts = append(parts, part[0]+": "+text(part[1]))
		}
	}
	if b.field != "" && len(parts) == 1 {
		return quote(b.property) + ": " + text(b.field)
	}
	return quote(b.property) + ": {" + strings.Join(parts, ", ") + "}"
}

func (e end) String() string {
	brackets, items := flow(e.key)
	line := "{label: " + text(e.label) + ", key: " + brackets[:1] + strings.Join(items, ", ") + brackets[1:]
	if e.create {
		line += ", missing: create"
	} else if e.skip {
		line += ", missing: skip"
	}
	return line + "}"
}

func (n name) String() string {
	if n.field != "" {
		return "{field: " + text(n.field) + "}"
	}
	return text(n.text)
}

func each[T any](items []T, show func(T) string) []string {
	shown := make([]string, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return shown
}

var (
	plain    = regexp.MustCompile(`^[\pL_/][\pL\pN_./>-]*(?: [\pL\pN_./>!=-]+)*$`)
	reserved = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off)$`)
)

// text returns a value that the job format reads as just this text.
func text(value string) string { return quote(string(literal(value))) }

// quote returns a YAML scalar. It alone serves for a map's keys, in which the job format expands no variable.
func quote(value string) string {
	switch {
	case plain.MatchString(value) && !reserved.MatchString(value):
		return value
	case !strings.ContainsFunc(value, func(r rune) bool { return r == '\'' || r == unicode.ReplacementChar || !unicode.IsPrint(r) }):
		return "'" + value + "'"
	}
	return strconv.Quote(value) // Go's escapes are also YAML's.
}
