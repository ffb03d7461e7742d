package parquetfile

import (
	"errors"
	"io"

	"github.com/parquet-go/parquet-go"
)

var errUneven = damaged("a column does not have one value for each row")

// cursor reads the values of one column in one row group. A value is valid until the next peek.
type cursor struct {
	feed   *pageFeed
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	buffer []parquet.Value
	values []parquet.Value
}

func (c *cursor) peek() (value *parquet.Value, more bool, err error) {
	for len(c.values) == 0 {
		if c.page != nil {
			n, err := c.reader.ReadValues(c.buffer)
			c.values = c.buffer[:n]
			if n > 0 {
				break
			}
			if err != nil && !errors.Is(err, io.EOF) {
				return nil, false, damaged(err)
			}
			parquet.Release(c.page)
		}
		c.page, err = c.pages.ReadPage()
		if err != nil {
			c.page = nil
			switch {
			case c.feed.err != nil:
				return nil, false, c.feed.err
			case errors.Is(err, io.EOF):
				return nil, false, nil // If it comes too soon, the count of rows shows it.
			}
			return nil, false, damaged(err)
		}
		c.reader = c.page.Values()
		if c.buffer == nil {
			c.buffer = make([]parquet.Value, 64)
		}
	}
	return &c.values[0], true, nil
}

// due is peek for a value that must be there.
func (c *cursor) due() (*parquet.Value, error) {
	value, more, err := c.peek()
	if err == nil && !more {
		err = errUneven
	}
	return value, err
}

func (c *cursor) pass() { c.values = c.values[1:] }

// passNulls passes up to so many nulls of the outermost level, of those that are at hand, and returns their number.
func (c *cursor) passNulls(most int64) (passed int64) {
	for passed < most && len(c.values) > 0 && c.values[0].DefinitionLevel() == 0 {
		c.pass()
		passed++
	}
	return passed
}

func (c *cursor) close() {
	if c.page != nil {
		parquet.Release(c.page)
	}
	if c.pages != nil {
		_ = c.pages.Close() // It only reads.
		c.feed.close()
	}
	*c = cursor{}
}
