package changefeed

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Latest holds the last change of each row of one source, within the memory of a space.
type Latest struct {
	// Earlier, if not nil, returns a row's fields from before the first change, or nil. It fills in those that are unsent.
	Earlier func(key []any) (map[string]any, error)

	// records has every change, and last the place there of each key's last one. That of a key's last good row is
	// under the key and goodTag.
	records *spill.Spool
	last    *spill.Table
	// count is how many records there are, and truncatedAt how many there were at the last truncation, or -1.
	count, truncatedAt int64
	key, record        []byte
}

const goodTag = 'g'

// NewLatest returns an empty set of changes, which lasts as long as the space.
func NewLatest(space *spill.Space) *Latest {
	return &Latest{records: space.NewSpool(), last: space.NewTable(), truncatedAt: -1}
}

// Truncated reports whether all rows from before the changes are gone.
func (l *Latest) Truncated() bool { return l.truncatedAt >= 0 }

// Add takes the next change. A row whose unsent fields can't be found becomes a bad one.
func (l *Latest) Add(c Change) error {
	if c.Kind == Truncate {
		l.truncatedAt = l.count
		return nil
	}
	if err := l.complete(&c); err != nil {
		return err
	}
	l.record = appendChange(codec.AppendInt(l.record[:0], l.count), c)
	l.count++
	place, err := l.records.Append(l.record)
	if err != nil || c.Key == nil {
		return err
	}
	if _, err := l.last.Put(l.encode(c.Key), place); err != nil {
		return err
	}
	if c.Kind != Put || c.Err != nil {
		return nil
	}
	_, err = l.last.Put(append(l.encode(c.Key), goodTag), place)
	return err
}

func (l *Latest) encode(key []any) []byte {
	l.key = codec.AppendValue(l.key[:0], key)
	return l.key
}

func (l *Latest) complete(c *Change) error {
	if len(c.Unsent) == 0 || c.Err != nil {
		return nil
	}
	key := c.Key
	if c.FormerKey != nil {
		key = c.FormerKey
	}
	earlier, err := l.lastGoodRow(key)
	if err != nil {
		return err
	}
	for _, field := range c.Unsent {
		value, known := earlier[field]
		if !known {
			c.Err = fmt.Errorf("the change leaves out %s as unchanged, and no earlier one gave the value; have the source send the whole row again",
				strings.Join(c.Unsent, ", "))
			return nil
		}
		c.Row.Values[field] = value
	}
	return nil
}

func (l *Latest) lastGoodRow(key []any) (map[string]any, error) {
	place, found, err := l.last.Get(append(l.encode(key), goodTag))
	if err != nil {
		return nil, err
	}
	if !found && l.Earlier == nil {
		return nil, nil
	}
	if !found {
		return l.Earlier(key)
	}
	record, err := l.records.At(place)
	if err != nil {
		return nil, err
	}
	_, c := decodeRecord(record)
	return c.Row.Values, nil
}

// Changes returns a function that gives each row's last Put or Delete since the last truncation, in the order in which
// those came, and then io.EOF. Nothing may be added any more.
func (l *Latest) Changes() (next func() (Change, error)) {
	records := l.records.Reader()
	return func() (Change, error) {
		for {
			record, err := records.Next()
			if err != nil {
				return Change{}, err
			}
			number, c := decodeRecord(record)
			counts, err := l.counts(number, c)
			if counts || err != nil {
				return c, err
			}
		}
	}
}

// Each visits what [Latest.Changes] gives.
func (l *Latest) Each(visit func(Change) error) error {
	next := l.Changes()
	for {
		c, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(c); err != nil {
			return err
		}
	}
}

// counts reports whether nothing has taken the place of a change.
func (l *Latest) counts(number int64, c Change) (bool, error) {
	if c.Key == nil {
		return true, nil
	}
	if number < l.truncatedAt {
		return false, nil
	}
	place, _, err := l.last.Get(l.encode(c.Key))
	if err != nil {
		return false, err
	}
	record, err := l.records.At(place)
	if err != nil {
		return false, err
	}
	d := codec.Decoder(record)
	return d.Int() == number, nil
}

func appendChange(dst []byte, c Change) []byte {
	dst = codec.AppendInt(dst, int64(c.Kind))
	dst = codec.AppendString(dst, c.Source)
	dst = codec.AppendValue(dst, c.Key)
	dst = codec.AppendRow(dst, c.Row)
	dst = codec.AppendStrings(dst, c.Row.Columns)
	if c.Err == nil {
		return codec.AppendString(dst, "")
	}
	return codec.AppendString(dst, c.Err.Error())
}

func decodeRecord(record []byte) (number int64, c Change) {
	d := codec.Decoder(record)
	number = d.Int()
	c.Kind = Kind(d.Int())
	c.Source = d.Text()
	key, _ := d.Value().([]any)
	if len(key) > 0 {
		c.Key = key
	}
	c.Row = d.Row()
	c.Row.Columns = d.Texts()
	reason := d.Text()
	if reason != "" {
		c.Err = errors.New(reason)
	}
	return number, c
}

// AsRead returns a Put as a reader's Next would.
func (c Change) AsRead() (graph.Row, error) {
	if c.Err != nil {
		return graph.Row{}, &graph.RowError{Row: c.Row, Err: c.Err}
	}
	return c.Row, nil
}
