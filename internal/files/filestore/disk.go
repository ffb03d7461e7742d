package filestore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// disk is the store of local files.
type disk struct{}

func diskObject(path string, info fs.FileInfo) Object {
	if info.IsDir() {
		return Object{Location: path, IsFolder: true}
	}
	return Object{Location: path, Size: info.Size(), Version: fmt.Sprint(info.ModTime().UnixNano(), info.Size())}
}

func (disk) Stat(_ context.Context, path string) (Object, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Object{}, err
	}
	return diskObject(path, info), nil
}

func (d disk) List(ctx context.Context, prefix string, deep bool) ([]Object, error) {
	folder, start := filepath.Split(prefix)
	entries, err := os.ReadDir(filepath.Clean(folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var objects []Object
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), start) || entry.IsDir() && !deep {
			continue
		}
		object, err := d.Stat(ctx, folder+entry.Name())
		found := []Object{object}
		if err == nil && object.IsFolder {
			found, err = d.List(ctx, Inside(object.Location), deep)
		}
		if err != nil {
			return nil, err
		}
		objects = append(objects, found...)
	}
	slices.SortFunc(objects, byLocation)
	return objects, nil
}

func byLocation(a, b Object) int { return strings.Compare(a.Location, b.Location) }

func (disk) Read(_ context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	file, err := os.Open(object.Location)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", object.Location, ErrChanged)
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && diskObject(object.Location, info) != object {
		err = fmt.Errorf("%s: %w", object.Location, ErrChanged)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return section{io.NewSectionReader(file, offset, length), file}, nil
}

// section is a part of a file, and closes the file.
type section struct {
	io.Reader
	io.Closer
}

func (disk) Remove(_ context.Context, path string) error {
	err := os.Remove(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
