package alias

import (
	"os"
	"slices"
	"strings"
)

// List returns the aliases of the environment and of the connections file, each with its @, sorted. A file that can't be
// read adds none.
func List() (aliases []string) {
	connections, _ := readConnections(connectionsPath())
	for name := range connections {
		aliases = append(aliases, "@"+name)
	}
	for _, variable := range os.Environ() {
		key, location, _ := strings.Cut(variable, "=")
		name, isAlias := strings.CutPrefix(key, variablePrefix)
		if isAlias && location != "" && name == strings.ToUpper(name) {
			aliases = append(aliases, "@"+strings.ToLower(name))
		}
	}
	aliases = slices.DeleteFunc(aliases, func(alias string) bool { return !aliasPattern.MatchString(alias[1:]) })
	slices.Sort(aliases)
	return slices.Compact(aliases)
}
