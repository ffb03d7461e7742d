package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// unpacker decompresses pages, and never to more than their headers say. Its zero value is ready.
type unpacker struct {
	gzip   gzip.Reader
	zstd   *zstd.Decoder
	brotli *brotli.Reader
}

// slack is the spare capacity that zstd needs to copy in whole words.
const slack = 32

// unpack fills dst, whose spare capacity is the slack, and fails if src holds more or less than that.
func (u *unpacker) unpack(codec format.CompressionCodec, dst, src []byte) (err error) {
	var size int
	switch codec {
	case format.Snappy:
		size, err = snappy.DecodedLen(src)
		if err == nil && size == len(dst) {
			_, err = snappy.Decode(dst, src)
		}
	case format.Lz4Raw:
		size, err = lz4.UncompressBlock(src, dst)
	case format.Zstd:
		size, err = u.unpackZstd(dst, src)
	case format.Gzip:
		err = u.gzip.Reset(bytes.NewReader(src))
		if err == nil {
			size, err = readWhole(&u.gzip, dst)
		}
	case format.Brotli:
		if u.brotli == nil {
			u.brotli = brotli.NewReader(nil)
		}
		err = u.brotli.Reset(bytes.NewReader(src))
		if err == nil {
			size, err = readWhole(u.brotli, dst)
		}
	default:
		return fmt.Errorf("the Parquet file is compressed with %s, which is not supported: write it with snappy, zstd, gzip, brotli or LZ4_RAW", codec)
	}
	switch {
	case err != nil:
		return damaged(err)
	case size != len(dst):
		return errSize
	}
	return nil
}

func (u *unpacker) unpackZstd(dst, src []byte) (size int, err error) {
	if u.zstd == nil {
		// With a concurrency of one the decoder starts no goroutine, and so needs no Close.
		u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
		if err != nil {
			return 0, err
		}
	}
	content, err := u.zstd.DecodeAll(src, dst[:0])
	copy(dst, content) // The decoder may have moved it.
	return len(content), err
}

// readWhole fills dst and reads on to the end, where a checksum is. The size is too large if there is more.
func readWhole(in io.Reader, dst []byte) (size int, err error) {
	size, err = io.ReadFull(in, dst)
	if err != nil {
		return size, err
	}
	more, err := io.ReadFull(in, make([]byte, 1))
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return size + more, err
}
