package shape

import (
	"errors"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

const backlogMemory = 8 << 20

// backlog holds rows back, on disk if they are many. It is filled, and then emptied before it is filled again.
type backlog struct {
	rows int
	// ended says that the source has no rows after these.
	ended bool

	space  *spill.Space
	spool  *spill.Spool
	reader *spill.SpoolReader
	record []byte
	// columns belongs to the last row added or taken. A record repeats them only if they have changed.
	columns []string
}

func (b *backlog) add(row graph.Row, bad error) error {
	if b.space == nil {
		b.space = spill.NewSpace(backlogMemory)
		b.spool = b.space.NewSpool()
	}
	fault := ""
	if bad != nil {
		fault = bad.Error()
	}
	changed := b.rows == 0 || !slices.Equal(row.Columns, b.columns)
	b.record = codec.AppendValue(codec.AppendString(codec.AppendRow(b.record[:0], row), fault), changed)
	if changed {
		b.record, b.columns = codec.AppendStrings(b.record, row.Columns), row.Columns
	}
	b.rows++
	_, err := b.spool.Append(b.record)
	return err
}

func (b *backlog) take() (row graph.Row, bad, err error) {
	if b.reader == nil {
		b.reader = b.spool.Reader()
	}
	record, err := b.reader.Next()
	if err != nil {
		return row, nil, err
	}
	decoder := codec.Decoder(record)
	row = decoder.Row()
	fault := decoder.Text()
	if fault != "" {
		bad = errors.New(fault)
	}
	if decoder.Value() == true {
		b.columns = decoder.Texts()
	}
	row.Columns, b.rows = b.columns, b.rows-1
	if b.rows == 0 {
		err = b.close()
	}
	return row, bad, err
}

func (b *backlog) close() (err error) {
	if b.space != nil {
		err = b.space.Close()
	}
	*b = backlog{ended: b.ended}
	return err
}
