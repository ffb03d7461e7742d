package location

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/sources"
)

// Entry is a file in a folder or an archive, or one that a pattern matches.
type Entry struct {
	// Name has slashes, and starts at the folder or the archive's top.
	Name     string
	Location string
	// Chosen says that it is meant as data, whatever its ending: a pattern asks for that, or it is a folder of partitions.
	Chosen bool
}

// List returns the files in and below a folder, the members of an archive, or the matches of a pattern, by name.
// It returns none for a location that is a single file of another kind. Hidden files are left out.
func List(ctx context.Context, loc string, o sources.Options) (entries []Entry, err error) {
	outer, member := splitMember(localPath(loc))
	path, exists := Existing(outer)
	switch {
	case outer == "-":
	case exists && isFolder(path):
		entries, err = listFolder(os.DirFS(path), path)
	case archivePattern.MatchString(outer) && (exists || IsURL(outer) || filestore.InBucket(outer) && !isPattern(outer)) && (member == "" || isPattern(member)):
		entries, err = listArchive(ctx, outer, member, o)
	case filestore.InBucket(outer) && member == "":
		entries, err = listObjects(ctx, outer)
	case !exists && member == "" && isPattern(outer) && !strings.Contains(outer, "://"):
		entries, err = listMatches(outer)
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, err
}

func listFolder(content fs.FS, folder string) (entries []Entry, err error) {
	err = fs.WalkDir(content, ".", func(name string, entry fs.DirEntry, err error) error {
		path := filestore.Join(folder, name)
		switch {
		case err != nil:
			return &fs.PathError{Op: "list", Path: folder, Err: err}
		case isClutter(name) && entry.IsDir():
			return fs.SkipDir
		case entry.IsDir() && holdsPartitions(content, name):
			absolute, err := filepath.Abs(path)
			entries = append(entries, Entry{filepath.Base(absolute), path, true})
			return cmp.Or(err, fs.SkipDir)
		case !entry.IsDir() && !isClutter(name):
			entries = append(entries, Entry{Name: name, Location: path})
		}
		return nil
	})
	return entries, err
}

// holdsPartitions reports whether a folder has others named key=value, and so is one table.
func holdsPartitions(content fs.FS, folder string) bool {
	inner, _ := fs.ReadDir(content, folder) // The walk reports a folder that can't be read.
	return slices.ContainsFunc(inner, func(entry fs.DirEntry) bool { return entry.IsDir() && strings.Index(entry.Name(), "=") > 0 })
}

func listMatches(pattern string) (entries []Entry, err error) {
	paths, err := expand(pattern)
	folder := filepath.Dir(pattern[:strings.IndexAny(pattern, "*?[{")] + "x")
	for _, path := range paths {
		name, relErr := filepath.Rel(folder, path)
		if relErr != nil {
			name = filepath.Base(path)
		}
		entries = append(entries, Entry{filepath.ToSlash(name), path, !strings.HasSuffix(pattern, "*")})
	}
	return entries, err
}

func listArchive(ctx context.Context, archive, pattern string, o sources.Options) ([]Entry, error) {
	v, err := begin(ctx, archive, o, false)
	if err != nil {
		return nil, err
	}
	defer v.close()
	stream, err := v.outer.next(false)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	next := tarEntries(stream)
	if startsWith(stream.buffer, "PK") {
		content, size, err := stream.ReaderAt()
		if err != nil {
			return nil, err
		}
		files, err := zip.NewReader(content, size)
		if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
			return nil, &fs.PathError{Op: "list", Path: stream.Name, Err: err}
		}
		next = v.zipEntries(files.File)
	}
	wanted := &members{pattern: memberName(pattern)}
	var entries []Entry
	for {
		name, _, err := next()
		if errors.Is(err, io.EOF) {
			return entries, nil
		}
		if err != nil {
			return nil, &fs.PathError{Op: "list", Path: stream.Name, Err: err}
		}
		name = memberName(name)
		if wanted.wants(name) {
			entries = append(entries, Entry{name, archive + "!" + name, pattern != "" && !strings.HasSuffix(pattern, "*")})
		}
	}
}
