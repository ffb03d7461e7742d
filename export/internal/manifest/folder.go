package manifest

import (
	"context"

	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/textenc"
)

// Enter returns the context under which to read a folder. One in a bucket is then read as it is now, so that no file
// of a later export gets mixed in. An export that is not complete is refused.
func Enter(ctx context.Context, dir string) (context.Context, error) {
	if filestore.InBucket(dir) {
		listing, err := filestore.ListFolder(ctx, dir)
		if err != nil {
			return nil, err
		}
		return listing.Pin(ctx), nil
	}
	if _, err := filestore.Stat(ctx, filestore.Join(dir, filestore.UnfinishedMark)); err == nil {
		return nil, filestore.UnfinishedError(dir)
	}
	return ctx, nil
}

// ReadText returns a small text file, on disk or in a bucket. note may be nil.
func ReadText(ctx context.Context, path string, note func(string)) (string, error) {
	if !filestore.InBucket(path) {
		return textenc.ReadFile(path, note)
	}
	content, err := filestore.Open(ctx, path)
	if err != nil {
		return "", err
	}
	defer content.Close()
	return textenc.ReadAll(content, path, note)
}
