package job

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/graph"
)

// decoder reads YAML nodes and gathers the problems that it meets. After a problem it goes on with a zero value.
// A message quotes text as the file has it, never with its variables expanded, since those may be secrets.
type decoder struct {
	file     string
	problems Problems
	// budget is how many more nodes may be visited. It stops aliases that multiply or contain themselves.
	budget int
}

func (d *decoder) at(n *yaml.Node) Position { return Position{d.file, n.Line} }

func (d *decoder) fail(n *yaml.Node, format string, args ...any) { d.failAt(d.at(n), format, args...) }

func (d *decoder) failAt(at Position, format string, args ...any) {
	if d.budget >= 0 {
		d.problems = append(d.problems, Problem{Position: at, Message: fmt.Sprintf(format, args...)})
	}
}

// follow returns the node that an alias stands for.
func (d *decoder) follow(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	cost := 1 + len(n.Value)/64
	if d.budget < cost {
		d.fail(n, "the job's aliases repeat too much, or one contains itself")
		d.budget = -1
		return &yaml.Node{Kind: yaml.ScalarNode, Line: n.Line}
	}
	d.budget -= cost
	return n
}

func isEmpty(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

type entry struct{ key, value *yaml.Node }

// entries returns a map's entries in order, followed by those that << merges in.
func (d *decoder) entries(n *yaml.Node, what string) []entry {
	if n.Kind != yaml.MappingNode {
		d.fail(n, "%s must be a map of keys and values", what)
		return nil
	}
	var own, merged []entry
	seen := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		key, value := d.follow(n.Content[i]), d.follow(n.Content[i+1])
		first, twice := seen[key.Value]
		switch {
		case key.Kind != yaml.ScalarNode:
			d.fail(key, "a key of %s must be text", what)
		case twice:
			d.fail(key, "%s has the key %q twice; the first is on line %d", what, key.Value, first)
		case key.Tag == "!!merge":
			for _, other := range d.items(value) {
				merged = append(merged, d.entries(other, "what << merges")...)
			}
		default:
			own, seen[key.Value] = append(own, entry{key, value}), key.Line
		}
	}
	for _, e := range merged {
		_, overridden := seen[e.key.Value]
		if !overridden {
			own, seen[e.key.Value] = append(own, e), e.key.Line
		}
	}
	return own
}

// items returns a list's items. Anything else stands for a list of one.
func (d *decoder) items(n *yaml.Node) []*yaml.Node {
	if n.Kind != yaml.SequenceNode {
		return []*yaml.Node{n}
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = d.follow(item)
	}
	return items
}

var variable = regexp.MustCompile(`\$\$\{|\$\{(?:([A-Za-z_]\w*)(:-[^}]*)?\})?`)

// text returns a scalar as it is written, whatever YAML would take it for, with its variables expanded.
func (d *decoder) text(n *yaml.Node, what string) (text string, ok bool) {
	if n.Kind != yaml.ScalarNode {
		d.fail(n, "%s must be text; quote it if it starts with a bracket or a brace", what)
		return "", false
	}
	if strings.HasPrefix(n.Tag, "!") && !strings.HasPrefix(n.Tag, "!!") {
		d.fail(n, "YAML takes %s for a tag; quote text that starts with !", n.Tag)
		return "", false
	}
	ok = true
	return variable.ReplaceAllStringFunc(n.Value, func(reference string) string {
		match := variable.FindStringSubmatch(reference)
		value, set := os.LookupEnv(match[1])
		switch {
		case reference == "$${":
			return "${"
		case match[1] == "":
			d.fail(n, "${ must start ${NAME} or ${NAME:-default}; write $${ for the characters themselves")
			ok = false
		case value == "" && match[2] != "":
			return match[2][len(":-"):]
		case !set:
			d.fail(n, "the environment variable %s is not set; set it, or give a default: ${%[1]s:-text}", match[1])
			ok = false
		}
		return value
	}), ok
}

// word is text that can't be empty.
func (d *decoder) word(n *yaml.Node, what string) (string, bool) {
	text, ok := d.text(n, what)
	if ok && text == "" {
		d.fail(n, "%s is empty", what)
	}
	return text, ok && text != ""
}

var wholeNumber = regexp.MustCompile(`^[-+]?\d+$`)

// constant reads any YAML as a value. A date stays text, and so do digits with a zero in front.
func (d *decoder) constant(n *yaml.Node, depth int) any {
	switch {
	case depth > 100:
		d.fail(n, "this value is nested too deeply")
		return nil
	case n.Kind == yaml.SequenceNode:
		list := []any{}
		for _, item := range d.items(n) {
			list = append(list, d.constant(item, depth+1))
		}
		return list
	case n.Kind == yaml.MappingNode:
		fields := map[string]any{}
		for _, e := range d.entries(n, "a value") {
			fields[e.key.Value] = d.constant(e.value, depth+1)
		}
		return fields
	case n.Tag == "!!null":
		return nil
	case n.Tag == "!!bool":
		return strings.EqualFold(n.Value, "true")
	case n.Tag != "!!str" && wholeNumber.MatchString(n.Value):
		digits := strings.TrimLeft(n.Value, "+-")
		if len(digits) > 1 && digits[0] == '0' {
			return n.Value
		}
		number, err := graph.Parse(graph.KindInteger, n.Value)
		if err != nil {
			d.fail(n, "%v; quote it to make it text", err)
		}
		return number
	case n.Tag == "!!float":
		number := math.NaN()
		if err := n.Decode(&number); err != nil {
			d.fail(n, "%.80q is not a number", n.Value)
		}
		return number
	}
	text, _ := d.text(n, "a value")
	return text
}
