package filestore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/graphferry/graphferry/graph"
)

// diskFolder is filled under another name, and renamed on Commit.
type diskFolder struct {
	path      string
	temporary string
	overwrite bool
	isExport  func(path string) bool
}

func createDiskFolder(path string, o FolderOptions) (Folder, error) {
	f := &diskFolder{path: behindLinks(filepath.Clean(path)), overwrite: o.Overwrite, isExport: o.IsExport}
	if err := f.mayReplace(); err != nil {
		return nil, err
	}
	temporary, mode := nameBeside(f.path), fs.FileMode(0o777)
	existing, err := os.Stat(f.path)
	if err == nil {
		mode = existing.Mode().Perm()
	}
	if err := os.Mkdir(temporary, mode); err != nil {
		return nil, cannotCreate(f.path, err)
	}
	f.temporary = temporary
	return f, nil
}

func (f *diskFolder) mayReplace() error {
	existing, err := os.Stat(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return cannotCreate(f.path, err)
	}
	if !existing.IsDir() {
		return notFolderError(f.path)
	}
	working, err := os.Stat(".")
	if err == nil && os.SameFile(existing, working) {
		return graph.Usagef("an export can't replace the working folder: name a new folder")
	}
	entries, err := os.ReadDir(f.path)
	switch {
	case err != nil:
		return cannotCreate(f.path, err)
	case len(entries) == 0:
		return nil
	case !f.isExport(f.path):
		return notExportError(f.path)
	case !f.overwrite:
		return existsError(f.path)
	}
	return nil
}

func (f *diskFolder) Dir() string { return f.temporary }

func (f *diskFolder) Commit() error {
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

func (f *diskFolder) Close() error {
	temporary := f.temporary
	f.temporary = ""
	return os.RemoveAll(temporary)
}
