package filestore

import (
	"context"

	"github.com/graphferry/graphferry/graph"
)

// Folder is a folder that is filled on disk, and counts as complete only after Commit.
type Folder interface {
	// Dir returns the folder to fill.
	Dir() string
	// Commit makes the files, which must be closed, durable under the folder's own name.
	Commit() error
	// Close discards what has not been committed. It must be called, and may be called more than once.
	Close() error
}

// FolderOptions say what a new folder may replace, and how readers know it.
type FolderOptions struct {
	Overwrite bool
	// IsExport reports whether a folder that exists is an earlier export. No other folder is ever replaced.
	IsExport func(location string) bool
	// Marks are the names of the files by which readers know an export. In a bucket they are written last, in this order.
	Marks []string
}

// CreateFolder begins a folder. One that exists and is not empty is a usage error, unless the options allow for it.
func CreateFolder(ctx context.Context, location string, o FolderOptions) (Folder, error) {
	switch {
	case location == "-" || location == "":
		return nil, graph.Usagef("this format is a folder of files, so it needs a folder's name and can't go to standard output")
	case InBucket(location):
		return createBucketFolder(ctx, location, o)
	}
	return createDiskFolder(location, o)
}
