package infer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// draft is a job with its comments.
type draft struct {
	notes         notes
	sources       []*source
	nodes         []*node
	relationships []*relationship
	// doubts are relationships that are printed as comments.
	doubts []*relationship
	// before holds Cypher statements.
	before []string
	mirror bool
	// variables stand for the secrets that were left out.
	variables sqldb.Names
}

// notes are the paragraphs of a comment.
type notes []string

func (n *notes) add(format string, args ...any) { *n = append(*n, fmt.Sprintf(format, args...)) }

// warn tells of something that the graph will lack, in the job and as a warning.
func (n *notes) warn(o sources.Options, format string, args ...any) {
	n.add(format, args...)
	o.Warnf(format, args...)
}

type source struct {
	notes notes
	name  string
	// origin is where the source is, with any secret, unless all are at the location of the job.
	origin   string
	location template
	options  sources.Options
	// header and body replace those of the options.
	header []template
	body   template
}

// template is text in which ${NAME} is a variable.
type template string

func literal(text string) template { return template(strings.ReplaceAll(text, "${", "$${")) }

type mapping struct {
	notes               notes
	source, each, where string
	// eachExpr, if set, computes the list in place of each.
	eachExpr   string
	properties []binding
	// all takes every field, in place of properties.
	all bool
}

type node struct {
	mapping
	label       string
	extraLabels []name
	// key is empty for a node that is created for each row.
	key []binding
}

type relationship struct {
	mapping
	kind       name
	key        []binding
	start, end end
}

type end struct {
	label string
	key   []binding
	// create and skip say what to do if there is no such node.
	create, skip bool
}

// name is a label or a type: text, or else the value of a field.
type name struct{ text, field string }

// binding gives a property the value of a field, or else of an expression or a constant, converted if kind is set.
type binding struct{ property, field, expr, constant, kind, format string }

func same(fields ...string) []binding {
	bindings := make([]binding, len(fields))
	for i, field := range fields {
		bindings[i] = binding{property: field, field: field}
	}
	return bindings
}

func (n *node) end() end { return end{label: n.label, key: n.key} }

var (
	harmlessHeader = regexp.MustCompile(`(?i)^\s*(accept(-\w+)?|content-type|user-agent)\s*:`)
	secretBody     = regexp.MustCompile(`(?i)passw|secret|token|api.?key|credential`)
)

// locate gives every source its origin, or else the location, and puts variables in the place of secrets.
func (d *draft) locate(location string) {
	public := map[string]template{}
	for _, s := range d.sources {
		origin := cmp.Or(s.origin, location)
		if public[origin] == "" {
			public[origin] = d.withoutSecrets(origin)
		}
		s.location = public[origin]
		for _, header := range s.options.Header {
			line := literal(header)
			field, _, _ := strings.Cut(header, ":")
			if !harmlessHeader.MatchString(header) {
				line = literal(field+": ") + d.variable("SOURCE_"+notInVariable.ReplaceAllString(strings.ToUpper(field), "_"), "the value of the header "+field)
			}
			s.header = append(s.header, line)
		}
		s.body = literal(s.options.Body)
		if secretBody.MatchString(s.options.Body) {
			s.body = d.variable("SOURCE_BODY", "the body of the request")
		}
	}
}

func (d *draft) withoutSecrets(location string) template {
	parts := []string{location}
	hidden := redact.Location(location)
	if hidden != location {
		parts = strings.Split(hidden, "***")
	}
	public := literal(parts[0])
	for _, part := range parts[1:] {
		public += d.variable("SOURCE_PASSWORD", "the location's secret, written as it is in a URL") + literal(part)
	}
	return public
}

var notInVariable = regexp.MustCompile(`\W`)

func (d *draft) variable(name, meaning string) template {
	if d.variables == nil {
		d.variables = sqldb.Names{}
	}
	name = d.variables.Take(name)
	d.notes = slices.Insert(d.notes, 1, fmt.Sprintf("Before you run it, set the environment variable %s to %s.", name, meaning))
	return template("${" + name + "}")
}
