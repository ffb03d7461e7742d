package mirror

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/sortedmap"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Opened is told of each source's reader before its first row. In a reading of changes it finds the rows that have gone
// or changed, and narrows the reader to those and the ones from since on, if since is not nil and the source can list
// its keys. It may fail with a [ReadAllError].
func (r *Reading) Opened(ctx context.Context, name string, reader graph.RowReader, since *sources.Since) (narrowed bool, err error) {
	if r.rows == nil {
		return false, nil
	}
	spec := r.Spec.Sources[name]
	listing, err := listingOf(ctx, reader, spec.Cursor)
	if err != nil {
		return false, err
	}
	s := r.rows.addSource(name, spec.Cursor, listing)
	if spec.Cursor != "" && listing == nil {
		r.Tally.Note(fmt.Sprintf("the source %s can't list its keys, so the mirror reads all of it to see what has gone, whatever its cursor", name))
	}
	if spec.Cursor != "" && listing != nil {
		s.Checksums, err = listing.Checksums(ctx)
		if err != nil {
			return false, err
		}
	}
	if r.changes == nil {
		return false, nil
	}
	earlier := r.Cache.head.Sources[name]
	if earlier.Form != s.Form {
		return false, readAll("the source %s has other columns than in the last run", name)
	}
	if listing == nil || since == nil {
		return false, nil
	}
	err = r.changes.narrow(ctx, s, earlier, *since)
	if errors.Is(err, sortedmap.ErrDamaged) {
		return false, readAll("%v", err)
	}
	return s.narrowed, err
}

func listingOf(ctx context.Context, reader graph.RowReader, cursorField string) (incremental.Listing, error) {
	listed, ok := graph.As[incremental.Listed](reader)
	if !ok {
		return nil, nil
	}
	return listed.Listing(ctx, cursorField)
}

// narrow compares a source's keys and cursors with the stored ones. A cursor is a row's version here: whichever way it
// has moved, and however late the row was committed, the row is read.
func (c *changeSet) narrow(ctx context.Context, s *source, earlier sourceHead, since sources.Since) error {
	c.Tally.Begin("listing the keys of "+s.name, nil)
	listed := c.plan.Space().NewSorter()
	defer listed.Close()
	buckets, prefixes := c.changedBuckets(s, earlier)
	if len(prefixes) > 0 {
		if err := list(ctx, s, buckets, listed); err != nil {
			return err
		}
	}
	comparable := true
	onChanged := func(key rowKey, version []byte) error {
		d := codec.Decoder(version)
		from, _ := cursor.Stored{Value: d.Value(), Columns: s.Form}.Since(job.Overlap{}) // No overlap can't fail.
		order, ok := cursor.Compare(from, since.From)
		comparable = comparable && (ok || from == nil)
		if ok && order < 0 {
			since.From = from
		}
		c.expected[string(key)] = s
		return c.spend(len(key))
	}
	if err := c.compareListing(listed, prefixes, onChanged); err != nil {
		return err
	}
	if !comparable {
		return readAll("the cursor of the source %s has values of several types", s.name)
	}
	s.narrowed = true
	return s.listing.Narrow(ctx, since)
}

// changedBuckets returns the buckets whose checksums differ, or nil for all, and the prefixes of their rows' keys.
func (c *changeSet) changedBuckets(s *source, earlier sourceHead) (buckets []int64, prefixes [][]byte) {
	if s.Checksums == nil || earlier.Checksums == nil {
		return nil, [][]byte{s.prefix()}
	}
	for bucket := int64(1 - incremental.Buckets); bucket < incremental.Buckets; bucket++ {
		now, hasRows := s.Checksums[bucket]
		before, hadRows := earlier.Checksums[bucket]
		if now != before || hasRows != hadRows || earlier.Unsure[bucket] {
			buckets = append(buckets, bucket)
			prefixes = append(prefixes, s.bucketPrefix(nil, bucket))
		}
	}
	return buckets, prefixes
}

func list(ctx context.Context, s *source, buckets []int64, listed *spill.Sorter) error {
	var key, version []byte
	return s.listing.List(ctx, buckets, func(ownKey []any, cursorValue any) error {
		key = s.appendKey(key[:0], ownKey)
		version = codec.AppendValue(version[:0], cursorValue)
		return listed.Add(key, version)
	})
}

// compareListing notes the stored rows that are not listed as gone, and passes on the listed ones that are new or have
// another version.
func (c *changeSet) compareListing(listed *spill.Sorter, prefixes [][]byte, onChanged func(key rowKey, version []byte) error) error {
	now, err := listed.Sorted()
	if err != nil {
		return err
	}
	stored := &concatenation{rows: c.Cache.rows, prefixes: prefixes}
	return join(now, stored, func(key, version, value []byte) error {
		switch {
		case version == nil:
			return c.noteChange(key, value, nil)
		case value == nil || !bytes.Equal(version, rowValue(value).version()):
			return onChanged(key, version)
		}
		return nil
	})
}
