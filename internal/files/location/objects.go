package location

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

const (
	// objectsAhead is how many objects are being fetched while one is read.
	objectsAhead = 32
	// smallObject is the most that is fetched whole. Of a larger object only the start is, which tells how to read the rest.
	smallObject = 512 << 10
)

// objects is the series of an object, a folder of parts or a glob in a bucket.
type objects struct {
	visit *visit
	// ctx ends with the series.
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup

	waiting []filestore.Object
	ahead   []chan objectStart
	// end is the progress at the end of the current object.
	end int64
}

// objectStart is an object with its first bytes.
type objectStart struct {
	filestore.Object
	first []byte
	err   error
}

func newObjects(v *visit, loc string) (*objects, error) {
	found, named, err := findObjects(v.life, loc)
	if err != nil {
		return nil, err
	}
	folder := found[0].IsFolder
	if folder && v.one {
		return nil, graph.Usagef("%s is a folder: name a file, or a pattern such as '%s'", loc, filestore.Join(loc, "*.csv"))
	}
	if folder {
		found, err = objectParts(v.life, loc)
		if err != nil {
			return nil, err
		}
	}
	var total int64
	var names []string
	for _, object := range found {
		total += object.Size
		names = append(names, object.Location)
	}
	if v.one && len(names) > 1 {
		return nil, severalError(loc, names)
	}
	if folder || !named || isPattern(v.member) {
		v.parts = &parts{options: v.options, kinds: partitionKinds(names), isFolder: folder}
	}
	v.total.Store(total)
	ctx, cancel := context.WithCancel(v.life)
	return &objects{visit: v, ctx: ctx, cancel: cancel, waiting: found}, nil
}

// findObjects returns the object or folder of that very name, or else the matches of a pattern.
func findObjects(ctx context.Context, loc string) (found []filestore.Object, named bool, err error) {
	const longestName = 2000
	if isPattern(loc) && len(loc) > longestName { // A server may hang up on a request for it.
		found, err = matchObjects(ctx, loc)
		return found, false, err
	}
	object, err := filestore.Stat(ctx, loc)
	if err == nil {
		return []filestore.Object{object}, true, nil
	}
	if !isPattern(loc) || !errors.Is(err, fs.ErrNotExist) && !filestore.RefusesName(err) {
		return nil, false, err
	}
	found, err = matchObjects(ctx, loc)
	return found, false, err
}

// patternFolder returns the start of a pattern, up to the last slash before anything special.
func patternFolder(pattern string) string {
	plain := pattern[:strings.IndexAny(pattern, `*?[{\`)]
	return plain[:strings.LastIndex(plain, "/")+1]
}

func matchObjects(ctx context.Context, loc string) ([]filestore.Object, error) {
	folder := patternFolder(loc)
	pattern := loc[len(folder):]
	if !doublestar.ValidatePattern(pattern) {
		return nil, graph.Usagef("%s is neither a file nor a valid pattern", loc)
	}
	prefix := loc[:strings.IndexAny(loc, `*?[{\`)]
	listed, err := filestore.At(loc).List(ctx, prefix, strings.Contains(pattern, "/") || strings.Contains(pattern, "**"))
	if err != nil {
		return nil, err
	}
	matches := slices.DeleteFunc(slices.Clone(listed), func(object filestore.Object) bool {
		name := strings.TrimPrefix(object.Location, folder)
		return !doublestar.MatchUnvalidated(norm.NFC.String(pattern), norm.NFC.String(name)) || isClutter(name) && !isClutter(pattern)
	})
	if len(matches) == 0 {
		return nil, fmt.Errorf("no file matches %s: %w", loc, fs.ErrNotExist)
	}
	return matches, filestore.CheckFinished(listed, matches)
}

// objectParts returns the objects of the table that a folder holds.
func objectParts(ctx context.Context, folder string) ([]filestore.Object, error) {
	listing, err := filestore.ListFolder(ctx, folder)
	if err != nil {
		return nil, err
	}
	names, err := partsIn(listing, folder)
	if err != nil {
		return nil, err
	}
	pinned := listing.Pin(ctx)
	found := make([]filestore.Object, len(names))
	for i, name := range names {
		found[i], err = filestore.Stat(pinned, name)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// listObjects is [List] for a location in a bucket.
func listObjects(ctx context.Context, loc string) ([]Entry, error) {
	found, named, err := findObjects(ctx, loc)
	if err != nil || named && !found[0].IsFolder {
		return nil, err
	}
	if named {
		listing, err := filestore.ListFolder(ctx, loc)
		if err != nil {
			return nil, err
		}
		return listFolder(listing, loc)
	}
	var entries []Entry
	for _, object := range found {
		entries = append(entries, Entry{strings.TrimPrefix(object.Location, patternFolder(loc)), object.Location, !strings.HasSuffix(loc, "*")})
	}
	return entries, nil
}

func (o *objects) fetchAhead() {
	for len(o.ahead) < objectsAhead && len(o.waiting) > 0 {
		object, fetched := o.waiting[0], make(chan objectStart, 1)
		o.waiting = o.waiting[1:]
		o.ahead = append(o.ahead, fetched)
		length := object.Size
		if length > smallObject {
			length = bufferSize
		}
		o.workers.Go(func() {
			first, err := filestore.ReadRange(o.ctx, object, 0, length)
			fetched <- objectStart{object, first, err}
		})
	}
}

func (o *objects) next(bool) (*Stream, error) {
	o.fetchAhead()
	if len(o.ahead) == 0 {
		return nil, io.EOF
	}
	select {
	case start := <-o.ahead[0]:
		o.ahead = o.ahead[1:]
		if start.err != nil {
			return nil, fmt.Errorf("%s: %w", start.Location, start.err)
		}
		return o.open(start), nil
	case <-o.visit.call.Done():
		return nil, o.visit.call.Err()
	}
}

func (o *objects) open(start objectStart) *Stream {
	v := o.visit
	v.read.Store(o.end)
	o.end += start.Size
	s := &Stream{life: v.life, Name: start.Location, filename: start.Location}
	ctx, cancel := context.WithCancel(o.ctx)
	s.closers = append(s.closers, func() error { cancel(); return nil })

	var content io.Reader = bytes.NewReader(start.first)
	fetched := int64(len(start.first))
	// A format that seeks never gets past the first bytes in order, so the rest is asked for only when it is needed.
	rest := lazily(func() (io.Reader, error) {
		body, err := filestore.At(start.Location).Read(ctx, start.Object, fetched, start.Size-fetched)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = body.Close() }) // Nothing was written.
		}
		return body, err
	})
	head := bufio.NewReader(bytes.NewReader(start.first))
	if compression(head) != nil || lacksMagic(head) {
		v.pumpInto(s, io.MultiReader(content, rest))
		return s
	}
	if fetched < start.Size {
		content = io.MultiReader(content, lazily(func() (io.Reader, error) {
			pumped, stop := v.startPump(rest)
			context.AfterFunc(ctx, func() { _ = stop() }) // It can't fail.
			return pumped, nil
		}))
	}
	s.whole, s.size = filestore.NewRanges(ctx, start.Object, start.first), start.Size
	s.readFrom(v.attended(v.counted(content)))
	return s
}

func (o *objects) close() error {
	o.cancel()
	o.workers.Wait()
	return nil
}
