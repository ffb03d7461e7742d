package all

import (
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcekit"
)

// Registry lists a program's own schemes. They come before this package's, so a scheme that a later release adds takes
// nothing from the program. Only the schemes of Neo4j and of the SQL servers can't be taken over.
type Registry []sourcekit.Scheme

// Check returns the usage error, if any, in the options that a location's scheme has of its own. It opens nothing.
// An alias must have been resolved.
func (r Registry) Check(location string, options sources.Options) error {
	own, found, err := r.find(location, options)
	if !found {
		return err
	}
	return own.Check(options)
}

// find returns the registered scheme of a resolved location. It refuses options that only such a scheme could take.
func (r Registry) find(location string, options sources.Options) (own sourcekit.Scheme, found bool, err error) {
	if err := r.validate(); err != nil {
		return own, false, err
	}
	for _, own := range r {
		if strings.EqualFold(own.Name(), scheme(location)) {
			return own, true, nil
		}
	}
	if len(options.SchemeOptions) > 0 {
		return own, false, graph.Usagef("options is for a scheme that a Go program has registered, and %s has none; "+
			"the keys of graphferry's own sources stand beside location", redact.Location(location))
	}
	return own, false, nil
}

func (r Registry) validate() error {
	seen := map[string]bool{}
	for _, own := range r {
		name := strings.ToLower(own.Name())
		start := name + "://"
		switch {
		case name == "" || scheme(start) != name:
			return graph.Usagef("can't register the scheme %q: want a letter, and then one or more letters, digits, +, . or -", own.Name())
		case IsNeo4j(start) || IsSQL(start):
			return graph.Usagef("can't register the scheme %s: graphferry reads whole graphs from it", name)
		case seen[name]:
			return graph.Usagef("the scheme %s is registered twice", name)
		}
		seen[name] = true
	}
	return nil
}

func (r Registry) names() (names []string) {
	for _, own := range r {
		names = append(names, own.Name())
	}
	return names
}
