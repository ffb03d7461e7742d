package parquet

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

// openFile is a file of the folder.
type openFile struct {
	content io.ReaderAt
	size    int64
	close   func() error
}

// openIn opens nothing outside the folder, whatever the name is.
func openIn(ctx context.Context, dir, name string) (*openFile, error) {
	if filestore.InBucket(dir) {
		object, err := filestore.Stat(ctx, filestore.Join(dir, name))
		if err != nil {
			return nil, err
		}
		return &openFile{filestore.NewRanges(ctx, object, nil), object.Size, func() error { return nil }}, nil
	}
	file, err := os.OpenInRoot(dir, name)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &openFile{file, info.Size(), file.Close}, nil
}
