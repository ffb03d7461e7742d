package shape

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
)

// rowKeyMemory is how much of the count of equal rows stays in memory. The rest waits in a temporary file.
const rowKeyMemory = 32 << 20

// WithRowKey adds a field that tells rows apart: a digest of a row's values, and its number among equal rows. The keys
// are the same in whatever order rows and columns come. Graphs store them, so their form is fixed. If it fails, it closes r.
func WithRowKey(r graph.RowReader, field string) (graph.RowReader, error) {
	_, isQueue := graph.As[graph.Queue](r)
	_, isTopic := graph.As[topiclog.Topic](r)
	if isQueue || isTopic {
		return nil, errors.Join(graph.Usagef("--row-key does not apply to a queue or a topic, whose equal messages can't be counted across runs"), r.Close())
	}
	space := spill.NewSpace(rowKeyMemory)
	keyed := &keyedRows{RowReader: r, field: field, space: space, counts: space.NewTable()}
	table, ok := graph.As[graph.Table](r)
	if ok {
		return keyedTable{keyed, table}, nil
	}
	return keyed, nil
}

type keyedRows struct {
	graph.RowReader
	field  string
	space  *spill.Space
	counts *spill.Table
	buffer []byte
	// plain are the columns of the last row, and extended the same with the field.
	plain, extended []string
}

func (k *keyedRows) Unwrap() graph.RowReader { return k.RowReader }

func (k *keyedRows) Next(ctx context.Context) (graph.Row, error) {
	row, err := k.RowReader.Next(ctx)
	if err != nil {
		return row, err
	}
	_, taken := row.Values[k.field]
	if taken {
		return graph.Row{}, fmt.Errorf("%s already has a field %q: give --row-key another name", row.Origin, k.field)
	}
	digest := k.digest(row.Values)
	earlier, _, err := k.counts.Get(digest)
	if err != nil {
		return graph.Row{}, err
	}
	if _, err := k.counts.Put(digest, earlier+1); err != nil {
		return graph.Row{}, err
	}
	row.Values[k.field] = hex.EncodeToString(digest) + "-" + strconv.FormatInt(earlier+1, 10)
	row.Columns = k.extend(row.Columns)
	return row, nil
}

// digest leaves nulls out, so that a new, empty column changes no key.
func (k *keyedRows) digest(values map[string]any) []byte {
	k.buffer = k.buffer[:0]
	for _, name := range slices.Sorted(maps.Keys(values)) {
		value := values[name]
		if value != nil {
			k.buffer = append(append(k.buffer, name...), 0)
			k.buffer = append(append(k.buffer, graph.KindOf(value).String()...), 0)
			k.buffer = append(graph.AppendJSON(k.buffer, value), 0)
		}
	}
	sum := sha256.Sum256(k.buffer)
	return sum[:16]
}

func (k *keyedRows) extend(columns []string) []string {
	if len(columns) == 0 {
		return columns
	}
	if !slices.Equal(columns, k.plain) {
		k.plain, k.extended = columns, slices.Concat(columns, []string{k.field})
	}
	return k.extended
}

func (k *keyedRows) Close() error {
	readerErr := k.RowReader.Close()
	spaceErr := k.space.Close()
	return errors.Join(readerErr, spaceErr)
}

type keyedTable struct {
	*keyedRows
	table graph.Table
}

func (k keyedTable) Columns() []string { return k.extend(k.table.Columns()) }
