package gexf

import (
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/internal/spill"
)

// degrees counts the relationships of each node.
type degrees struct {
	space   *spill.Space
	table   *spill.Table
	largest int64
	id      []byte
}

func newDegrees() *degrees {
	space := spill.NewSpace(80 << 20)
	return &degrees{space: space, table: space.NewTable(), largest: 1}
}

func (d *degrees) count(ends ...string) error {
	for _, id := range ends {
		d.id = append(d.id[:0], id...)
		degree, _, err := d.table.Get(d.id)
		if err == nil {
			_, err = d.table.Put(d.id, degree+1)
		}
		if err != nil {
			return err
		}
		d.largest = max(d.largest, degree+1)
	}
	return nil
}

func (d *degrees) radius(id []byte) (float64, error) {
	degree, _, err := d.table.Get(id)
	return picture.Radius(degree, d.largest), err
}
