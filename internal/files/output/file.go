// Package output writes files, on disk or in a bucket, that are buffered and compressed, and appear whole or not at all.
package output

import (
	"bufio"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

// Stdout is the path that means standard output.
const Stdout = "-"

// File is a buffered output that takes its name on Commit. Standard output, devices and pipes are written directly.
type File struct {
	upload     filestore.Upload
	compressor io.WriteCloser
	buffer     *bufio.Writer
	committed  bool
}

// Extension returns the ending of a path that tells its format: in lower case, with its dot, and without .gz or .zst.
func Extension(path string) string {
	name := strings.ToLower(path)
	return filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(name, ".gz"), ".zst"))
}

// Create begins a file, compressed if its name ends in .gz or .zst. A file that exists is a usage error, unless
// overwrite is set. An upload to a bucket fails once ctx ends. The caller must call Close, also after Commit.
func Create(ctx context.Context, path string, overwrite bool) (*File, error) {
	ending := strings.ToLower(filepath.Ext(path))
	if ending == ".bz2" || ending == ".zip" || ending == ".xz" {
		return nil, graph.Usagef("can't write %s: to compress, end the name in .gz or .zst", path)
	}
	upload, err := begin(ctx, path, overwrite)
	if err != nil {
		return nil, err
	}
	f := &File{upload: upload}
	var sink io.Writer = upload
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

func begin(ctx context.Context, path string, overwrite bool) (filestore.Upload, error) {
	switch path {
	case Stdout:
		return filestore.Stdout(), nil
	case "":
		return nil, graph.Usagef("the output has no name: give a path, or - for standard output")
	}
	return filestore.At(path).Create(ctx, path, overwrite)
}

func (f *File) Write(p []byte) (int, error) { return f.buffer.Write(p) }

// Flush passes on what is buffered, for a reader that waits at the other end of a pipe.
func (f *File) Flush() error { return f.buffer.Flush() }

// Commit completes the file, makes it durable and gives it its name. Once it has succeeded, it does nothing.
func (f *File) Commit() error {
	if f.committed {
		return nil
	}
	if err := f.Flush(); err != nil {
		return err
	}
	if f.compressor != nil {
		if err := f.compressor.Close(); err != nil {
			return err
		}
	}
	err := f.upload.Commit()
	f.committed = err == nil
	return err
}

// Close discards the file, unless it has been committed. It may be called more than once.
func (f *File) Close() error { return f.upload.Close() }
