package filestore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// Listing is what a folder in a bucket held at one time. It is an fs.FS that can be walked, but opens no file.
type Listing struct {
	inside  string
	objects []Object
	folders map[string][]fs.DirEntry
}

// ListFolder lists all that is in and below a folder. It refuses one with an export that is not complete.
func ListFolder(ctx context.Context, folder string) (*Listing, error) {
	l := &Listing{inside: Inside(folder), folders: map[string][]fs.DirEntry{".": nil}}
	objects, err := At(folder).List(ctx, l.inside, true)
	if err != nil {
		return nil, err
	}
	if err := CheckFinished(objects, objects); err != nil {
		return nil, err
	}
	l.objects = objects
	for _, object := range objects {
		name := strings.TrimPrefix(object.Location, l.inside)
		if !fs.ValidPath(name) {
			return nil, fmt.Errorf("%s can't be read as a folder, since a part of the name %q is empty or only dots: name the objects with a pattern", folder, name)
		}
		l.add(name, entry{name: path.Base(name), size: object.Size})
	}
	return l, nil
}

// CheckFinished fails if a listing shows that one of the wanted objects is in an export that is not complete.
func CheckFinished(listed, wanted []Object) error {
	for _, object := range listed {
		folder, isMark := strings.CutSuffix(object.Location, "/"+UnfinishedMark)
		if isMark && slices.ContainsFunc(wanted, func(o Object) bool { return strings.HasPrefix(o.Location, Inside(folder)) }) {
			return UnfinishedError(folder)
		}
	}
	return nil
}

func (l *Listing) add(name string, e entry) {
	parent := path.Dir(name)
	_, known := l.folders[parent]
	l.folders[parent] = append(l.folders[parent], e)
	if !known {
		l.add(parent, entry{name: path.Base(parent), isFolder: true})
	}
}

type listingKey struct{}

// Pin returns a context under which Stat answers from the listing, so that all of the folder is read as it was then.
func (l *Listing) Pin(ctx context.Context) context.Context {
	return context.WithValue(ctx, listingKey{}, l)
}

func (l *Listing) find(location string) (Object, error) {
	i, found := slices.BinarySearchFunc(l.objects, Object{Location: location}, byLocation)
	if found {
		return l.objects[i], nil
	}
	_, isFolder := l.folders[strings.TrimPrefix(location, l.inside)]
	if isFolder {
		return Object{Location: location, IsFolder: true}, nil
	}
	return Object{}, fmt.Errorf("%s: %w", location, fs.ErrNotExist)
}

// Open implements fs.FS.
func (*Listing) Open(name string) (fs.File, error) {
	return nil, &fs.PathError{Op: "open", Path: name, Err: errors.ErrUnsupported}
}

// Stat implements fs.StatFS.
func (l *Listing) Stat(name string) (fs.FileInfo, error) {
	object, err := l.find(l.inside + name)
	if err != nil {
		return nil, err
	}
	return entry{name: path.Base(name), size: object.Size, isFolder: object.IsFolder}, nil
}

// ReadDir implements fs.ReadDirFS.
func (l *Listing) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, found := l.folders[name]
	if !found {
		return nil, &fs.PathError{Op: "list", Path: name, Err: fs.ErrNotExist}
	}
	return slices.SortedFunc(slices.Values(entries), func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) }), nil
}

// entry is an fs.DirEntry and an fs.FileInfo.
type entry struct {
	name     string
	size     int64
	isFolder bool
}

func (e entry) Name() string               { return e.name }
func (e entry) Size() int64                { return e.size }
func (e entry) IsDir() bool                { return e.isFolder }
func (e entry) Type() fs.FileMode          { return e.Mode() }
func (e entry) Info() (fs.FileInfo, error) { return e, nil }
func (entry) ModTime() time.Time           { return time.Time{} }
func (entry) Sys() any                     { return nil }

func (e entry) Mode() fs.FileMode {
	if e.isFolder {
		return fs.ModeDir
	}
	return 0
}
