// Package location opens the bytes behind a path, a glob, standard input, an archive member, a URL or a bucket.
package location

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

const (
	bufferSize = 64 << 10
	// Patience is how long detection waits for a slow input before it goes on with what has arrived.
	Patience = 200 * time.Millisecond
)

// Stream is the decompressed content of one file or page.
type Stream struct {
	// Name is for origins and messages. It holds no secret.
	Name string
	// ContentType is the media type that a server gave, in lower case and without parameters.
	ContentType string
	// Charset is the encoding that a server gave, unless it is one that servers claim by default.
	Charset string
	io.Reader

	life     context.Context
	buffer   *bufio.Reader
	filename string      // what Ext looks at
	slow     *pump       // set for a pipe or a response
	whole    io.ReaderAt // set once the content is known to be seekable
	size     int64
	closers  []func() error
}

// Ext returns the ending of the file's name in lower case, such as ".csv", leaving out one for compression.
func (s *Stream) Ext() string {
	name := strings.ToLower(s.filename)
	ext := path.Ext(name)
	if slices.Contains(compressedEndings, ext) {
		name = strings.TrimSuffix(name, ext)
	}
	return path.Ext(name)
}

// Ready reports whether a Read would return at once. It waits for that until the deadline.
func (s *Stream) Ready(deadline time.Time) bool {
	return s.buffer.Buffered() > 0 || s.slow == nil || s.slow.ready(deadline)
}

// Head returns the first bytes without consuming them: up to 64 KB, or what a slow source has sent so far, which is
// at least its first line. A failure after the first byte is left for Read to report.
func (s *Stream) Head() ([]byte, error) {
	_, err := s.buffer.Peek(1)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	for deadline := time.Now().Add(Patience); ; {
		head, _ := s.buffer.Peek(s.buffer.Buffered())
		if err != nil || len(head) == bufferSize || s.slow != nil && tells(head) && !s.slow.ready(deadline) {
			return head, nil
		}
		_, err = s.buffer.Peek(len(head) + 1)
	}
}

// tells reports whether the start of an input is enough to tell its format by.
func tells(head []byte) bool {
	text := strings.TrimLeft(strings.ToValidUTF8(string(head[:min(len(head), 512)]), ""), " \t\r\n\x00\ufeff")
	return len(head) >= 512 || strings.ContainsAny(text, "\r\n}>")
}

// startsWith reports whether the content starts with the magic bytes. It waits for no byte that can't matter.
func startsWith(in *bufio.Reader, magic string) bool {
	for n := range len(magic) {
		head, _ := in.Peek(n + 1)
		if len(head) <= n || head[n] != magic[n] {
			return false
		}
	}
	return true
}

// ReaderAt gives the whole content to a format that seeks. It is called before any Read, and is valid until Close.
// Content that is not a plain file is first copied to a temporary one.
func (s *Stream) ReaderAt() (io.ReaderAt, int64, error) {
	if s.whole != nil {
		return attendedAt{s.life, s.whole}, s.size, nil
	}
	file, err := os.CreateTemp("", "graphferry-*.input")
	if err != nil {
		return nil, 0, fmt.Errorf("%s needs a temporary file (TMPDIR chooses the folder): %w", s.Name, err)
	}
	_ = os.Remove(file.Name()) // Where an open file can lose its name, even a killed process leaves nothing behind.
	s.closers = append(s.closers, func() error {
		defer os.Remove(file.Name())
		return file.Close()
	})
	s.size, err = io.Copy(file, s.Reader)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", s.Name, err)
	}
	s.whole, s.slow = file, nil
	s.readFrom(io.NewSectionReader(file, 0, s.size))
	return s.ReaderAt()
}

// attendedAt fails once its context has ended.
type attendedAt struct {
	ctx     context.Context
	content io.ReaderAt
}

func (a attendedAt) ReadAt(data []byte, offset int64) (int, error) {
	if err := a.ctx.Err(); err != nil {
		return 0, err
	}
	return a.content.ReadAt(data, offset)
}

// Expect passes on which ranges will be read, to content that is fetched by range.
func (a attendedAt) Expect(ranges [][2]int64) {
	remote, isRemote := a.content.(*filestore.Ranges)
	if isRemote {
		remote.Expect(ranges)
	}
}

func (s *Stream) readFrom(content io.Reader) {
	s.buffer = bufio.NewReaderSize(content, bufferSize)
	s.Reader = s.buffer
}

// Close frees the file or connection. It may be called more than once.
func (s *Stream) Close() error {
	var errs []error
	for _, closer := range slices.Backward(s.closers) {
		errs = append(errs, closer())
	}
	s.closers = nil
	return errors.Join(errs...)
}
