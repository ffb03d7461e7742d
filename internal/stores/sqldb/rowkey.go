package sqldb

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
)

// countingMemory is how much of the count of equal rows stays in memory. The rest waits in a temporary file.
const countingMemory = 32 << 20

// rowKeys gives keys to rows that have none: a digest of the row's values, and the row's number among its equals.
// The set of keys is then the same in whatever order the rows come. Graphs store these keys, so the form is fixed.
type rowKeys struct {
	space  *spill.Space
	counts *spill.Table
	buffer []byte
}

type digest [16]byte

func (d digest) key(number int64) string {
	return hex.EncodeToString(d[:]) + "-" + strconv.FormatInt(number, 10)
}

// digest leaves nulls out, so that a new, empty column changes no key.
func (k *rowKeys) digest(columns []resultColumn, values []any) digest {
	k.buffer = k.buffer[:0]
	for i := range columns {
		if values[i] != nil {
			k.buffer = append(append(k.buffer, columns[i].Name...), 0)
			k.buffer = append(append(k.buffer, graph.KindOf(values[i]).String()...), 0)
			k.buffer = append(graph.AppendJSON(k.buffer, values[i]), 0)
		}
	}
	sum := sha256.Sum256(k.buffer)
	return digest(sum[:len(digest{})])
}

// next returns the key of a row, and counts it.
func (k *rowKeys) next(columns []resultColumn, values []any) (string, error) {
	if k.space == nil {
		k.space = spill.NewSpace(countingMemory)
		k.counts = k.space.NewTable()
	}
	sum := k.digest(columns, values)
	earlier, _, err := k.counts.Get(sum[:])
	if err == nil {
		_, err = k.counts.Put(sum[:], earlier+1)
	}
	return sum.key(earlier + 1), err
}

// first returns the key of a row that has no equal.
func (k *rowKeys) first(columns []resultColumn, values []any) string {
	return k.digest(columns, values).key(1)
}

func (k *rowKeys) close() error {
	if k.space == nil {
		return nil
	}
	return k.space.Close()
}
