package parquetfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// A file starts with the magic, and ends with its footer, the footer's length and the magic again.
const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	tailSize       = 8
)

var (
	errSize      = damaged("a size in it does not fit the file")
	errEncrypted = errors.New("the Parquet file is encrypted, which is not supported")
)

// fileFooter has the parts of a file's metadata that the reader uses. The library's own types insist on more than the
// format does, such as a value for each key, and would keep the statistics of every column.
type fileFooter struct {
	Schema           []format.SchemaElement `thrift:"2,required"`
	NumRows          int64                  `thrift:"3,required"`
	RowGroups        []rowGroup             `thrift:"4,required"`
	KeyValueMetadata []struct {
		Key   string `thrift:"1,required"`
		Value string `thrift:"2,optional"`
	} `thrift:"5,optional"`
	EncryptionAlgorithm format.EncryptionAlgorithm `thrift:"8,optional"`
}

type rowGroup struct {
	Columns []struct {
		MetaData columnChunk `thrift:"3,optional"`
	} `thrift:"1,required"`
	NumRows int64 `thrift:"3,required"`
}

type columnChunk struct {
	Codec                 format.CompressionCodec `thrift:"4,required"`
	NumValues             int64                   `thrift:"5,required"`
	TotalUncompressedSize int64                   `thrift:"6,required"`
	TotalCompressedSize   int64                   `thrift:"7,required"`
	DataPageOffset        int64                   `thrift:"9,required"`
	DictionaryPageOffset  int64                   `thrift:"11,optional"`
}

// damaged takes its cause as text, since that may be io.EOF, which is no end here.
func damaged(cause any) error { return fmt.Errorf("the Parquet file is damaged: %v", cause) }

// readFooter returns a file's metadata, whose sizes fit the file and the limits.
func readFooter(in io.ReaderAt, size int64, limits sources.Limits) (*fileFooter, error) {
	start, length, err := findFooter(in, size)
	if err != nil {
		return nil, err
	}
	w := &walker{in: bufio.NewReader(io.NewSectionReader(in, start, length)), left: length}
	w.structure(0)
	if w.failed {
		return nil, errSize
	}
	if length+w.cost > limit.Memory(limits) {
		return nil, limit.MemoryError(limits, "the Parquet file's footer")
	}
	data := make([]byte, length-w.left)
	if err := readAt(in, data, start); err != nil {
		return nil, err
	}
	var footer fileFooter
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), data, &footer); err != nil {
		return nil, damaged(err)
	}
	if footer.EncryptionAlgorithm.Value != nil {
		return nil, errEncrypted
	}
	if w.left != 0 {
		return nil, errSize
	}
	return &footer, checkRowGroups(&footer, size, limits)
}

func findFooter(in io.ReaderAt, size int64) (start, length int64, err error) {
	head, tail := make([]byte, min(size, int64(len(magic)))), make([]byte, min(size, tailSize))
	if err := readAt(in, head, 0); err != nil {
		return 0, 0, err
	}
	if err := readAt(in, tail, size-int64(len(tail))); err != nil {
		return 0, 0, err
	}
	switch {
	case string(head) == encryptedMagic:
		return 0, 0, errEncrypted
	case !strings.HasPrefix(magic, string(head)):
		return 0, 0, errors.New("this is not a Parquet file: name its format with --format")
	case len(tail) < tailSize || string(tail[4:]) != magic:
		return 0, 0, errors.New("the Parquet file is cut off or damaged: it does not end with a footer")
	}
	length = int64(binary.LittleEndian.Uint32(tail))
	if length > size-tailSize {
		return 0, 0, errSize
	}
	return size - tailSize - length, length, nil
}

// readAt fills data.
func readAt(in io.ReaderAt, data []byte, offset int64) error {
	n, err := in.ReadAt(data, offset)
	switch {
	case n == len(data):
		return nil
	case errors.Is(err, io.EOF):
		return errSize
	default:
		return err
	}
}

func checkRowGroups(footer *fileFooter, size int64, limits sources.Limits) error {
	var rows, packed, unpacked int64
	for _, group := range footer.RowGroups {
		rows += group.NumRows
		if group.NumRows < 0 || rows < 0 {
			return damaged("a row group has a negative size")
		}
		if group.NumRows == 0 {
			continue // It is never read.
		}
		for i := range group.Columns {
			chunk := &group.Columns[i].MetaData
			packed, unpacked = packed+chunk.TotalCompressedSize, unpacked+chunk.TotalUncompressedSize
			if min(chunk.TotalCompressedSize, chunk.TotalUncompressedSize, packed, unpacked) < 0 || packed > size {
				return errSize
			}
		}
	}
	if footer.NumRows == 0 { // Some writers never fill it in.
		footer.NumRows = rows
	}
	if rows != footer.NumRows {
		return damaged(fmt.Sprintf("it claims %d rows, and its row groups %d", footer.NumRows, rows))
	}
	return limit.CheckExpansion(limits, size, unpacked)
}

// lookup returns an entry of the file's metadata.
func (r *Reader) lookup(key string) (value string, ok bool) {
	for _, entry := range r.footer.KeyValueMetadata {
		if entry.Key == key {
			return entry.Value, true
		}
	}
	return "", false
}
