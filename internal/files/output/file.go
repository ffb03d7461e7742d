// Package output writes files and folders that appear whole or not at all.
package output

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/graphferry/graphferry/graph"
)

// Stdout is the path that means standard output.
const Stdout = "-"

// File is a buffered output that takes its name on Commit. Standard output, devices and pipes are written directly.
type File struct {
	path      string
	temporary string // empty if the output is written directly, or has been committed
	overwrite bool

	file       *os.File
	durable    *writeback // set with temporary
	compressor io.WriteCloser
	buffer     *bufio.Writer
}

// Extension returns the ending of a path that tells its format: in lower case, with its dot, and without .gz or .zst.
func Extension(path string) string {
	name := strings.ToLower(path)
	return filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(name, ".gz"), ".zst"))
}

// Create begins a file, compressed if its name ends in .gz or .zst. A file that exists is a usage error, unless
// overwrite is set. The caller must call Close, also after Commit.
func Create(path string, overwrite bool) (*File, error) {
	f := &File{path: path, overwrite: overwrite}
	ending := strings.ToLower(filepath.Ext(path))
	if ending == ".bz2" || ending == ".zip" || ending == ".xz" {
		return nil, graph.Usagef("can't write %s: to compress, end the name in .gz or .zst", path)
	}
	if err := f.open(); err != nil {
		return nil, err
	}
	var sink io.Writer = f.file
	if f.temporary != "" {
		f.durable = &writeback{file: f.file}
		sink = f.durable
	}
	switch ending {
	case ".gz":
		f.compressor = gzip.NewWriter(sink)
		sink = f.compressor
	case ".zst":
		encoder, err := zstd.NewWriter(sink, zstd.WithEncoderConcurrency(1))
		if err != nil {
			return nil, errors.Join(err, f.Close())
		}
		f.compressor, sink = encoder, encoder
	}
	f.buffer = bufio.NewWriterSize(sink, 256<<10)
	return f, nil
}

func (f *File) open() error {
	if f.path == Stdout {
		f.file = os.Stdout
		return nil
	}
	if f.path == "" {
		return graph.Usagef("the output has no name: give a path, or - for standard output")
	}
	existing, err := os.Stat(f.path)
	exists := err == nil
	switch {
	case exists && existing.IsDir():
		return graph.Usagef("%s is a folder, and this format is one file: give a file's name", f.path)
	case exists && !existing.Mode().IsRegular():
		f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0)
		return cannotCreate(f.path, err)
	case exists && !f.overwrite:
		return existsError(f.path)
	}
	f.path = behindLinks(f.path)
	temporary, mode := nameBeside(f.path), fs.FileMode(0o666)
	if exists {
		mode = existing.Mode().Perm() // What was private stays private.
	}
	if f.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return cannotCreate(f.path, err)
	}
	f.temporary = temporary
	return nil
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.buffer.Write(p)
	return n, cannotWrite(f.path, err)
}

// Flush passes on what is buffered, for a reader that waits at the other end of a pipe.
func (f *File) Flush() error { return cannotWrite(f.path, f.buffer.Flush()) }

// Commit completes the file, makes it durable and gives it its name.
func (f *File) Commit() error {
	if err := f.Flush(); err != nil {
		return err
	}
	if f.compressor != nil {
		if err := f.compressor.Close(); err != nil {
			return cannotWrite(f.path, err)
		}
	}
	if f.temporary == "" {
		return nil
	}
	if err := errors.Join(f.durable.Sync(), f.file.Close()); err != nil {
		return cannotWrite(f.path, err)
	}
	if _, err := os.Stat(f.path); err == nil && !f.overwrite {
		return appearedError(f.path)
	}
	if err := os.Rename(f.temporary, f.path); err != nil {
		return cannotWrite(f.path, err)
	}
	f.temporary = ""
	syncFolder(filepath.Dir(f.path))
	return nil
}

// Close discards the file, unless it has been committed. It may be called more than once.
func (f *File) Close() error {
	if f.file != os.Stdout {
		_ = f.file.Close() // Commit has reported what matters.
	}
	if f.temporary == "" {
		return nil
	}
	temporary := f.temporary
	f.temporary = ""
	return os.Remove(temporary)
}

// behindLinks returns the path that a symbolic link leads to, so that the link survives.
func behindLinks(path string) string {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if target, err := filepath.EvalSymlinks(path); err == nil {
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
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

func existsError(path string) error {
	return graph.Usagef("%s exists: choose another name, or replace it with --overwrite", path)
}

func appearedError(path string) error {
	return fmt.Errorf("%s appeared while it was being written, and is left as it is: choose another name, or use --overwrite", path)
}

// withoutPath takes the temporary name out of an error.
func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func cannotCreate(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return graph.Usagef("can't create %s: the folder %s does not exist", path, filepath.Dir(path))
	}
	return fmt.Errorf("can't create %s: %w", path, withoutPath(err))
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if path == Stdout {
		path = "to standard output"
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("can't write %s: the disk is full; free some space, or write to another disk: %w", path, withoutPath(err))
	}
	return fmt.Errorf("can't write %s: %w", path, withoutPath(err))
}
