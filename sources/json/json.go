// Package json reads rows from JSON: JSON Lines, several top-level values, or one array of any size.
//
// Options.Path is a JSONPath. An array at the path gives a row for each item, and a record that is not an object
// becomes {"value": …}. A rejects file is recognised, and gives back the rows that it holds. MongoDB's Extended JSON
// gives the values that its server would.
package json

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/origin"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the JSON at a location: a path, a folder of parts, a glob, a URL, an archive's member, or - for standard input.
func Open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	if _, err := compilePath(o.Path); err != nil {
		return nil, err
	}
	rows, err := location.Streaming(NewReader).Rows(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

var linesName = regexp.MustCompile(`(?i)\.(jsonl|ndjson)(\.\w+)?$`)

// NewReader reads JSON from raw bytes, which it does not close. It leaves Types, Skip and Limit to the caller.
// The Format "jsonl", or a name that ends so, promises one record a line; "rejects" demands a rejects file.
func NewReader(in io.Reader, name string, o sources.Options) (graph.RowReader, error) {
	path, err := compilePath(o.Path)
	if err != nil {
		return nil, err
	}
	text, err := textenc.NewReader(in, name, o)
	if err != nil {
		return nil, err
	}
	o.PlainJSON = o.PlainJSON || o.NamesWrappers || slices.ContainsFunc(slices.Collect(maps.Keys(o.Types)), jsonvalue.NamesWrapper)
	return &reader{
		decoder: jsonvalue.NewDecoder(text, name, o), name: name, options: o, path: path,
		namedLines: o.Format == "jsonl" || o.Format == "ndjson" || linesName.MatchString(name),
	}, nil
}

type reader struct {
	decoder *jsonvalue.Decoder
	name    string
	options sources.Options
	path    *path
	err     error

	// frames are the containers that the path has led into.
	frames []frame
	// pending are records that were selected from a value in memory.
	pending []any
	matched bool

	// line is where the current record starts.
	line    int64
	records int64
	origins origin.Counter
	layout
	// namedLines is true if the name or the format promises one record a line, and rejects for a rejects file.
	namedLines, rejects bool
	// notedExtended and warnedOfDecimals say what has been told of Extended JSON.
	notedExtended, warnedOfDecimals bool
}

// wholeRecords is how many of the first records have all their fields, so that a misspelt one can be found among them.
const wholeRecords = 100

// wanted returns the fields that must be read, or nil for all. A path or a type may need any.
func (r *reader) wanted() []string {
	if r.options.Path != "" || len(r.options.Types) > 0 || r.records < wholeRecords {
		return nil
	}
	return r.options.Fields
}

func (r *reader) Close() error { return nil }

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	for r.err == nil {
		row, found, err := r.step()
		if found {
			r.decoder.Shrink()
			return row, err
		}
		r.err = cmp.Or(r.withCure(err), ctx.Err())
		switch {
		case !errors.Is(err, io.EOF):
		case r.values == 0:
			r.options.Warnf("%s is empty", r.name)
		case r.options.Path != "" && !r.matched:
			r.options.Warnf("the path %s matches nothing in %s", r.options.Path, r.name)
		}
	}
	return graph.Row{}, r.err
}

// withCure tells of --path when a whole document is too large to be one record.
func (r *reader) withCure(err error) error {
	if r.values == 1 && len(r.frames) == 0 && !r.namedLines && errors.Is(err, limit.ErrTooLarge) {
		return fmt.Errorf("%w, and a --path such as '$.items[*]' reads one item at a time", err)
	}
	return err
}

// step reads on a little. If it found a row, its error is nil or a *graph.RowError.
func (r *reader) step() (row graph.Row, found bool, err error) {
	switch {
	case len(r.pending) > 0:
		record := r.pending[0]
		r.pending = r.pending[1:]
		return r.row(clone(record), nil)
	case len(r.frames) > 0:
		return r.nextItem()
	}
	return r.nextTopLevel()
}

var valueColumn = []string{"value"}

func (r *reader) row(record any, keys []string) (graph.Row, bool, error) {
	if r.decoder.SawDollarKey() && !r.rejects && !r.options.PlainJSON {
		record = r.unwrapAll(record)
	}
	fields, isObject := record.(map[string]any)
	if !isObject {
		fields, keys = map[string]any{valueColumn[0]: record}, valueColumn
	}
	if len(fields) > limit.Columns(r.options.Limits) {
		return graph.Row{}, false, fmt.Errorf("%s:%d: %w", r.name, r.line, limit.ColumnsError(r.options.Limits))
	}
	r.records++
	return graph.Row{Values: fields, Columns: keys, Origin: r.origins.Next(r.name, r.line)}, true, nil
}

func (r *reader) badRow(record any, keys []string, cause error) (graph.Row, bool, error) {
	row, found, err := r.row(record, keys)
	if !found {
		return row, false, err
	}
	return graph.Row{}, true, &graph.RowError{Row: row, Err: cause}
}
