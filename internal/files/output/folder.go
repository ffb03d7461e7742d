package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/graphferry/graphferry/graph"
)

// Folder is a folder that takes its name on Commit.
type Folder struct {
	path      string
	temporary string
	overwrite bool
	isExport  func(path string) bool
}

// CreateFolder begins a folder. One that exists and is not empty is a usage error, unless overwrite is set and
// isExport says that it is an earlier export: no other folder is ever removed. The caller must call Close, also after
// Commit.
func CreateFolder(path string, overwrite bool, isExport func(path string) bool) (*Folder, error) {
	if path == Stdout || path == "" {
		return nil, graph.Usagef("this format is a folder of files, so it needs a folder's name and can't go to standard output")
	}
	f := &Folder{path: behindLinks(filepath.Clean(path)), overwrite: overwrite, isExport: isExport}
	if err := f.mayReplace(); err != nil {
		return nil, err
	}
	temporary, mode := nameBeside(f.path), fs.FileMode(0o777)
	if existing, err := os.Stat(f.path); err == nil {
		mode = existing.Mode().Perm()
	}
	if err := os.Mkdir(temporary, mode); err != nil {
		return nil, cannotCreate(f.path, err)
	}
	f.temporary = temporary
	return f, nil
}

func (f *Folder) mayReplace() error {
	existing, err := os.Stat(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return cannotCreate(f.path, err)
	}
	if !existing.IsDir() {
		return graph.Usagef("%s is a file, and this format is a folder: choose another name", f.path)
	}
	if working, err := os.Stat("."); err == nil && os.SameFile(existing, working) {
		return graph.Usagef("an export can't replace the working folder: name a new folder")
	}
	switch entries, err := os.ReadDir(f.path); {
	case err != nil:
		return cannotCreate(f.path, err)
	case len(entries) == 0:
		return nil
	case !f.isExport(f.path):
		return graph.Usagef("%s holds files that are not an export, so it is never replaced: name a new folder", f.path)
	case !f.overwrite:
		return existsError(f.path)
	}
	return nil
}

// Dir returns the folder to fill.
func (f *Folder) Dir() string { return f.temporary }

// Commit makes the folder's files, which must be closed, durable, and gives the folder its name.
func (f *Folder) Commit() error {
	if err := filepath.WalkDir(f.temporary, syncEntry); err != nil {
		return cannotWrite(f.path, err)
	}
	if f.mayReplace() != nil {
		return appearedError(f.path)
	}
	previous := nameBeside(f.path)
	err := os.Rename(f.path, previous)
	replaces := err == nil
	if !replaces && !errors.Is(err, fs.ErrNotExist) {
		return cannotWrite(f.path, err)
	}
	if err := os.Rename(f.temporary, f.path); err != nil {
		if replaces {
			err = errors.Join(err, os.Rename(previous, f.path))
		}
		return cannotWrite(f.path, err)
	}
	f.temporary = ""
	syncFolder(filepath.Dir(f.path))
	if err := os.RemoveAll(previous); err != nil {
		return fmt.Errorf("%s is complete, but the export that it replaced is still in %s: %w", f.path, previous, err)
	}
	return nil
}

func syncEntry(path string, entry fs.DirEntry, err error) error {
	if err != nil {
		return err
	}
	if entry.IsDir() {
		syncFolder(path)
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Close discards the folder, unless it has been committed. It may be called more than once.
func (f *Folder) Close() error {
	temporary := f.temporary
	f.temporary = ""
	return os.RemoveAll(temporary)
}
