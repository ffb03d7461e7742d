package parquetfile

import (
	"encoding/json"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// rangeIndex is an index of evenly spaced integers, which pandas stores in the metadata alone.
type rangeIndex struct {
	Kind              string
	Name              any
	Start, Stop, Step int64

	column string
}

// namedRangeIndex returns the index that is to be a column, or nil. One with no name only numbers the rows.
func (r *Reader) namedRangeIndex() *rangeIndex {
	text, _ := r.lookup(pandasKey)
	var pandas struct {
		Indexes []rangeIndex `json:"index_columns"`
	}
	// An index that is stored as a column is listed by its name, which fails here.
	if json.Unmarshal([]byte(text), &pandas) != nil || len(pandas.Indexes) != 1 {
		return nil
	}
	index := &pandas.Indexes[0]
	if index.Kind != "range" || index.Name == nil || index.Step == 0 {
		return nil
	}
	index.column = graph.Text(index.Name)
	switch {
	case slices.Contains(r.columns, index.column):
		return nil
	case index.length() != r.footer.NumRows:
		r.options.Warnf("the values of pandas' index %s are in no part of a table that was split: write it with index=True", index.column)
		return nil
	}
	return index
}

func (x *rangeIndex) length() int64 {
	span := x.Stop - x.Start
	length := span / x.Step
	if span%x.Step != 0 {
		length++
	}
	return max(length, 0)
}
