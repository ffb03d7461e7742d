package mirror

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

// merge makes one file of some of a map's, while the windows go on.
type merge struct {
	// generation names the new file. It is to take the place of the map's files from first up to end.
	generation string
	first, end int

	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// startMerge returns nil if the map's files are few enough.
func startMerge(paths Paths, part string, stored storedMap, m *sortedmap.Map) *merge {
	first := m.FirstToMerge()
	if first < 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	g := &merge{generation: rand.Text(), first: first, end: len(stored.Generations), cancel: cancel, done: make(chan struct{})}
	files := stored.files(paths, part)
	go func() {
		defer close(g.done)
		g.err = writeMap(paths(g.generation, part), func(w *sortedmap.Writer) error { return sortedmap.Merge(ctx, files, first, stemOf(part), w) })
	}()
	return g
}

func (g *merge) isDone() bool {
	select {
	case <-g.done:
		return true
	default:
		return false
	}
}

// applyTo returns a map's generations with the merged one, if that is ready. After a failure the old files serve on.
func (g *merge) applyTo(generations []string) []string {
	if g == nil || !g.isDone() || g.err != nil {
		return generations
	}
	return slices.Concat(generations[:g.first], []string{g.generation}, generations[g.end:])
}

// isOver reports whether a merge has failed, or its file is among a map's.
func (g *merge) isOver(stored storedMap) bool {
	return g == nil || g.isDone() && (g.err != nil || slices.Contains(stored.Generations, g.generation))
}

func (g *merge) stop() {
	if g != nil {
		g.cancel()
		<-g.done
	}
}

func writeMap(path string, fill func(*sortedmap.Writer) error) error {
	file, err := sortedmap.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := fill(file); err != nil {
		return err
	}
	return file.Finish()
}
