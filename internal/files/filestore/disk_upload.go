package filestore

import (
	"context"
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// diskUpload is written under another name, and renamed on Commit.
type diskUpload struct {
	path      string
	temporary string // empty once it has been committed or discarded
	overwrite bool
	durable   *writeback
}

// Create writes directly to a device or a pipe.
func (disk) Create(_ context.Context, path string, overwrite bool) (Upload, error) {
	existing, err := os.Stat(path)
	exists := err == nil
	switch {
	case exists && existing.IsDir():
		return nil, notFileError(path)
	case exists && !existing.Mode().IsRegular():
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, cannotCreate(path, err)
		}
		return &device{name: path, file: file}, nil
	case exists && !overwrite:
		return nil, existsError(path)
	}
	path = behindLinks(path)
	temporary, mode := nameBeside(path), fs.FileMode(0o666)
	if exists {
		mode = existing.Mode().Perm() // What was private stays private.
	}
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, cannotCreate(path, err)
	}
	return &diskUpload{path: path, temporary: temporary, overwrite: overwrite, durable: &writeback{file: file}}, nil
}

func (u *diskUpload) Write(data []byte) (int, error) {
	n, err := u.durable.Write(data)
	return n, cannotWrite(u.path, err)
}

func (u *diskUpload) Commit() error {
	if err := u.durable.Sync(); err != nil {
		return cannotWrite(u.path, err)
	}
	if err := u.durable.file.Close(); err != nil {
		return cannotWrite(u.path, err)
	}
	_, err := os.Stat(u.path)
	if err == nil && !u.overwrite {
		return appearedError(u.path)
	}
	if err := os.Rename(u.temporary, u.path); err != nil {
		return cannotWrite(u.path, err)
	}
	u.temporary = ""
	syncFolder(filepath.Dir(u.path))
	return nil
}

func (u *diskUpload) Close() error {
	_ = u.durable.file.Close() // Commit has reported what matters.
	if u.temporary == "" {
		return nil
	}
	temporary := u.temporary
	u.temporary = ""
	return os.Remove(temporary)
}

// device passes on each write at once, and can take nothing back.
type device struct {
	name string
	file *os.File
}

// Stdout returns standard output as an upload. It is never closed.
func Stdout() Upload { return &device{name: "to standard output", file: os.Stdout} }

func (d *device) Write(data []byte) (int, error) {
	n, err := d.file.Write(data)
	return n, cannotWrite(d.name, err)
}

func (*device) Commit() error { return nil }

func (d *device) Close() error {
	if d.file != os.Stdout {
		_ = d.file.Close() // Write has reported what matters.
	}
	return nil
}

// behindLinks returns the path that a symbolic link leads to, so that the link survives.
func behindLinks(path string) string {
	info, err := os.Lstat(path)
	if err == nil && info.Mode()&fs.ModeSymlink != 0 {
		target, err := filepath.EvalSymlinks(path)
		if err == nil {
			return target
		}
	}
	return path
}

// nameBeside returns an unused name in the same folder, and so on the same file system.
func nameBeside(path string) string {
	return filepath.Join(filepath.Dir(path), ".graphferry-"+strings.ToLower(rand.Text()[:12])+".partial")
}

// syncFolder makes a rename durable where the system can; Windows can't.
func syncFolder(path string) {
	folder, err := os.Open(path)
	if err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
