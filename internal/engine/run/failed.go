package run

import (
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
)

// failedRows has the rows of followed sources whose last change did not land. Their elements are not deleted.
// It is safe for concurrent use.
type failedRows struct {
	mu   sync.Mutex
	rows map[graph.Origin]failedRow
}

type failedRow struct {
	source string
	row    graph.Row
}

func (f *failedRows) add(source string, row graph.Row) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.rows == nil {
		f.rows = map[graph.Origin]failedRow{}
	}
	f.rows[identityOf(row)] = failedRow{source: source, row: row}
}

func (f *failedRows) remove(row graph.Row) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.rows, identityOf(row))
}

// spareIn has a plan spare all the rows.
func (f *failedRows) spareIn(p *plan.Job) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, failed := range f.rows {
		if err := p.Spare(failed.source, failed.row); err != nil {
			return err
		}
	}
	return nil
}

// identityOf is a row's origin without its number, which differs from one change to the next. A row whose origin has
// no key is known by its values.
func identityOf(row graph.Row) graph.Origin {
	if row.Origin.Key == "" {
		row.Origin.Key = string(row.AppendJSON(nil))
	}
	return graph.Origin{Source: row.Origin.Source, Key: row.Origin.Key}
}
