package parquetfile

import (
	"errors"
	"io"
	"slices"

	"github.com/graphferry/graphferry/internal/typing/alike"
)

// choose leaves out the columns that the caller does not need, whose pages are then never read. They are given as null.
func (r *Reader) choose() {
	if r.options.Fields == nil || len(r.options.Types) > 0 { // A type may name any field, and reject a row for it.
		return
	}
	r.root = slices.DeleteFunc(r.root, func(field *node) bool {
		unread := field.name != r.hints.Exact && !alike.Contains(r.options.Fields, field.name)
		if unread {
			r.unread = append(r.unread, field.name)
		}
		return unread
	})
}

// openGroup gives each leaf that is read a cursor in a row group.
func (r *Reader) openGroup(group *rowGroup) {
	r.cursors = make([]cursor, r.leaves)
	var ranges [][2]int64
	for _, field := range r.root {
		for leaf := field.first; leaf < field.end; leaf++ {
			r.cursors[leaf] = r.pager.open(group, leaf)
			feed := r.cursors[leaf].feed
			ranges = append(ranges, [2]int64{feed.offset, feed.offset + feed.left})
		}
	}
	remote, listens := r.input.ReaderAt.(interface{ Expect(ranges [][2]int64) })
	if listens {
		remote.Expect(ranges)
	}
}

// input remembers why it could not be read, so that the file is not taken for damaged.
type input struct {
	io.ReaderAt
	failure error
}

func (in *input) ReadAt(data []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, errSize
	}
	n, err := in.ReaderAt.ReadAt(data, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		in.failure = err
	}
	return n, err
}

// blame returns the input's own failure in place of an error that followed from it.
func (in *input) blame(err error) error {
	if err != nil && in.failure != nil {
		return in.failure
	}
	return err
}
