package infer

import (
	"context"
	"path/filepath"

	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

// glob returns the sorted matches of a pattern, on disk or in a bucket, and none if they can't be listed.
func glob(ctx context.Context, pattern string) []string {
	if !filestore.InBucket(pattern) {
		matches, _ := filepath.Glob(pattern)
		return matches
	}
	entries, _ := location.List(ctx, pattern, sources.Options{})
	return each(entries, func(entry location.Entry) string { return entry.Location })
}
