package all_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/sourcekit"
)

// registryOf returns schemes that fail to open, and say which was asked.
func registryOf(names ...string) (registry all.Registry) {
	for _, name := range names {
		registry = append(registry, sourcekit.NewScheme(name, func(_ context.Context, r sourcekit.Request[struct{}]) (graph.RowReader, error) {
			return nil, errors.New(name + " was asked for " + r.Location)
		}))
	}
	return registry
}

func TestASessionKnowsOnlyTheSchemesOfItsRegistry(t *testing.T) {
	t.Setenv("GRAPHFERRY_CONNECTION_KIEL", "Tides://kiel")
	for _, c := range []struct {
		registry all.Registry
		location string
		options  sources.Options
		want     string
	}{
		{registryOf("winds", "tides"), "@kiel", sources.Options{}, "tides was asked for Tides://kiel"},
		{registryOf("file"), "file:///ports.csv", sources.Options{}, "file was asked"},
		{registryOf("winds"), "@kiel", sources.Options{}, "one of the schemes winds, "},
		{nil, "ports.csv", sources.Options{SchemeOptions: map[string]any{"a": "b"}}, "ports.csv has none"},
		{registryOf("tides", "TIDES"), "@kiel", sources.Options{}, "registered twice"},
		{registryOf("postgres"), "@kiel", sources.Options{}, "can't register the scheme postgres"},
		{registryOf("tides://"), "@kiel", sources.Options{}, "want a letter"},
		{all.Registry{{}}, "ports.csv", sources.Options{}, "want a letter"},
	} {
		session := all.Session{Schemes: c.registry}
		_, err := session.Open(t.Context(), c.location, c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
