package location

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/graphferry/graphferry/internal/files/limit"
)

var compressedEndings = []string{".gz", ".gzip", ".tgz", ".zst", ".zstd", ".bz2", ".tbz2"}

// errCutOff stands in for io.ErrUnexpectedEOF, which a caller of io.ReadFull could take for a short, whole input.
var errCutOff = errors.New("the input is cut off: fetch or copy it again")

// maxLayers allows for a compressed file that a server compresses again.
const maxLayers = 3

// maxWindow is the most that the zstd command accepts too, unless it is told otherwise.
const maxWindow = 128 << 20

// compression returns the unpacker that the first bytes call for, or nil. The content decides, not the name.
func compression(in *bufio.Reader) func() (io.Reader, error) {
	switch {
	case startsWith(in, "\x1f\x8b"):
		return func() (io.Reader, error) { return gzip.NewReader(in) }
	case startsWith(in, "\x28\xb5\x2f\xfd"), startsWith(in, "\x50\x2a\x4d\x18"):
		// With a concurrency of one the decoder starts no goroutine, and so needs no Close.
		return func() (io.Reader, error) {
			return zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		}
	case startsWith(in, "BZh") && isBzip2(in):
		return func() (io.Reader, error) { return bzip2.NewReader(in), nil }
	case startsWith(in, "\xfd7zXZ\x00"), startsWith(in, "7z\xbc\xaf\x27\x1c"), startsWith(in, "Rar!\x1a\x07"):
		return func() (io.Reader, error) {
			return nil, errors.New("xz, 7z and RAR can't be read: unpack the file first, or use gzip, zstd, bzip2 or zip")
		}
	}
	return nil
}

// isBzip2 looks past the three letters, which a text may start with too, at the mark of a block or of the end.
func isBzip2(in *bufio.Reader) bool {
	head, _ := in.Peek(10)
	if len(head) < 4 || head[3] < '1' || head[3] > '9' {
		return false
	}
	rest := string(head[4:])
	return strings.HasPrefix("1AY&SY", rest) || strings.HasPrefix("\x17\x72\x45\x38\x50\x90", rest)
}

// unpack takes off every layer of compression.
func (v *visit) unpack(raw io.Reader, filename string) (io.Reader, error) {
	in := bufio.NewReaderSize(sticky(raw), 4096)
	ext := strings.ToLower(path.Ext(filename))
	if (ext == ".zip" || slices.Contains(compressedEndings, ext)) && lacksMagic(in) {
		return nil, errCutOff
	}
	for range maxLayers + 1 {
		open := compression(in)
		if open == nil {
			return in, nil
		}
		unpacked, err := open()
		if err != nil {
			return nil, damaged(err)
		}
		in = bufio.NewReaderSize(sticky(v.bounded(unpacked)), 4096)
	}
	return nil, fmt.Errorf("the compression is %w of %d layers: unpack the file first", limit.ErrExceeded, maxLayers)
}

// lacksMagic reports whether the input ends before, or inside, the first bytes of a compressed file.
func lacksMagic(in *bufio.Reader) bool {
	head, err := in.Peek(4)
	return errors.Is(err, io.EOF) && slices.ContainsFunc([]string{"\x1f", "\x28\xb5\x2f", "BZh", "PK\x03"}, func(magic string) bool {
		return strings.HasPrefix(magic, string(head))
	})
}

// bounded applies the limit on expansion to an unpacker's output. It counts all that one location unpacks.
func (v *visit) bounded(unpacked io.Reader) io.Reader {
	return readerFunc(func(data []byte) (int, error) {
		n, err := unpacked.Read(data)
		over := limit.CheckExpansion(v.options.Limits, v.read.Load(), v.unpacked.Add(int64(n)))
		if over != nil {
			return 0, over
		}
		return n, damaged(err)
	})
}

// damaged explains an unpacker's error.
func damaged(err error) error {
	switch {
	case err == nil, err == io.EOF, errors.As(err, new(inputError)): //nolint:errorlint // Only a bare EOF is the end.
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errCutOff
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("zstd's window is %w of %d MiB: pipe the file through zstd -dc --long=31", limit.ErrExceeded, maxWindow>>20)
	}
	return fmt.Errorf("the compressed data is damaged: %w", err)
}

// inputError is a failure of what lies below an unpacker, which is therefore not to blame.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// sticky repeats the first error for ever, so that no look ahead can swallow it.
func sticky(in io.Reader) io.Reader {
	var failure error
	return readerFunc(func(data []byte) (n int, err error) {
		if failure != nil {
			return 0, failure
		}
		n, failure = in.Read(data)
		switch {
		case failure == nil, failure == io.EOF:
		case errors.Is(failure, io.ErrUnexpectedEOF):
			failure = inputError{errCutOff}
		default:
			failure = inputError{failure}
		}
		return n, failure
	})
}
