package parquetfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// The Parquet library allocates whatever a page says that it needs, so a few damaged bytes could ask for more memory
// than there is. It therefore never sees the file. It opens a stand-in with the same schema, and gets each page from
// a pageFeed, which has unpacked the page and checked the sizes in it.

// pager holds what the columns of a file share.
type pager struct {
	in     io.ReaderAt
	limits sources.Limits
	// decoders are the stand-in's columns.
	decoders []parquet.ColumnChunk
	// held is the cost of the pages that the columns hold.
	held int64

	// These serve one page at a time, since the library takes all of a page in one call.
	headers        *bufio.Reader
	stored, opened []byte
	unpacker
}

func newPager(in io.ReaderAt, root *element, limits sources.Limits) (*pager, error) {
	chunks := make([]format.ColumnChunk, root.leaves())
	for i := range chunks {
		chunks[i].MetaData.TotalCompressedSize = math.MaxInt64
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &format.FileMetaData{
		Schema: root.appendPhysical(nil), RowGroups: []format.RowGroup{{Columns: chunks}},
	})
	if err != nil {
		return nil, damaged(err)
	}
	content := slices.Concat([]byte(magic), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic))
	standIn, err := parquet.OpenFile(bytes.NewReader(content), int64(len(content)),
		parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(256))
	if err != nil {
		return nil, damaged(err)
	}
	return &pager{in: in, limits: limits, decoders: standIn.RowGroups()[0].ColumnChunks(), headers: bufio.NewReaderSize(nil, 512)}, nil
}

// open returns a cursor on a leaf's values in a row group.
func (p *pager) open(group *rowGroup, leaf int) cursor {
	chunk, decoder := &group.Columns[leaf].MetaData, p.decoders[leaf].(*parquet.FileColumnChunk)
	feed := &pageFeed{pager: p, chunk: chunk, column: decoder.Node().(*parquet.Column), offset: chunk.DataPageOffset, left: chunk.TotalCompressedSize}
	if chunk.DictionaryPageOffset != 0 {
		feed.offset = chunk.DictionaryPageOffset
	}
	return cursor{feed: feed, pages: decoder.PagesFrom(feed)}
}

// pageFeed hands the library the pages of one column in one row group.
type pageFeed struct {
	*pager
	chunk  *columnChunk
	column *parquet.Column
	// offset is where the next page is stored, and left what remains of the chunk.
	offset, left int64
	// header and body are what the library has yet to take of the current page.
	header, body []byte
	// err is why the feed stopped, which the library may not pass on as it is.
	err error

	hasDictionary bool
	// dictionaryCost and pageCost are this column's part of pager.held.
	dictionaryCost, pageCost int64
}

// ReadAt ignores the offset, since the library reads in order. It never reads on past the end of a page.
func (f *pageFeed) ReadAt(data []byte, _ int64) (int, error) {
	if len(f.header)+len(f.body) == 0 {
		if f.left == 0 {
			return 0, io.EOF
		}
		if f.err == nil {
			f.err = f.next()
		}
		if f.err != nil {
			return 0, f.err
		}
	}
	n := copy(data, f.header)
	m := copy(data[n:], f.body)
	f.header, f.body = f.header[n:], f.body[m:]
	if len(f.body) == 0 {
		f.body = nil
		limit.Release(&f.stored)
		limit.Release(&f.opened)
	}
	return n + m, nil
}

func (f *pageFeed) next() error {
	header, stored, err := f.readPage()
	if err != nil {
		return err
	}
	page, err := describePage(header)
	if err != nil {
		return err
	}
	size := int64(header.UncompressedPageSize)
	if size < 0 || size > f.chunk.TotalUncompressedSize || page.values > max(f.chunk.NumValues, 8*size) {
		return errSize
	}
	if page.isDictionary && f.hasDictionary || page.usesDictionary() && !f.hasDictionary {
		return damaged("a column lacks its dictionary, or has two")
	}
	if err := f.hold(page, size, len(stored)); err != nil {
		return err
	}
	body, err := f.unpackPage(page, stored, int(size))
	if err != nil {
		return err
	}
	decoded, err := page.measure(f.column, body)
	if err != nil {
		return err
	}
	if err := f.hold(page, size+decoded, len(stored)); err != nil {
		return err
	}
	f.hasDictionary = f.hasDictionary || page.isDictionary
	header.CompressedPageSize, header.UncompressedPageSize, header.CRC = int32(len(body)), int32(len(body)), 0
	header.DataPageHeader.V.Statistics, header.DataPageHeaderV2.V.Statistics = format.Statistics{}, format.Statistics{}
	f.header, err = thrift.Marshal(new(thrift.CompactProtocol), header)
	f.body = body
	return err
}

// readPage returns the next page as it is stored.
func (f *pageFeed) readPage() (header *format.PageHeader, stored []byte, err error) {
	f.headers.Reset(io.NewSectionReader(f.in, f.offset, f.left))
	w := &walker{in: f.headers, left: f.left}
	w.structure(0)
	if w.failed || f.offset < 0 {
		return nil, nil, errSize
	}
	take := func(size int64) ([]byte, error) {
		if size < 0 || size > f.left {
			return nil, errSize
		}
		f.stored = slices.Grow(f.stored[:0], int(size))[:size]
		f.offset, f.left = f.offset+size, f.left-size
		return f.stored, readAt(f.in, f.stored, f.offset-size)
	}
	stored, err = take(f.left - w.left)
	if err != nil {
		return nil, nil, err
	}
	header = new(format.PageHeader)
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), stored, header); err != nil {
		return nil, nil, damaged(err)
	}
	stored, err = take(int64(header.CompressedPageSize))
	if err != nil {
		return nil, nil, err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(stored) {
		return nil, nil, damaged("a page does not match its checksum")
	}
	return header, stored, nil
}

// unpackPage returns a page's content, which has the given size.
func (f *pageFeed) unpackPage(page page, stored []byte, size int) ([]byte, error) {
	plain := page.repetitionSize + page.definitionSize
	switch {
	case plain > min(len(stored), size):
		return nil, errSize
	case f.chunk.Codec == format.Uncompressed || page.isUncompressed || plain == size && plain == len(stored):
		return stored, nil
	}
	f.opened = slices.Grow(f.opened[:0], size+slack)[:size]
	copy(f.opened, stored[:plain])
	return f.opened, f.unpack(f.chunk.Codec, f.opened[plain:size:size+slack], stored[plain:])
}

// hold counts the memory that a page takes, in place of the column's last page. Only what goes beyond a usual ratio to
// its stored size counts, since some writers make one page of a whole column, and a large file may need large pages.
func (f *pageFeed) hold(page page, memory int64, stored int) error {
	const usualRatio = 10
	own := &f.pageCost
	if page.isDictionary {
		own = &f.dictionaryCost
	}
	cost := max(memory-usualRatio*int64(stored), 0)
	f.held, *own = f.held-*own+cost, cost
	if f.held+cost > limit.Memory(f.limits) { // The newest page is also here as a copy.
		return limit.MemoryError(f.limits, "a page of each column")
	}
	return nil
}

func (f *pageFeed) close() { f.held -= f.dictionaryCost + f.pageCost }
