package graphferry

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"path/filepath"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

// keepingCopies returns a context under which what is read from buckets is kept in the state folder, for the next sync
// of the same location. Calling tidy, after a sync that went through, removes what it no longer read.
func (c *call) keepingCopies(ctx context.Context, location string, o SyncOptions) (keeping context.Context, tidy func()) {
	state := cmp.Or(o.StateDir, defaultStateDir())
	if state == "" || o.DryRun {
		return ctx, func() {}
	}
	name := sha256.Sum256(fmt.Append(nil, inputName(location), selectionTag(o.Source), o.Phase, o.Shard))
	keeping, copies := filestore.KeepCopies(ctx, filepath.Join(state, "buckets", fmt.Sprintf("%x", name[:8])), o.Full, c.tally.Warn)
	return keeping, copies.Tidy
}
