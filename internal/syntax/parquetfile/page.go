package parquetfile

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// page is what the three kinds of page header say of their content.
type page struct {
	isDictionary, isV2, isUncompressed bool
	values                             int64
	encoding                           format.Encoding
	// In the first version, levels have an encoding and start with their size.
	repetitionEncoding, definitionEncoding format.Encoding
	// In the second, they have a size here and are never compressed.
	repetitionSize, definitionSize int
	// nulls is known only in the second.
	nulls int64
}

const oldDictionary = format.PlainDictionary //nolint:staticcheck // Files still have it.

func describePage(header *format.PageHeader) (p page, err error) {
	v1, v2, dictionary := &header.DataPageHeader, &header.DataPageHeaderV2, &header.DictionaryPageHeader
	switch {
	case header.Type == format.DataPage && v1.Valid:
		p = page{
			values: int64(v1.V.NumValues), encoding: v1.V.Encoding,
			repetitionEncoding: v1.V.RepetitionLevelEncoding, definitionEncoding: v1.V.DefinitionLevelEncoding,
		}
	case header.Type == format.DataPageV2 && v2.Valid:
		p = page{
			isV2: true, isUncompressed: v2.V.IsCompressed.Valid && !v2.V.IsCompressed.V,
			values: int64(v2.V.NumValues), nulls: int64(v2.V.NumNulls), encoding: v2.V.Encoding,
			repetitionSize: int(v2.V.RepetitionLevelsByteLength), definitionSize: int(v2.V.DefinitionLevelsByteLength),
		}
	case header.Type == format.DictionaryPage && dictionary.Valid &&
		(dictionary.V.Encoding == format.Plain || dictionary.V.Encoding == oldDictionary):
		p = page{isDictionary: true, values: int64(dictionary.V.NumValues), encoding: format.Plain}
	default:
		return p, damaged(fmt.Sprintf("the header of a page of type %d is not valid", header.Type))
	}
	if p.nulls < 0 || p.values < p.nulls || p.repetitionSize < 0 || p.definitionSize < 0 {
		return p, errSize
	}
	return p, nil
}

func (p page) usesDictionary() bool {
	return p.encoding == format.RLEDictionary || p.encoding == oldDictionary
}

// valueWidth is the memory that each value of a page takes, apart from the bytes of a text.
func (p page) valueWidth(column *parquet.Column) int64 {
	const index = 4
	kind := column.Type().Kind()
	switch {
	case p.usesDictionary() || kind == parquet.ByteArray:
		return index
	case kind == parquet.FixedLenByteArray:
		return int64(max(column.Type().Length(), 0))
	}
	return int64(column.Type().EstimateSize(1))
}

// measure returns the memory that a page's content takes once it is decoded, at most. It fails if the content claims
// more values than the header does. Other damage is left to the library.
func (p page) measure(column *parquet.Column, content []byte) (memory int64, err error) {
	c := &counter{rest: content, most: p.values + maxPadding}
	present := p.values - p.nulls
	if !p.isDictionary {
		c.levels(p, column.MaxRepetitionLevel(), p.repetitionEncoding, p.repetitionSize)
		defined := c.levels(p, column.MaxDefinitionLevel(), p.definitionEncoding, p.definitionSize)
		if !p.isV2 {
			present = min(present, defined)
		}
		memory = p.values * int64(min(column.MaxRepetitionLevel(), 1)+min(column.MaxDefinitionLevel(), 1))
	}
	memory += present * p.valueWidth(column)
	switch {
	case len(c.rest) == 0:
	case p.usesDictionary():
		width := int(c.take(1)[0])
		c.runs(c.rest, width, 0)
	case p.encoding == format.RLE:
		c.failed = c.failed || column.Type().Kind() != parquet.Boolean
		c.runs(c.sized(), 1, 0)
	case p.encoding == format.DeltaBinaryPacked, p.encoding == format.DeltaLengthByteArray:
		c.deltas()
	case p.encoding == format.DeltaByteArray:
		memory += c.lengths() // what each text shares with the one before
		suffixes := c.lengths()
		if suffixes > int64(len(c.rest)) {
			c.failed = true
		}
	}
	if c.failed {
		return 0, errSize
	}
	return memory, nil
}

// maxPadding is how many values a writer may add to fill its last run.
const maxPadding = 1 << 16

// counter passes over the encoded values of a page, and fails where there would be too many.
type counter struct {
	rest   []byte
	most   int64
	failed bool
}

func (c *counter) take(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.failed, n = true, len(c.rest)
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// sized takes bytes that follow their length.
func (c *counter) sized() []byte {
	length := c.take(4)
	if len(length) == 4 {
		return c.take(int(binary.LittleEndian.Uint32(length)))
	}
	return nil
}

func (c *counter) number() uint64 {
	n, size := binary.Uvarint(c.rest)
	if size <= 0 {
		c.failed = true
		return 0
	}
	c.rest = c.rest[size:]
	return n
}

// levels passes a page's levels, and returns how many of them may be the highest.
func (c *counter) levels(p page, highest int, encoding format.Encoding, size int) int64 {
	var data []byte
	switch {
	case p.isV2:
		data, encoding = c.take(size), format.RLE
	case highest > 0:
		data = c.sized()
	}
	if highest == 0 || encoding != format.RLE {
		return p.values
	}
	return c.runs(data, bits.Len(uint(highest)), byte(highest))
}

// runs counts values of so many bits, which come in runs of one value and in packed groups of eight.
// It returns how many of them may be the wanted one.
func (c *counter) runs(data []byte, width int, wanted byte) int64 {
	runs := counter{rest: data}
	var total, others int64
	for len(runs.rest) > 0 && !runs.failed && total <= c.most {
		header := runs.number()
		count := int64(min(header>>1, 1<<32))
		switch {
		case count == 0:
		case header&1 == 1:
			total += 8 * count
			runs.take(min(int(count)*width, len(runs.rest))) // Some writers don't pad the last one.
		default:
			total += count
			value := runs.take((width + 7) / 8)
			if len(value) == 1 && value[0] != wanted {
				others += count
			}
		}
	}
	c.failed = c.failed || runs.failed || total > c.most
	return total - others
}

// deltas passes delta-encoded integers: a header with the first, and then blocks of smaller blocks of packed bits.
func (c *counter) deltas() {
	blockSize, parts, count, _ := c.number(), c.number(), c.number(), c.number()
	c.failed = c.failed || count > uint64(c.most) || parts == 0 || parts > blockSize || blockSize > 1<<16
	if c.failed {
		return
	}
	partSize := int(blockSize / parts)
	for left := int(count) - 1; left > 0 && !c.failed; {
		c.number() // the smallest delta
		for _, width := range c.take(int(parts)) {
			if left > 0 {
				c.take(min(partSize*int(width)/8, len(c.rest))) // Some writers don't pad the last one.
			}
			left -= partSize
		}
	}
}

// lengths passes delta-encoded lengths, and returns their sum.
func (c *counter) lengths() (sum int64) {
	start := c.rest
	c.deltas()
	if c.failed {
		return 0
	}
	lengths, err := parquet.DeltaBinaryPacked.DecodeInt32(nil, start)
	c.failed = err != nil
	for _, length := range lengths {
		sum, c.failed = sum+int64(length), c.failed || length < 0
	}
	return sum
}
