// Package alias finds what an @name stands for, in the environment or the connections file.
package alias

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jdbc"
	"github.com/graphferry/graphferry/internal/files/textenc"
)

const (
	connectionsVariable = "GRAPHFERRY_CONNECTIONS"
	connectionsVersion  = 1
	variablePrefix      = "GRAPHFERRY_CONNECTION_"
)

var (
	aliasPattern    = regexp.MustCompile(`^[\w.-]+$`)
	linePattern     = regexp.MustCompile(`^yaml: (?:unmarshal errors:\s+)?line (\d+):`)
	variablePattern = regexp.MustCompile(`\$\{\w+\}`)
)

// Resolve returns the location that an @alias or a jdbc: URL stands for, and any other as it is.
func Resolve(location string) (string, error) {
	name, isAlias := strings.CutPrefix(location, "@")
	if isAlias {
		var err error
		location, err = lookUp(name)
		if err != nil {
			return "", err
		}
		if location == "" || strings.HasPrefix(location, "@") {
			return "", graph.Usagef("the alias @%s must stand for a location, not for nothing or another alias", name)
		}
	}
	return jdbc.Translate(location)
}

func lookUp(name string) (string, error) {
	if !aliasPattern.MatchString(name) {
		return "", graph.Usagef("an alias is @ and a name of letters, digits, _, . and -; write ./ before a file name that starts with @")
	}
	variable := variablePrefix + strings.ToUpper(strings.NewReplacer("-", "_", ".", "_").Replace(name))
	if location := os.Getenv(variable); location != "" {
		return location, nil
	}
	path := connectionsPath()
	connections, err := readConnections(path)
	if err != nil {
		return "", err
	}
	location, found := connections[name]
	if !found {
		known := ""
		if len(connections) > 0 {
			known = ", which has " + strings.Join(slices.Sorted(maps.Keys(connections)), ", ")
		}
		return "", graph.Usagef("unknown alias @%s: set %s, or add it to %s%s", name, variable, path, known)
	}
	location = variablePattern.ReplaceAllStringFunc(location, func(reference string) string {
		value, set := os.LookupEnv(strings.Trim(reference, "${}"))
		if !set {
			err = graph.Usagef("%s: the alias @%s uses %s, which is not set", path, name, reference)
		}
		return value
	})
	return location, err
}

func connectionsPath() string {
	path := os.Getenv(connectionsVariable)
	if path != "" {
		return path
	}
	dir := os.Getenv("XDG_CONFIG_HOME")
	if dir == "" {
		dir, _ = os.UserConfigDir() // With no home, the working folder stands in.
	}
	return filepath.Join(dir, "graphferry", "connections.yaml")
}

func readConnections(path string) (map[string]string, error) {
	text, err := textenc.ReadFile(path, nil)
	if errors.Is(err, fs.ErrNotExist) && os.Getenv(connectionsVariable) == "" {
		return nil, nil
	}
	if err != nil {
		return nil, graph.Usagef("reading the connections file: %w", err)
	}
	return parseConnections(path, text)
}

// parseConnections never quotes the text, which may hold passwords.
func parseConnections(path, text string) (map[string]string, error) {
	var file struct {
		Version     int               `yaml:"version"`
		Connections map[string]string `yaml:"connections"`
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	decoder.KnownFields(true)
	err := decoder.Decode(&file)
	if file.Version > connectionsVersion {
		return nil, graph.Usagef("%s has version %d, and this graphferry reads version %d: upgrade it", path, file.Version, connectionsVersion)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		line := "1"
		match := linePattern.FindStringSubmatch(err.Error())
		if match != nil {
			line = match[1]
		}
		return nil, graph.Usagef(`%s:%s: want "version: 1" and "connections:", and under that one indented line name: 'location' for each alias`, path, line)
	}
	return file.Connections, nil
}
