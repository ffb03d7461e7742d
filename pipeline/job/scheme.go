package job

import (
	"maps"
	"regexp"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/internal/address/alias"
)

// resolved returns the location that the source's alias stands for. One that is unknown is left for the run to report.
func (s *Source) resolved() string {
	location, err := alias.Resolve(s.Location)
	if err != nil {
		return s.Location
	}
	return location
}

// schemeOptions reads the options of a program's own scheme. Only that knows their types, so scalars stay text.
func (d *decoder) schemeOptions(n *yaml.Node, depth int) map[string]any {
	options := map[string]any{}
	for _, e := range d.entries(n, "options") {
		options[e.key.Value] = d.schemeOption(e.value, depth+1)
	}
	return options
}

func (d *decoder) schemeOption(n *yaml.Node, depth int) any {
	switch {
	case depth > 100:
		d.fail(n, "this value is nested too deeply")
		return nil
	case n.Kind == yaml.MappingNode:
		return d.schemeOptions(n, depth)
	case n.Kind == yaml.SequenceNode:
		list := []any{}
		for _, item := range d.items(n) {
			list = append(list, d.schemeOption(item, depth+1))
		}
		return list
	case isEmpty(n):
		return nil
	}
	text, _ := d.text(n, "an option")
	return text
}

var secretOption = regexp.MustCompile(`(?i)passw|secret|token|credential|api.?key`)

// withoutSecrets returns a scheme's options but those that are named like a secret.
func withoutSecrets(options map[string]any) map[string]any {
	public := maps.Clone(options)
	maps.DeleteFunc(public, func(key string, _ any) bool { return secretOption.MatchString(key) })
	return public
}
