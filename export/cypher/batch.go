package cypher

import (
	"maps"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

const (
	defaultBatchSize = 1000
	batchBytes       = 1 << 20
	// batchColumns keeps elements with ever new property names from making rows of mostly nulls.
	batchColumns = 100
	// The batches that are being filled are all written when they pass one of these.
	heldBytes   = 16 << 20
	heldBatches = 1000
)

// row is an element on its way into a batch.
type row struct {
	action     action
	tokens     []string
	key        []string
	start, end string // a node's id is in start
	number     int64  // among equal parallel relationships, from 1
	properties map[string]any
}

// batch is the rows of one statement. Its columns outlast its rows, so that the server can reuse the plan.
type batch struct {
	shape
	positions map[column]int
	rows      []byte
	count     int
}

// batcher sorts rows into batches, and passes on the text of each full one.
type batcher struct {
	plain bool
	size  int
	emit  func(text []byte) error

	batches map[string]*batch
	order   []*batch
	held    int

	name, text []byte
	cells      []any
}

func (b *batcher) add(r row) error {
	target := b.batchFor(r)
	// After a very wide row, each narrow one would cost as much.
	tooWide := len(target.columns) > 10*max(batchColumns, len(r.properties))
	if tooWide || !b.fill(target, r) {
		if len(target.columns)+len(r.properties) > max(batchColumns, 2*len(r.properties)) {
			if err := b.write(target); err != nil {
				return err
			}
			target.columns = nil
			clear(target.positions)
		}
		for _, name := range slices.Concat(r.key, slices.Sorted(maps.Keys(r.properties))) {
			c := columnFor(name, r.properties[name])
			_, known := target.positions[c]
			if !known {
				target.positions[c] = len(target.columns)
				target.columns = append(target.columns, c)
			}
		}
		b.fill(target, r)
	}
	before := len(target.rows)
	target.rows = appendRow(target.rows, r, b.cells)
	target.count++
	b.held += len(target.rows) - before
	switch {
	case target.count >= b.size || len(target.rows) >= batchBytes:
		return b.write(target)
	case b.held > heldBytes || len(b.order) > heldBatches:
		return b.flush()
	}
	return nil
}

func (b *batcher) batchFor(r row) *batch {
	b.name = codec.AppendStrings(codec.AppendStrings(append(b.name[:0], byte(r.action)), r.tokens), r.key)
	if r.action != createNode && r.action != createRelationship {
		// In SET, a null would remove a property, so these rows have none.
		for _, name := range slices.Sorted(maps.Keys(r.properties)) {
			c := columnFor(name, r.properties[name])
			b.name = strconv.AppendBool(append(codec.AppendString(b.name, name), byte(c.function), byte(c.coordinates)), c.isList)
		}
	}
	found := b.batches[string(b.name)]
	if found == nil {
		found = &batch{shape: shape{action: r.action, tokens: slices.Clone(r.tokens), keySize: len(r.key)}, positions: map[column]int{}}
		if b.batches == nil {
			b.batches = map[string]*batch{}
		}
		b.batches[string(b.name)], b.order = found, append(b.order, found)
	}
	return found
}

// fill puts the row's values into cells, without trailing nulls. It fails if the batch lacks a column.
func (b *batcher) fill(target *batch, r row) bool {
	b.cells = slices.Grow(b.cells[:0], len(target.columns))[:len(target.columns)]
	clear(b.cells)
	used := 0
	for name, value := range r.properties {
		position, known := target.positions[columnFor(name, value)]
		if !known {
			return false
		}
		b.cells[position], used = value, max(used, position+1)
	}
	b.cells = b.cells[:used]
	return true
}

func appendRow(dst []byte, r row, cells []any) []byte {
	dst = appendID(append(dst, ",["...), r.start)
	if !r.action.onNodes() {
		dst = appendID(append(dst, ','), r.end)
	}
	if r.action == addParallel {
		dst = strconv.AppendInt(append(dst, ','), r.number, 10)
	}
	for _, cell := range cells {
		vector, isVector := cell.(graph.Vector)
		if isVector {
			dst = graph.AppendJSON(append(dst, ','), vector)
		} else {
			dst = cypher.AppendLiteral(append(dst, ','), argument(cell))
		}
	}
	return append(dst, ']')
}

// appendID writes an id as a number if that is how it is spelt, because the server finds numbers faster.
func appendID(dst []byte, id string) []byte {
	isNumber := id == "0" || id != "" && len(id) < 19 && id[0] != '0'
	for i := 0; isNumber && i < len(id); i++ {
		isNumber = '0' <= id[i] && id[i] <= '9'
	}
	if isNumber {
		return append(dst, id...)
	}
	return cypher.AppendLiteral(dst, id)
}

// argument returns what a row holds for a value: see [column].
func argument(value any) any {
	c := columnFor("", value)
	if c.function == graph.KindInvalid {
		return value
	}
	if !c.isList {
		return cypher.Argument(value)
	}
	arguments := slices.Clone(value.([]any))
	for i, item := range arguments {
		arguments[i] = cypher.Argument(item)
	}
	return arguments
}

func (b *batcher) write(target *batch) error {
	if target.count == 0 {
		return nil
	}
	before, after := ":param {rows: [", "]}\n"+target.language()+"UNWIND $rows "
	if b.plain {
		before, after = target.language()+"UNWIND [", "]\n"
	}
	b.text = append(append(append(b.text[:0], before...), target.rows[len(","):]...), after...)
	b.text = append(append(b.text, target.text()...), ";\n"...)
	b.held -= len(target.rows)
	target.rows, target.count = nil, 0
	return b.emit(b.text)
}

// flush writes all the batches.
func (b *batcher) flush() error {
	for _, target := range b.order {
		if err := b.write(target); err != nil {
			return err
		}
	}
	b.batches, b.order = nil, nil
	return nil
}
