// Package sourcekit is for writing a source of one's own. A [Scheme] gives it locations, such as tides://kiel, and
// options. Its reader only has to give rows: types, null, skip, limit and the check of its values are added.
package sourcekit

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// Scheme is a kind of location. [NewScheme] makes one, and the Schemes of graphferry.Options or of an all.Session
// register it.
type Scheme struct {
	name string
	// takes are the job keys of the shared options that the reader applies itself.
	takes []string
	// bind decodes the scheme's own options, and returns the opener that has them.
	bind func(own map[string]any) (sources.Opener, error)
}

// Request is what a scheme is asked to read.
type Request[T any] struct {
	// Location is whole, with any password. Show it only through [Redact].
	Location string
	// Options are the scheme's own: what a job has under a source's key options.
	Options T
	// Shared holds the shared options that the scheme takes, and Warn and Note. Its Since and Fields only save work,
	// so a reader may ignore them.
	Shared sources.Options
}

// NewScheme returns the scheme of the locations that start with name://. The reader that open returns may hold any Go
// values that [Shape] converts. It may also be a graph.Table, a graph.Meter, a graph.Queue or a graph.Follower.
//
// T is a struct that declares the scheme's own options by tags such as `yaml:"station"` or `yaml:"station,required"`.
// A field is a string, a bool, a number, a time.Duration, an encoding.TextUnmarshaler, or a slice or a map of those.
// takes lists, by their job keys, the options of sources.Options that open applies, such as "table" and "query".
// An option that nobody would apply is refused.
func NewScheme[T any](name string, open func(context.Context, Request[T]) (graph.RowReader, error), takes ...string) Scheme {
	bind := func(given map[string]any) (sources.Opener, error) {
		var own T
		if err := decodeOptions(given, &own); err != nil {
			return nil, graph.Usagef("the options of %s://: %w", name, err)
		}
		return func(ctx context.Context, location string, shared sources.Options) (graph.RowReader, error) {
			return open(ctx, Request[T]{Location: location, Options: own, Shared: shared})
		}, nil
	}
	return Scheme{name: name, takes: takes, bind: bind}
}

// Name returns what stands before :// in the scheme's locations.
func (s Scheme) Name() string { return s.name }

// Check returns the usage error, if any, that [Scheme.Open] would give for these options. It opens nothing.
func (s Scheme) Check(options sources.Options) error {
	_, err := s.opener(options)
	return err
}

// Open is a sources.Opener for the scheme's locations.
func (s Scheme) Open(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
	open, err := s.opener(options)
	if err != nil {
		return nil, err
	}
	reader, err := open(ctx, location, forReader(options))
	if err != nil {
		return nil, err
	}
	return Shape(reader, options)
}

// everywhere are the job keys that need nothing from the reader.
var everywhere = []string{"options", "types", "skip", "limit", "null", "date_format", "timezone", "decimal", "list_separator"}

func (s Scheme) opener(options sources.Options) (sources.Opener, error) {
	unused, found := option.FirstSet(&options, slices.Concat(everywhere, s.takes)...)
	if found {
		return nil, graph.Usagef("%s does not apply to %s://", unused.Key, s.name)
	}
	return s.bind(options.SchemeOptions)
}

// forReader leaves out what Shape applies, so that nothing is applied twice.
func forReader(options sources.Options) sources.Options {
	if options.Since != nil && options.Types[options.Since.Field] != "" {
		options.Since = nil // Its value has the given type, which the reader knows nothing of.
	}
	options.Types = nil
	options.Null = nil
	options.Skip = 0
	options.Limit = 0
	options.SchemeOptions = nil
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	if options.Note == nil {
		options.Note = func(string) {}
	}
	return options
}
