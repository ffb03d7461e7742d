package parquetfile

import (
	"sync"

	"github.com/parquet-go/parquet-go"
)

// A column that few rows have is mostly nulls. From longGap in a row, they go to its writer in bulk.
const longGap = 64

// manyNulls is as many as a writer gets at once. It keeps room for them, at five bytes each.
var manyNulls = sync.OnceValue(func() []parquet.Value { return make([]parquet.Value, 2048) })

// catchUp gives a column a null for each row that has lacked it since its last value.
func (s *shredder) catchUp(c *column) error {
	gap := s.rows - c.rows
	c.rows = s.rows
	if gap < longGap {
		for range gap {
			s.nulls(c, 0, 0)
		}
		return nil
	}
	nulls := manyNulls()
	for leaf := c.first; leaf < c.end; leaf++ {
		if err := s.flushLeaf(leaf); err != nil {
			return err
		}
		for left := gap; left > 0; left -= len(nulls) {
			if _, err := s.writers[leaf].WriteRowValues(nulls[:min(left, len(nulls))]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *shredder) flushLeaf(leaf int) error {
	values := s.values[leaf]
	if len(values) == 0 {
		return nil
	}
	s.values[leaf] = values[:0]
	s.waiting -= len(values)
	_, err := s.writers[leaf].WriteRowValues(values)
	return err
}

func (s *shredder) flush() error {
	for leaf := range s.values {
		if err := s.flushLeaf(leaf); err != nil {
			return err
		}
	}
	return nil
}

// endGroup brings all columns to the same row, and writes them as a row group.
func (s *shredder) endGroup(writer *parquet.GenericWriter[any]) error {
	for _, c := range s.columns {
		if err := s.catchUp(c); err != nil {
			return err
		}
	}
	if err := s.flush(); err != nil {
		return err
	}
	return writer.Flush()
}
