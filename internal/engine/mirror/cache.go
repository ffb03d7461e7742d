package mirror

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// Paths names one of a generation's files.
type Paths func(generation string, part any) string

// The parts of a generation. Only the head is written in every one.
const (
	headPart  = "head"
	knownPart = "known"
	rowsPart  = "rows"
	logPart   = "log"
)

// headHeader starts a head's file. A checksum of the rest follows, which is a gob.
const headHeader = "graphferry mirror 2\n"

// head is the small part of a cache.
type head struct {
	Registry  storedRegistry
	Summaries summaries
	// Known maps each element's id to what the target holds of it.
	Known storedMap
	// Rows has each row's parts, and the rows of each element. It has no file if they were not kept.
	Rows     storedMap
	Sources  map[string]sourceHead
	RowCount int64
	// Retry has the ids that the next reading of changes must look at.
	Retry     []string
	Following following
}

// storedMap is a sorted map: the generations that wrote its files, and the changes since.
type storedMap struct {
	Generations []string
	Changes     sortedmap.Changes
}

func (m storedMap) files(paths Paths, part string) (files []string) {
	for _, generation := range m.Generations {
		files = append(files, paths(generation, part))
	}
	return files
}

// Cache is what the last success knew of the target and of the sources. If it is missing, damaged or of another
// version, a run does without.
type Cache struct {
	paths       Paths
	version     Version
	head        head
	registry    *registry
	known, rows *sortedmap.Map

	// logSize is how much of the log counts.
	logSize               int64
	knownMerge, rowsMerge *merge
}

// OpenCache opens a version of a cache. The caller must close it.
func OpenCache(paths Paths, version Version) (*Cache, error) {
	c := &Cache{paths: paths, version: Version{Generation: version.Generation}}
	if err := readHead(paths(version.Generation, headPart), &c.head); err != nil {
		return nil, fmt.Errorf("%w: %w", sortedmap.ErrDamaged, err)
	}
	c.registry = newRegistry(c.head.Registry)
	if err := c.openMaps(version.Window); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cache) openMaps(window string) (err error) {
	c.known, err = sortedmap.Open(c.head.Known.files(c.paths, knownPart), c.head.Known.Changes, stemOf(knownPart))
	if err != nil || len(c.head.Rows.Generations) == 0 {
		return err
	}
	c.rows, err = sortedmap.Open(c.head.Rows.files(c.paths, rowsPart), c.head.Rows.Changes, stemOf(rowsPart))
	if !c.head.Following.IsOn {
		return nil // Without the rows, the run reads everything.
	}
	if err != nil {
		return err
	}
	return c.replay(window)
}

// Close closes the cache's files. A nil cache has none.
func (c *Cache) Close() {
	if c != nil {
		c.stopMerges()
		c.known.Close()
		c.rows.Close()
	}
}

// ServesCursors reports whether the cache allows a reading of changes by cursors. A nil cache does not.
func (c *Cache) ServesCursors() bool { return c != nil && c.rows != nil && !c.head.Following.IsOn }

// ServesWindows reports whether the cache was written by a run that follows. A nil cache was not.
func (c *Cache) ServesWindows() bool { return c != nil && c.head.Following.IsOn }

// NeedsAllRows says why a window can't be read as changes alone, or returns nothing.
func (c *Cache) NeedsAllRows() string { return c.head.Following.NeedsAllRows }

// HasSkipped reports whether relationships wait for nodes that are not the job's, so that no change will tell of them.
func (c *Cache) HasSkipped() bool { return len(c.head.Retry) > 0 }

// HasRefused reports whether the target has refused elements, so that only a scan tells what it holds of them.
func (c *Cache) HasRefused() bool { return len(c.head.Following.Refused) > 0 }

func readHead(path string, h *head) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	body, hasHeader := bytes.CutPrefix(data, []byte(headHeader))
	if !hasHeader || len(body) < hashSize || content(body).hash() != xxh3.Hash(body[hashSize:]) {
		return errors.New(path + " has changed, or is of another version")
	}
	return gob.NewDecoder(bytes.NewReader(body[hashSize:])).Decode(h)
}

func writeHead(path string, h head) error {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(h); err != nil {
		return err
	}
	sum := binary.LittleEndian.AppendUint64(nil, xxh3.Hash(body.Bytes()))
	return os.WriteFile(path, slices.Concat([]byte(headHeader), sum, body.Bytes()), 0o600)
}

// Check says how a cache is held against the target.
type Check struct {
	Owned state.Ownership
	// Expected has the counts that the last success left, and Counts those of the same tokens now.
	Expected, Counts state.Counts
	// FreeKeys is how many keys are compared even if the counts agree, those of the smallest labels and types first.
	// That finds an element that was deleted while another took its place.
	FreeKeys int64
	Space    *spill.Space
	Tally    *pipeline.Tally
}

// Agrees reports whether the target still has the elements that the cache knows, with their labels. If the counts have
// moved, as they do where others write the same labels, it compares all keys.
func (c *Cache) Agrees(ctx context.Context, reader target.Reader, check Check) (bool, error) {
	all := newClaims(c.registry, check.Owned)
	chosen := all.all
	if maps.Equal(check.Expected, check.Counts) {
		chosen = smallest(all, check)
	}
	s := &scanner{reader: reader, claims: all, counts: check.Counts, space: check.Space, tally: check.Tally}
	if err := s.scan(ctx, chosen); err != nil {
		return false, err
	}
	differs := func(one *claim) bool { return s.summaries[one.key] != c.head.Summaries[one.key] }
	return !slices.ContainsFunc(chosen, differs), nil
}

// smallest returns the claims whose keys are free to compare, in their order.
func smallest(all *claims, check Check) []*claim {
	size := func(one *claim) int64 { return check.Counts[state.TokenOf(one.shape)] }
	bySize := slices.SortedStableFunc(slices.Values(all.all), func(a, b *claim) int { return cmp.Compare(size(a), size(b)) })
	free := map[*claim]bool{}
	left := check.FreeKeys
	for _, one := range bySize {
		left -= size(one)
		free[one] = left >= 0
	}
	// Which claim a relationship falls under can depend on the nodes of other claims.
	isFree := func(one *claim) bool {
		dependsOn := slices.Concat(all.answering(one.Start), all.answering(one.End))
		return free[one] && !slices.ContainsFunc(dependsOn, func(node *claim) bool { return !free[node] })
	}
	return slices.DeleteFunc(slices.Clone(all.all), func(one *claim) bool { return !isFree(one) })
}

// stemOf returns how the entries of a map are looked up.
func stemOf(part string) sortedmap.Stem {
	if part == rowsPart {
		return rowOrLinkStem
	}
	return sortedmap.WholeKey
}
