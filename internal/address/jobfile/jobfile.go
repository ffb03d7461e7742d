// Package jobfile tells a job from data, where a command takes either.
package jobfile

import (
	"path/filepath"
	"strings"
)

// Is reports whether a location is a job file. It goes by the ending, since no source is YAML.
func Is(location string) bool {
	ending := strings.ToLower(filepath.Ext(location))
	return (ending == ".yaml" || ending == ".yml") && !strings.Contains(location, "://") && !strings.HasPrefix(location, "@")
}
