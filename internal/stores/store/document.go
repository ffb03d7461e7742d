package store

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
)

// KeyOf returns the values of a row's key fields, none of which may be null.
func KeyOf(row graph.Row, key []string) ([]any, error) {
	values := make([]any, len(key))
	for i, field := range key {
		values[i] = row.Values[field]
		if values[i] == nil {
			return nil, fmt.Errorf("the key field %s is null or missing", field)
		}
	}
	return values, nil
}

// PointChange is the change that [PointDocument] makes.
const PointChange = "holds points, which become GeoJSON objects, or objects of x and y if they are not on the globe"

// PointDocument returns a point in the form that document stores can index.
func PointDocument(p graph.Point) map[string]any {
	switch p.SRID {
	case graph.WGS84:
		return map[string]any{"type": "Point", "coordinates": []any{p.X, p.Y}}
	case graph.WGS84In3D:
		return map[string]any{"type": "Point", "coordinates": []any{p.X, p.Y, p.Z}}
	}
	return p.Map()
}

// UnknownOutcome is what to add to the error of an insert that got no clear answer.
const UnknownOutcome = "Some or all of the last batch may have been inserted, so it was not sent again. With --key, a write is safe to repeat"
