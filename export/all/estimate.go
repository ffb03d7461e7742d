package all

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Estimate reads all of a graph, leaves the path alone, and returns about how many bytes [Export] would write. It writes
// a random sample of the nodes and one of the relationships to temporary files, and scales their sizes.
func Estimate(ctx context.Context, path string, from graph.ElementReader, o Options) (counts Counts, bytes int64, err error) {
	f, err := o.formatFor(path)
	if err != nil {
		return Counts{}, 0, err
	}
	o.allowLosses()
	space := spill.NewSpace(32 << 20)
	e := &estimator{
		format: f, name: "sample" + filepath.Ext(path), options: o, space: space, random: rand.New(rand.NewPCG(1, 1)),
		nodes: sample{records: space.NewSpool()}, relationships: sample{records: space.NewSpool()},
	}
	counts, err = copyGraph(ctx, e, from, o)
	return counts, e.bytes, errors.Join(err, e.Close())
}

// estimator is a graph.ElementWriter that keeps only samples.
type estimator struct {
	format  *format
	name    string
	options Options
	space   *spill.Space
	random  *rand.Rand

	rules                []graph.Element
	nodes, relationships sample
	bytes                int64
}

// sampleSize is large enough for a file's overheads to vanish, and for compression to get going.
const sampleSize = 5000

type sample struct {
	records *spill.Spool
	chosen  []int64 // offsets in records
	seen    int64
}

func (e *estimator) Write(_ context.Context, element graph.Element) error {
	s := &e.nodes
	switch element.(type) {
	case *graph.SchemaRule:
		e.rules = append(e.rules, element)
		return nil
	case *graph.Relationship:
		s = &e.relationships
	}
	place := s.seen
	if s.seen++; place < sampleSize {
		s.chosen = append(s.chosen, 0)
	} else if place = e.random.Int64N(s.seen); place >= sampleSize {
		return nil
	}
	var err error
	s.chosen[place], err = s.records.Append(codec.AppendElement(nil, element))
	return err
}

// Finish works out the size.
func (e *estimator) Finish(ctx context.Context) error {
	samples := []*sample{&e.nodes, &e.relationships}
	smaller, err := e.measure(ctx, nil)
	if err != nil {
		return err
	}
	e.bytes = smaller
	written := e.written()
	for i, s := range samples {
		size, err := e.measure(ctx, samples[:i+1])
		if err != nil {
			return err
		}
		e.bytes += int64(float64(size-smaller) * written[i] / float64(max(len(s.chosen), 1)))
		smaller = size
	}
	return nil
}

// written returns about how many nodes and relationships the export would hold.
func (e *estimator) written() [2]float64 {
	nodes, relationships := float64(e.nodes.seen), float64(e.relationships.seen)
	if e.format.mostNodes == 0 {
		return [2]float64{nodes, relationships}
	}
	share := min(1, float64(e.format.mostNodes)/max(nodes, 1))
	return [2]float64{share * nodes, min(share*relationships, float64(e.format.mostRelationships))}
}

func (e *estimator) Close() error { return e.space.Close() }

// measure returns the size of an export of the rules and the samples.
func (e *estimator) measure(ctx context.Context, samples []*sample) (size int64, err error) {
	dir, err := os.MkdirTemp("", "graphferry-estimate-")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	options := e.options
	options.losses, options.Warn, options.Note = &export.Losses{}, nil, nil
	options.OnLayout = nil
	if options.Layout == export.GeoLayout { // A sample may lack points, and positions are as long in any layout.
		options.Layout = export.ForceLayout
	}
	if options.Layout == "" && e.nodes.seen > picture.MostNodes {
		options.Layout = export.NoLayout
	}
	writer, err := e.format.create(ctx, filepath.Join(dir, e.name), options)
	if err != nil {
		return 0, err
	}
	if err := errors.Join(e.writeSamples(ctx, writer, samples), writer.Close()); err != nil {
		return 0, err
	}
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}

func (e *estimator) writeSamples(ctx context.Context, writer graph.ElementWriter, samples []*sample) error {
	for _, rule := range e.rules {
		if err := writer.Write(ctx, rule); err != nil {
			return err
		}
	}
	var ids []string
	for _, s := range samples {
		for _, offset := range slices.Sorted(slices.Values(s.chosen)) {
			record, err := s.records.At(offset)
			if err != nil {
				return err
			}
			d := codec.Decoder(record)
			element := d.Element()
			if r, isRelationship := element.(*graph.Relationship); !isRelationship {
				ids = append(ids, element.(*graph.Node).ID)
			} else if e.nodes.seen > sampleSize {
				r.Start, r.End = ids[e.random.IntN(len(ids))], ids[e.random.IntN(len(ids))]
			}
			if err := writer.Write(ctx, element); err != nil {
				return err
			}
		}
	}
	return writer.Finish(ctx)
}
